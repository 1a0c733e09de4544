"""Trading error against size: which model of a front to put forward."""

import math
from collections.abc import Sequence
from itertools import pairwise

from engine.methods.genetic.objective import Model, Objective

_MIN_PARSIMONY = 0.02  # however much data there is, a term may only be fitting the smoother's bias
_MAX_PARSIMONY = 0.3  # however little data there is, a term that cuts the error fourfold stays
_USUAL_LOSS = math.log(0.01)  # a 10% misfit, assumed until there is a model to measure
_USUAL_TERM_SIZE = 4.5  # between the sizes of x and x y
_KNEE = 2.0  # how many times faster the error must fall before a model than after it


def parsimony_for(independent_values: float, loss: float = _USUAL_LOSS) -> float:
    """The fall in log error that one more unit of size must buy, when the log error is `loss`.

    This is Occam's factor: a coefficient costs log(n / error) / n, for n independent values.
    """
    cost = (math.log(independent_values) - loss) / independent_values
    return min(_MIN_PARSIMONY + cost / _USUAL_TERM_SIZE, _MAX_PARSIMONY)


def fittest(front: Sequence[Model], parsimony: float) -> Model:
    return min(front, key=lambda model: model.score(parsimony))


def choose(front: Sequence[Model], objective: Objective) -> Model:
    """The largest knee of the front that the evidence pays for.

    Measured data is never an exact ODE, so its error keeps falling by more than noise explains.
    Evidence alone would then keep every term.
    """
    likely = fittest(front, parsimony_for(objective.misfit.independent_values))
    # Coefficients that a symmetry ties together are paid for once.
    evidence = objective.misfit.independent_values / objective.freedom(likely.field)
    paid = fittest(front, parsimony_for(evidence, likely.loss / objective.dimension))
    corners = _lower_hull(front)
    falls = [*(_fall(*pair) for pair in pairwise(corners)), 0.0]
    knees = [
        model
        for model, (before, after) in zip(corners[1:], pairwise(falls), strict=True)
        if model.size <= paid.size and after < _MAX_PARSIMONY and before >= _KNEE * after
    ]
    return knees[-1] if knees else paid


def _fall(smaller: Model, larger: Model) -> float:
    return (smaller.loss - larger.loss) / (larger.size - smaller.size)


def _lower_hull(front: Sequence[Model]) -> list[Model]:
    corners: list[Model] = []
    for model in front:
        while len(corners) > 1 and _fall(*corners[-2:]) <= _fall(corners[-1], model):
            corners.pop()
        corners.append(model)
    return corners
