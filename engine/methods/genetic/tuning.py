"""Tuning the constants inside terms, by Gauss-Newton steps around the linear solve."""

import math
from collections.abc import Iterator

import numpy as np

from engine.methods.genetic.algebra import Term, constants, with_constants
from engine.methods.genetic.objective import Model, Objective, replaced

_NUDGE = 1e-6  # relative, for a difference quotient: well above rounding
_MAX_RELATIVE_STEP = 2.0  # a linearisation says nothing beyond a few times the constant


def tune(
    objective: Objective, model: Model, state: int, steps: int, release: bool = False
) -> Model:
    """Improve one equation's fitted constants; with `release`, its unwritten ±1s as well."""
    for _ in range(steps):
        changes = _newton_step(objective, model, state, release)
        if not changes:
            break
        for share in (1.0, 0.3, 0.05):
            terms = (_shifted(term, changes.get(term, {}), share) for term in model.field[state])
            trial = objective.fit(replaced(model.field, state, terms))
            if trial is not None and trial.loss < model.loss:
                break
        else:
            break
        gain, model = model.loss - trial.loss, trial
        if gain < 0.02 / steps**2:
            break
    return model


def rounded(objective: Objective, model: Model, state: int) -> Iterator[Model]:
    """The model with each fitted constant that is near ±1 left unwritten, in turn."""
    equation = model.field[state]
    for term in equation:
        for place, value in enumerate(constants(term)):
            if abs(value) != 1 and 0.6 < abs(value) < 1.6:
                values = list(constants(term))
                values[place] = math.copysign(1.0, value)
                terms = {*equation, with_constants(term, iter(values))} - {term}
                if simpler := objective.fit(replaced(model.field, state, terms)):
                    yield tune(objective, simpler, state, 2)


def _shifted(term: Term, changes: dict[int, float], share: float = 1.0) -> Term:
    values = (value * (1 + share * changes.get(k, 0.0)) for k, value in enumerate(constants(term)))
    return with_constants(term, values) if changes else term


def _newton_step(
    objective: Objective, model: Model, state: int, release: bool
) -> dict[Term, dict[int, float]]:
    """Relative changes of each term's constants. Their slopes join the solve as further terms."""
    equation = model.field[state]
    slots, slopes = [], []
    with np.errstate(all="ignore"):
        for index, term in enumerate(equation):
            for place, value in enumerate(constants(term)):
                if release or abs(value) != 1:
                    nudged = objective.evaluate(_shifted(term, {place: _NUDGE}))
                    if slope := objective.column_of((nudged - objective.evaluate(term)) / _NUDGE):
                        slots.append((index, place))
                        slopes.append(slope)
        if not slots:
            return {}
        blocks = objective.blocks(
            model.field, range(len(model.field)) if objective.penalty else [state]
        )
        blocks[state] += slopes
        solution = objective.solve(blocks)[0][state]
        present = np.array(model.coefficients[state])[[index for index, _ in slots]]
        steps = np.nan_to_num(solution[len(equation) :] / present, posinf=0, neginf=0)
    steps /= max(1.0, np.abs(steps).max() / _MAX_RELATIVE_STEP) * (1 + _NUDGE)
    changes: dict[Term, dict[int, float]] = {}
    for (index, place), step in zip(slots, steps.tolist(), strict=True):
        changes.setdefault(equation[index], {})[place] = step
    return changes
