"""What `auto` makes of the data when it is left to choose: the yardstick of every verdict.

One yardstick for all methods keeps their reasons from contradicting each other.
"""

import hashlib
import threading
from dataclasses import replace

from engine.data.preparation import with_velocities
from engine.data.redundancy import find_copies
from engine.data.trajectories import Trajectories
from engine.errors import InputError
from engine.formulas.fields import time_symbol
from engine.formulas.library import Library, largest_degree
from engine.inference.families import FAMILIES
from engine.inference.replay import replay
from engine.methods import auto
from engine.methods.completion import solve
from engine.methods.doubts import doubts_about
from engine.methods.method import Choices, Problem
from engine.methods.result import Result
from engine.settings import NoSettings
from engine.symmetry.base import Symmetry

_REMEMBERED = 8  # the methods on a page, and the halves of their data, share one each
_MAX_REMEMBERED_SAMPLES = 200_000  # a result holds its data, so large ones are let go
_memory: dict[object, Result | None] = {}
_lock = threading.Lock()


def reference(
    data: Trajectories,
    order: int = 1,
    library: Library | None = None,
    symmetry: Symmetry | None = None,
    families: tuple[str, ...] = tuple(FAMILIES),
) -> Result | None:
    """With its replay; None if `auto` can fit nothing. At `order` 1 it may choose either order.
    The terms of a user's `library` are on offer too."""
    digest = hashlib.sha256()
    for run, t in enumerate(data.t):
        digest.update(t.tobytes() + data.points(run).tobytes())
    extras, degree = (library.extras, library.degree) if library else ((), 0)
    degree = max(degree, largest_degree(order * data.dimension + len(data.inputs)))
    variables = (*data.names, *data.inputs)
    request = (variables, order, extras, degree, families)
    key = digest.digest(), request, symmetry and symmetry.describe()
    with _lock:
        if key in _memory:
            return _memory[key]
    try:
        prepared = with_velocities(data) if order == 2 else data
        timeless = tuple(term for term in extras if not term.has(time_symbol(variables)))
        offered = Library(tuple(prepared.names), degree, timeless, tuple(data.inputs))
        choices = Choices(families, order == 1)
        problem = Problem(prepared, offered, symmetry, order=order, choices=choices)
        found = solve(auto.METHOD, problem, NoSettings(), find_copies(prepared))
        result = replace(found, replay=found.replay or replay(data, found.names, found.equations))
        result = replace(result, doubts=doubts_about(result, data))
    except InputError:
        return None
    with _lock:
        if data.sample_count <= _MAX_REMEMBERED_SAMPLES:
            _memory[key] = result
        while len(_memory) > _REMEMBERED:
            del _memory[next(iter(_memory))]
    return result
