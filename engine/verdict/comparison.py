"""The best law for a data set: what `auto` finds when it may choose. It is searched for once."""

import hashlib
import threading
from contextlib import suppress
from dataclasses import replace

from engine.data.preparation import with_velocities
from engine.data.redundancy import find_copies
from engine.data.trajectories import Trajectories
from engine.errors import InputError
from engine.formulas.fields import time_symbol
from engine.formulas.library import Library, largest_degree
from engine.inference.families import FAMILIES
from engine.methods import auto
from engine.methods.completion import solve
from engine.methods.method import Choices, Problem
from engine.methods.result import Result
from engine.settings import NoSettings
from engine.structures.parts import Parts
from engine.symmetry.base import Symmetry
from engine.verdict.replayed import Replayed

_REMEMBERED = 16  # the data sets of a few pages, with their halves and windows
_SAMPLES = 2_000_000  # in all: a result holds a replay as large as its data
_memory: dict[object, tuple[Result, int]] = {}
_lock = threading.Lock()


def best_law(
    data: Trajectories,
    order: int = 1,
    library: Library | None = None,
    symmetry: Symmetry | None = None,
    families: tuple[str, ...] = tuple(FAMILIES),
    request: tuple[str | None, Parts | None] = (None, None),
) -> Replayed | None:
    """None if no law can be fitted. At `order` 1 the law may have either order. The terms of a
    user's `library` are on offer too. `request` is the structure and the parts."""
    extras, degree = (library.extras, library.degree) if library else ((), 0)
    degree = max(degree, largest_degree(order * data.dimension + len(data.inputs)))
    extras = tuple(t for t in extras if not t.has(time_symbol([*data.names, *data.inputs])))
    with suppress(InputError):
        prepared = with_velocities(data) if order == 2 else data
        offered = Library(tuple(prepared.names), degree, extras, tuple(data.inputs))
        choices = Choices(families, order == 1)
        problem = Problem(prepared, offered, symmetry, order=order, choices=choices)
        problem = replace(problem, structure=request[0], parts=request[1])
        found, _ = _memory.get(_key(problem), (None, 0))
        found = found or solve(auto.METHOD, problem, NoSettings(), find_copies(prepared))
        remember(problem, found)
        return Replayed(found, data)
    return None


def remember(problem: Problem, found: Result) -> None:
    """Keep what `auto` found, so that no verdict repeats its search. The oldest goes first."""
    key = _key(problem)
    with _lock:
        _memory.pop(key, None)
        while len(_memory) >= _REMEMBERED or sum(n for _, n in _memory.values()) > _SAMPLES:
            del _memory[next(iter(_memory))]
        _memory[key] = found, problem.data.sample_count


def _key(problem: Problem) -> object:
    digest, symmetry = hashlib.sha256(), problem.symmetry
    for run, (t, weights) in enumerate(zip(problem.data.t, problem.data.weights(), strict=True)):
        digest.update(t.tobytes() + problem.data.points(run).tobytes() + weights.tobytes())
    stated = symmetry and symmetry.describe()
    return (
        digest.digest(),
        problem.library,
        problem.order,
        problem.choices,
        stated,
        problem.structure,
        problem.parts,
    )
