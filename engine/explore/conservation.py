"""What an answer keeps fixed, as the Discover page shows it, and refitting with that."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from engine.arrays import Array
from engine.explore.material import Material
from engine.explore.setup import Setup
from engine.formulas.numeric import evaluate_at
from engine.methods.registry import DEFAULT_METHOD, METHODS
from engine.methods.result import Result
from engine.methods.symmetries import invariants_of, symmetries_of
from engine.symmetry.base import Symmetry
from engine.symmetry.stated import Part


@dataclass(frozen=True)
class Kept:
    """`symmetries` are statements as `parse_symmetry` reads them."""

    symmetries: list[str]
    quantities: list[sympy.Expr]

    @classmethod
    def by(cls, model: Result) -> "Kept":
        return cls([symmetry.text for symmetry in symmetries_of(model)], invariants_of(model))


@dataclass(frozen=True)
class Trace:
    """Along one run, as columns of time and value: a quantity, and one of its terms alone."""

    whole: Array
    term: Array


def statement_of(quantity: sympy.Expr, names: Sequence[str]) -> str:
    return Part("conserve", (quantity,), tuple(names)).text


def order_for(model: Result, material: Material) -> int | None:
    """The order at which the data has the model's states; None if it has unmeasured ones."""
    return next((k for k in (1, 2) if list(model.names) == material.names(k)), None)


def along_the_data(
    quantity: sympy.Expr, material: Material, order: int
) -> tuple[list[Trace], sympy.Expr]:
    """The quantity at the first runs' samples, and the term of it that varies most.

    Any curve looks flat on some scale, so that term stands beside it, moved to the same mean.
    Velocities that were not measured come from the smoother.
    """
    data, terms = material.excerpt, sympy.Add.make_args(quantity)
    runs = data.x if order == 1 else material.preview_states(order)
    with np.errstate(all="ignore"):
        values = [evaluate_at(terms, material.names(order), run) for run in runs]
    defined = [np.isfinite(run).all(axis=1) for run in values]
    parts = [(t[k], run[k]) for t, run, k in zip(data.t, values, defined, strict=True) if k.any()]
    largest = int(np.argmax(sum((run.var(axis=0) for _, run in parts), np.zeros(len(terms)))))
    traces = []
    for t, run in parts:
        whole, term = run.sum(axis=1), run[:, largest]
        traces.append(Trace(np.c_[t, whole], np.c_[t, term - term.mean() + whole.mean()]))
    return traces, terms[largest]


def is_in_use(statement: str, symmetry: Symmetry | None) -> bool:
    formula = symmetry.closed_form if symmetry else None
    return formula is not None and statement in [part.text for part in formula.parts]


def refit_with(statement: str, model: Result, setup: Setup, order: int) -> None:
    """Add the statement to what the model obeyed, and see that some chosen method takes it."""
    obeyed = model.symmetry and model.symmetry.closed_form
    setup.state_symmetry(f"{obeyed}; {statement}" if obeyed else statement)
    if setup.order != order:
        setup.order, setup.start = order, ""
    if not any(METHODS[name].symmetry != "unused" for name in setup.methods if name in METHODS):
        setup.methods.append(DEFAULT_METHOD)
