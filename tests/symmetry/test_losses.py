import numpy as np
import pytest
from scipy.linalg import expm

from engine.errors import InputError
from engine.formulas.library import build_library
from engine.symmetry.losses import LOSSES, symmetry_loss
from engine.symmetry.losses.flows import flow
from engine.symmetry.parsing import as_symmetry

NAMES = ["x1", "x2"]
LIBRARY = build_library(NAMES, 2)
POINTS = np.random.default_rng(0).uniform(0.3, 1.2, size=(30, 2))
# Columns: 1, x1, x2, x1², x1 x2, x2².
OSCILLATOR = np.array([[0, -0.1, -1, 0, 0, 0], [0, 1, -0.1, 0, 0, 0]])
GROWTH = np.array([[0, -0.3, 0, 0, 0, 0.1], [0, 0, 1, 0, 0, 0]])
SPRING = np.array([[0, 0, 1.0, 0, 0, 0], [0, -1, 0, 0, 0, 0]])
FALLING = np.array([[0, 0, 1.0, 0, 0, 0], [-1, 0, 0, 0, 0, -0.2]])
# x2' = 2 x2 with x1' = x1 commutes with the nonlinear field (0, x1²).
NODE = np.array([[0, 1.0, 0, 0, 0, 0], [0, 0, 2, 0, 0, 0]])


def loss_of(kind, text, library=LIBRARY, points=POINTS, **options):
    options = {"tau": 0.3, "epsilon": 0.4, "steps": 4} | options
    return symmetry_loss(kind, as_symmetry(text, NAMES), library, points, **options)


@pytest.mark.parametrize("kind", LOSSES)
@pytest.mark.parametrize(
    ("text", "has_it", "lacks_it"),
    [
        ("x2, -x1", OSCILLATOR, GROWTH),
        ("2*x1, x2", GROWTH, OSCILLATOR),
        ("0, x1^2", NODE, GROWTH),
        ("1, 0", FALLING, OSCILLATOR),
        ("x2, -x1; x1, x2", OSCILLATOR, NODE),
        ("map: x1, -x2", GROWTH, OSCILLATOR),
        ("reverse: x1, -x2", SPRING, GROWTH),
        ("conserve: x1^2 + x2^2", SPRING, OSCILLATOR),
    ],
)
def test_loss_vanishes_only_for_a_true_symmetry(kind, text, has_it, lacks_it):
    loss = loss_of(kind, text)
    assert loss(has_it)[0] < 1e-9
    assert loss(lacks_it)[0] > 1e-3


@pytest.mark.parametrize("kind", LOSSES)
@pytest.mark.parametrize("text", ["x2, -x1*x2", "reverse: x2, x1; conserve: x1*x2", "1, 2"])
def test_gradient_matches_differences(kind, text):
    library = build_library(NAMES, 2, ["exp"], input_names=["u"])
    generator = np.random.default_rng(1)
    points = generator.uniform(0.3, 1.2, size=(10, 3))
    loss = loss_of(kind, text, library, points, scale=np.array([1.0, 3.0]), steps=2)
    coefficients = 0.2 * generator.normal(size=(2, len(library)))
    for direction in generator.normal(size=(2, *coefficients.shape)):
        up, down = (loss(coefficients + sign * 1e-5 * direction)[0] for sign in (1, -1))
        slope = (loss(coefficients)[1] * direction).sum()
        assert slope == pytest.approx((up - down) / 2e-5, rel=1e-4)


def test_values_are_the_papers_formulas_for_linear_maps():
    a, generator = OSCILLATOR[:, 1:3], np.diag([2.0, 1.0])
    f, g = expm(0.3 * a), expm(0.4 * generator)
    sides = {
        "igfe": (f @ generator - generator @ f, f @ generator),
        "fgfe": (f @ g - g @ f, f @ g - f),
        "fgie": (g @ a - a @ g, g @ a),
        "igie": (generator @ a - a @ generator, generator @ a),
    }
    for kind, (gap, reference) in sides.items():
        expected = ((POINTS @ gap.T) ** 2).sum() / ((POINTS @ reference.T) ** 2).sum()
        tolerance = 0.01 if kind == "igie" else 1e-5  # its denominator has a floor
        assert loss_of(kind, generator)(OSCILLATOR)[0] == pytest.approx(expected, rel=tolerance)


def test_flow_converges_at_fourth_order():
    exact = POINTS @ expm(OSCILLATOR[:, 1:3]).T
    errors = [np.abs(flow(LIBRARY, OSCILLATOR, POINTS, 1, n).value - exact).max() for n in (4, 8)]
    assert errors[0] / errors[1] == pytest.approx(16, rel=0.15)


def test_a_map_under_an_infinitesimal_loss_says_which_loss_it_got():
    assert "FGFE" in loss_of("igfe", "map: -x1, -x2").notes[0]
    assert loss_of("fgie", "map: -x1, -x2").notes == []


def test_symmetry_undefined_on_the_data_is_refused():
    with pytest.raises(InputError, match="undefined at most"):
        loss_of("igfe", "log(x1), x2", points=-POINTS)
