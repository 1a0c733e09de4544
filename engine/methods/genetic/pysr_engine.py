"""The PySR engine (Cranmer 2023): one tree an equation, each with a loss ‖A f(X) − b‖².

The equations take turns. With the others held at the best model so far, the symmetry's residuals
are linear in one equation, and so are further rows of A and b.
"""

import time
from collections.abc import Generator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.formulas.parser import parse_formula
from engine.methods.genetic.algebra import FUNCTIONS
from engine.methods.genetic.choice import choose
from engine.methods.genetic.expressions import formula_of
from engine.methods.genetic.julia import Worker, borrowed_worker
from engine.methods.genetic.objective import Equation, Model, Objective, replaced
from engine.methods.genetic.population import Population
from engine.methods.genetic.stepwise import pruned

_MAX_SIZE = 20  # nodes: room for four or five short terms
_ROUND = 5  # iterations of one equation before the next has its turn
_PATIENCE = 0.5  # seconds between signs of life, at which a search can be stopped
_SEARCH_SHARE = 0.8  # of the time that is left: PySR overruns, and its answers must be refitted


def search(
    objective: Objective,
    operators: Sequence[str],
    generations: int,
    seed: int,
    time_limit: float | None = None,
    details: dict[str, str | float] | None = None,
) -> Generator[tuple[int, list[Model]], None, None]:
    """PySR's models are multiplied out and refitted, so that both engines' fronts mean the same.

    The last front is repeated while Julia works. PySR's version is put into `details`.
    """
    started, d = time.monotonic(), objective.dimension
    population = Population(objective)
    # Under a symmetry an equation is worth little until its partners are there. So equations are
    # also judged alone, and the first round holds none of them.
    alone = Population(free := Objective(objective.misfit))
    done, held = 0, None

    def awaited(worker: Worker) -> Generator[tuple[int, list[Model]], None, dict[str, Any]]:
        while (answer := worker.answer(_PATIENCE)) is None:
            yield done, population.front()
        return answer

    with borrowed_worker() as worker:
        if worker.version is None:
            yield from awaited(worker)
        if details is not None:
            details["PySR version"] = str(worker.version)
        while done < generations:
            iterations, found = min(_ROUND, generations - done), []
            for state in range(d):
                left = time_limit and max(started + time_limit - time.monotonic(), _PATIENCE)
                request = build_request(objective, state, held)
                request["options"] = None if done else pysr_options(operators, seed + state)
                request["seconds"] = left and _SEARCH_SHARE * left / (d - state)
                worker.ask(request | {"iterations": iterations})
                answer = yield from awaited(worker)
                found.append(_read_equations(answer["equations"], request["names"]))
            _admit(alone, free, ((),) * d, found)
            for model in alone.front():
                population.offer(model.field)
            _admit(population, objective, choose(population.front(), objective).field, found)
            done, held = done + iterations, choose(population.front(), objective)
            yield done, population.front()


def pysr_options(operators: Sequence[str], seed: int) -> dict[str, Any]:
    return {
        "binary_operators": [name for name in operators if name not in FUNCTIONS],
        "unary_operators": [name for name in operators if name in FUNCTIONS],
        "maxsize": _MAX_SIZE,
        "parsimony": 0.0,  # the loss is relative, and far below the default price of a node
        "batching": False,  # a batch of rows would break the integrals, and the two parts' balance
        "precision": 64,
        "print_precision": 15,
        "deterministic": True,
        "procs": 0,
        "multithreading": False,
        "random_state": seed % 2**32,
        "warm_start": True,
        "temp_equation_file": True,
        "update": False,
        "progress": False,
        "verbosity": 0,
    }


def build_request(objective: Objective, state: int, held: Model | None) -> dict[str, Any]:
    """X, A and b for one equation, as `pysr_worker.LOSS` takes them. Matrices are lists of rows.

    The symmetry counts once there is a model whose other equations can be `held`.
    """
    misfit, penalty, count = objective.misfit, objective.penalty, len(objective.misfit.points)
    tests = np.ones((1, 1)) if misfit.tests is None else misfit.tests
    weights = misfit.weights.reshape(-1, tests.shape[1]).T / objective.target_norms[state]
    # Without a symmetry, one row of zeros stands for it, since JSON has no empty matrix.
    points = objective.points if penalty else objective.points[[*range(count), 0, 0]]
    here, there, rest = np.zeros((3, (len(points) - count) // 2, objective.dimension))
    if penalty and held:
        here, there[:, state] = penalty.matrices[:, :, state], -penalty.signs[:, state]
        for other, terms in enumerate(held.sums()):
            for term, coefficient in terms if other != state else ():
                values = coefficient * objective.evaluate(term)[count:].reshape(2, -1)
                rest -= penalty.residuals(other, *values).reshape(rest.shape)
    b = np.concatenate([objective.targets[state], rest.ravel(order="F")])[:, None]
    arrays = {"points": points, "tests": tests, "weights": weights, "here": here, "there": there}
    request: dict[str, Any] = {name: each.tolist() for name, each in (arrays | {"b": b}).items()}
    return request | {"state": state, "names": [f"v{k + 1}" for k in range(points.shape[1])]}


def read_equation(text: str, names: list[str]) -> Equation:
    """The terms of PySR's text, such as "(v1 * 0.5) + exp(v2)". It is parsed, and never run."""
    return tuple(sorted(formula_of(parse_formula(text.replace("safe_", ""), names), names)))


def _read_equations(texts: list[str], names: list[str]) -> list[Equation]:
    equations = []
    for text in texts:
        with suppress(InputError, ArithmeticError):  # such as a division by zero, or a NaN
            equations.append(read_equation(text, names))
    if not equations:
        raise InputError(f"PySR's equations could not be read: {texts[:1]}. Use the DEAP engine.")
    return equations


def _admit(
    population: Population,
    objective: Objective,
    field: tuple[Equation, ...],
    found: list[list[Equation]],
) -> None:
    """Try each equation that was found in place of the field's own."""
    for state, equations in enumerate(found):
        for equation in equations:
            if model := population.offer(replaced(field, state, equation)):
                for smaller in pruned(objective, model):
                    population.admit(smaller)
    population.combine()
