import math
from dataclasses import replace

import numpy as np
import pytest

from engine import InputError, Trajectories
from engine.formulas.parser import parse_formulas
from engine.methods.genetic.algebra import constants
from engine.methods.genetic.choice import choose
from engine.methods.genetic.curves import Curves, Piece, smoothed_curves
from engine.methods.genetic.expressions import formula_of
from engine.methods.genetic.misfits import variational_misfit
from engine.methods.genetic.objective import Model, Objective, replaced
from engine.methods.genetic.penalty import symmetry_penalty
from engine.methods.genetic.pilot import Pilot
from engine.methods.genetic.stepwise import Pool
from engine.methods.genetic.tuning import tune
from engine.symmetry.parsing import parse_symmetry

NAMES = ("x", "y")


def formulas(text):
    return [formula_of(equation, NAMES) for equation in parse_formulas(text, NAMES)]


def field(text):
    return tuple(tuple(sorted(formula)) for formula in formulas(text))


def penalised(misfit, symmetry, weight=1):
    return Objective(
        misfit, symmetry_penalty(parse_symmetry(symmetry, NAMES), misfit).weighted(weight)
    )


def test_the_linear_solve_finds_the_coefficients(misfit):
    model = Objective(misfit).fit(field("x + y, x + y"))
    assert np.array(model.coefficients) == pytest.approx(
        np.array([[-0.1, -1], [1, -0.1]]), abs=0.01
    )
    assert max(model.errors) < 1e-3


def test_the_variational_rows_are_d_codes_integrals():
    t = np.linspace(0, 2, 400)
    x = np.exp(np.sin(t))
    misfit = variational_misfit(
        Curves([Piece(t, x[:, None], (x * np.cos(t))[:, None])], 1.0, np.zeros(1))
    )
    rows = misfit.project(misfit.slopes[:, 0]) / misfit.weights
    for s in (1, 2, 5):
        test_slope = math.sqrt(2) * s * np.pi / 2 * np.cos(s * np.pi * t / 2)
        assert rows[s - 1] == pytest.approx(-np.trapezoid(x * test_slope, t) / 2, abs=1e-3)


@pytest.mark.parametrize(
    ("symmetry", "keeps", "breaks"),
    [
        ("y, -x", "y + x*(x^2 + y^2), -x + y*(x^2 + y^2)", "x, 2*y"),
        ("2*x, y", "x + y^2, y", "y, y"),
        ("0, x^2", "x, 2*y", "x, y"),
        ("map: -x, -y", "sin(y), x^3", "y^2, x"),
        ("reverse: x, -y", "y, -sin(x)", "y, -y"),
        ("conserve: x^2 + 2*y^2", "2*y, -x", "y, -x"),
    ],
)
def test_the_penalty_vanishes_just_for_symmetric_fields(misfit, symmetry, keeps, breaks):
    objective = penalised(misfit, symmetry)

    def penalty(text):
        rows = sum(
            value * objective.column(term).norm / objective.target_norms[state]
            * objective.penalty_rows(state, [objective.column(term)])
            for state, formula in enumerate(formulas(text))
            for term, value in formula.items()
        )  # fmt: skip
        return np.sum(rows**2)

    assert penalty(keeps) < 1e-10
    assert penalty(breaks) > 0.05


def test_a_rotation_leaves_half_of_a_linear_field_free(misfit):
    freedom = penalised(misfit, "y, -x", 1000).freedom(field("x + y, x + y"))
    assert freedom == pytest.approx(0.5, abs=0.01)


def test_a_wrong_symmetry_is_given_less_weight_than_a_right_one(misfit):
    right, wrong = (Pilot(penalised(misfit, s)).tolerable_weight() for s in ("y, -x", "x, -y"))
    assert wrong < right / 100


def test_a_symmetry_that_is_undefined_on_the_data_is_refused(misfit):
    with pytest.raises(InputError, match="undefined on most"):
        penalised(misfit, "map: log(x - 50), y")


def test_stepwise_moves_swap_wrong_terms_for_right_ones(misfit):
    objective = penalised(misfit, "y, -x")
    start, true = field("1 + x^3, x + y"), field("x + y, x + y")
    pool = Pool(objective, field("1 + x + y + x^3 + x*y + exp(y)")[0])
    terms = pool.improve(pool.among(start, 0), start[0], 0.1, np.zeros(6, dtype=bool))
    assert replaced(start, 0, terms) == true


def test_tuning_finds_an_inner_constant_from_afar(simulate):
    data, _ = simulate("x' = -x/(0.3 + x)", 0.5, 2, noise=0)
    objective = Objective(variational_misfit(smoothed_curves(data)))
    model = tune(objective, objective.fit(field("x/(2 + x)")), 0, 12)
    assert constants(model.field[0][0]) == pytest.approx([0.3], rel=0.01)


def test_long_gaps_cut_a_run_and_short_ones_do_not():
    t = np.arange(600) * 0.1
    x = np.column_stack([np.sin(t), np.cos(t)])
    x[50, 0] = x[200:400, 1] = np.nan
    assert [len(piece.t) for piece in smoothed_curves(Trajectories(t, x)).pieces] == [200, 200]
    x[:400, 0] = np.nan
    x[400:, 1] = np.nan
    with pytest.raises(InputError, match="every state and input measured"):
        smoothed_curves(Trajectories(t, x))


def test_the_choice_is_the_knee_when_the_error_keeps_falling(misfit):
    term = field("x")[0]
    losses = [0, -2, -4, -4.4, -4.7, -4.95, -5.15, -5.3, -5.4, -5.46, -5.5]
    front = [Model((term * k,), ((),), (math.exp(loss),)) for k, loss in enumerate(losses)]
    assert choose(front, Objective(replace(misfit, independent_values=1e6))) is front[2]
