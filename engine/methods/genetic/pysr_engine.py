"""The PySR engine (Cranmer 2023): the same objective, as a table and a template expression.

Each row of the table is one residual, Σ a_j f_j(p) + Σ b_j f_j(q) − y, where f_j is the j-th
equation, p a point and q its image under the symmetry. No name of the user's reaches Julia.
"""

import json
import re
import subprocess
import sys
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.errors import InputError
from engine.formulas.parser import parse_formula
from engine.methods.genetic import pysr_worker
from engine.methods.genetic.algebra import FUNCTIONS
from engine.methods.genetic.expressions import formula_of
from engine.methods.genetic.julia import julia_environment
from engine.methods.genetic.objective import Field, Model, Objective
from engine.methods.genetic.population import Population
from engine.methods.genetic.stepwise import pruned

_SIZE_PER_EQUATION = 20  # nodes: room for four or five short terms

# The data's rows come first, node by node within a window, window by window within an equation.
_VARIATIONAL_LOSS = """
function equiscope_loss(expression, dataset::Dataset{T,L}, options)::L where {T,L}
    prediction, complete = eval_tree_array(expression, dataset.X, options)
    complete || return L(Inf)
    residual = prediction .- dataset.y
    nodes = size(EQUISCOPE_TESTS, 1)
    count = nodes * size(EQUISCOPE_WEIGHTS, 2)
    integrals = EQUISCOPE_TESTS' * reshape(residual[1:count], nodes, :)
    return sum(abs2, integrals .* EQUISCOPE_WEIGHTS) + sum(abs2, residual[(count + 1):end])
end
"""


def search(
    objective: Objective,
    operators: Sequence[str],
    generations: int,
    seed: int,
    time_limit: float | None = None,
) -> Generator[tuple[int, list[Model]], None, None]:
    """PySR's models are multiplied out and refitted, so that both engines' fronts mean the same."""
    request = build_request(objective, operators, generations, seed)
    request["time_limit"] = time_limit
    population = Population(objective)
    chatter: deque[str] = deque(maxlen=6)
    done = 0
    with (
        TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        subprocess.Popen(
            [sys.executable, "-P", pysr_worker.__file__],
            env=julia_environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        ) as worker,
    ):
        assert worker.stdin is not None and worker.stdout is not None
        request["options"]["tempdir"] = folder  # PySR never removes what it makes there
        try:
            # Windows reports a closed pipe as EINVAL. The worker's output says why it ended.
            with suppress(OSError), worker.stdin:
                json.dump(request, worker.stdin)
            for line in worker.stdout:
                if line.startswith(pysr_worker.MARKER):
                    report = json.loads(line.removeprefix(pysr_worker.MARKER))
                    _admit(population, objective, report["equations"])
                    done = report["done"]
                    yield done, population.front()
                elif line.strip():
                    chatter.append(line.strip()[:200])
        finally:
            worker.kill()
    if done < generations:
        raise InputError(
            f"PySR stopped after {done} generations. Use the DEAP engine, or mend what it "
            f"reported: {' | '.join(chatter) or 'nothing'}"
        )


def build_request(
    objective: Objective, operators: Sequence[str], generations: int, seed: int
) -> dict[str, Any]:
    d, misfit = objective.dimension, objective.misfit
    table, targets = _table(objective)
    options = {
        "binary_operators": [name for name in operators if name not in FUNCTIONS],
        "unary_operators": [name for name in operators if name in FUNCTIONS],
        "maxsize": _SIZE_PER_EQUATION * d,
        "batching": False,  # a batch of rows would break the integrals, and the two parts' balance
        "precision": 64,
        "print_precision": 15,
        "deterministic": True,
        "parallelism": "serial",
        "random_state": seed % 2**32,
        "temp_equation_file": True,
        "input_stream": "devnull",
        "progress": False,
        "verbosity": 0,
    }
    definitions = ""
    if misfit.tests is not None:
        weights = np.tile(misfit.weights.reshape(-1, misfit.tests.shape[1]).T, d)
        definitions = _matrix("TESTS", misfit.tests) + _matrix("WEIGHTS", weights) + "nothing"
        options["loss_function_expression"] = _VARIATIONAL_LOSS
    return {
        "template": _template(d, misfit.points.shape[1], objective.penalty is not None),
        "options": options,
        "definitions": definitions,
        "table": table.tolist(),
        "targets": targets.tolist(),
        "generations": generations,
    }


def read_field(text: str, dimension: int, variables: int) -> Field:
    """The terms of "f1 = #1 * 0.5; f2 = exp(#2)". Templates have no SymPy export."""
    names = [f"v{k + 1}" for k in range(variables)]
    bodies = dict(re.findall(r"\bf(\d+)\s*=([^;\n]*)", text.replace("#", "v").replace("safe_", "")))
    formulas = (parse_formula(bodies.get(str(j + 1), ""), names) for j in range(dimension))
    return tuple(tuple(sorted(formula_of(formula, names))) for formula in formulas)


def _admit(population: Population, objective: Objective, texts: list[str]) -> None:
    fields = []
    for text in texts:
        with suppress(InputError, ArithmeticError):  # such as a division by zero, or a NaN
            fields.append(read_field(text, objective.dimension, objective.points.shape[1]))
    if not fields:
        raise InputError(f"PySR's equations could not be read: {texts[:1]}. Use the DEAP engine.")
    for field in fields:
        if model := population.offer(field):
            for smaller in pruned(objective, model):
                population.admit(smaller)
    population.combine()


def _template(dimension: int, variables: int, coupled: bool) -> dict[str, Any]:
    functions = [f"f{j + 1}" for j in range(dimension)]
    columns, summands = [], []
    for point, factor in (("p", "a"), ("q", "b"))[: 1 + coupled]:
        arguments = [f"{point}{k + 1}" for k in range(variables)]
        factors = [f"{factor}{j + 1}" for j in range(dimension)]
        columns += arguments + factors
        summands += [
            f"{name} * {function}({', '.join(arguments)})"
            for name, function in zip(factors, functions, strict=True)
        ]
    return {"combine": " + ".join(summands), "expressions": functions, "variable_names": columns}


def _table(objective: Objective) -> tuple[Array, Array]:
    """The columns p, a and, with a symmetry, q, b; and y."""
    d, misfit, penalty = objective.dimension, objective.misfit, objective.penalty
    weights = misfit.weights if misfit.tests is None else np.ones(len(misfit.points))
    scales = weights / objective.target_norms[:, None]
    points = np.tile(misfit.points, (d, 1))
    factors = (scales[:, :, None] * np.eye(d)[:, None]).reshape(-1, d)
    targets = (scales * misfit.slopes.T).ravel()
    if penalty is None:
        return np.hstack([points, factors]), targets
    symmetry_rows = [
        np.repeat(penalty.points, d, axis=0),
        penalty.matrices.reshape(-1, d),
        np.repeat(penalty.moved, d, axis=0),
        -(penalty.signs[:, :, None] * np.eye(d)).reshape(-1, d),
    ]
    table = np.block([[points, factors, points, 0 * factors], symmetry_rows])
    return table, np.pad(targets, (0, len(table) - len(targets)))


def _matrix(name: str, values: Array) -> str:
    numbers = " ".join(map(repr, values.ravel(order="F").tolist()))
    entries = f'parse.(Float64, split("{numbers}"))'
    return f"const EQUISCOPE_{name} = reshape({entries}, {len(values)}, :)\n"
