import numpy as np
import pytest

from engine import InputError, equivariant_basis
from engine.formulas.library import build_library
from engine.formulas.terms import terms_of
from engine.symmetry.parsing import parse_symmetry
from engine.systems.catalogue import SYSTEMS

XY = ["x", "y"]


@pytest.mark.parametrize(
    ("key", "shape"), [("oscillator", (2, 2, 6)), ("growth", (3, 2, 6)), ("seir", (34, 4, 15))]
)
def test_the_papers_free_parameters(key, shape):
    assert equivariant_basis(SYSTEMS[key].symmetry, SYSTEMS[key].names, degree=2).shape == shape


def test_the_basis_is_readable_and_a_matrix_gives_the_same():
    expected = [[[0, 1, 0], [0, 0, 1]], [[0, 0, 1], [0, -1, 0]]]
    assert equivariant_basis("y, -x", XY, degree=1).tolist() == expected
    assert equivariant_basis([[0, 1], [-1, 0]], XY, degree=1).tolist() == expected


@pytest.mark.parametrize("functions", [(), ("sin", "cos", "exp")], ids=["exact", "sampled"])
@pytest.mark.parametrize(
    "text",
    [
        "y, -x",
        "1e4*y, -1e-4*x",
        "2*x, y; map: x, -y",
        "1, 0",
        "x^2, 0",
        "0, exp(x)",
        "map: y, x",
        "map: 1 - x, y",
        "map: -x, y + x^3",
        "reverse: x, -y",
        "conserve: x + 2*y",
        "conserve: x^2 + y^2",
        "conserve: x - log(x) + y - log(y)",
    ],
)
def test_the_condition_vanishes_for_random_beta(text, functions):
    generator = np.random.default_rng(0)
    basis = equivariant_basis(text, XY, 3, functions)
    library, points = build_library(XY, 3, functions), generator.uniform(0.2, 2, (20, 2))
    assert len(basis) > 0
    w = np.tensordot(generator.normal(size=len(basis)), basis, 1)
    for part in parse_symmetry(text, XY).parts:
        left = np.einsum("nij,nj->ni", part.jacobian(points), library.evaluate(points) @ w.T)
        image = part.values(points)
        if part.kind == "generator":
            right = np.einsum("nij,nj->ni", library.field_jacobian(w, points), image)
        elif part.kind == "conserve":
            right = 0 * left
        else:
            right = library.evaluate(image) @ w.T * (-1 if part.kind == "reverse" else 1)
        assert left == pytest.approx(right, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("key", "text"), [(key, text) for key, s in SYSTEMS.items() for text in s.symmetries.values()]
)
def test_each_system_lies_in_the_span_of_its_symmetries(key, text):
    system = SYSTEMS[key]
    library = build_library(system.names, system.degree, system.functions)
    truth = [terms_of(e).get(term, 0) for e in system.equations for term in library.terms]
    basis = equivariant_basis(text, system.names, system.degree, system.functions)
    columns = basis.reshape(len(basis), -1).T
    assert columns @ np.linalg.lstsq(columns, truth)[0] == pytest.approx(truth, abs=1e-8)


@pytest.mark.parametrize(
    ("text", "names", "meant"),
    [
        ("Rotation", ["x", "y", "u", "v"], "y, -x, v, -u"),
        ("translation", ["x", "y", "u", "v"], "1, 1, 0, 0"),
        ("x^2; reverse: x", ["x", "x_dot"], "x^2, 2*x*x_dot; reverse: x, -x_dot"),
        ("rotation", ["rotation"], "rotation"),
    ],
)
def test_words_and_actions_on_positions_are_spelled_out(text, names, meant):
    assert parse_symmetry(text, names).text == meant


def test_an_empty_null_space_stays_empty():
    assert equivariant_basis("1, 0; 0, 1; y, -x", XY, degree=2).shape == (0, 2, 6)


@pytest.mark.parametrize("text", ["y, -x", "x^2, 1"])
def test_moving_along_a_generator_is_a_group_with_the_right_jacobian(text):
    symmetry, x = parse_symmetry(text, XY), np.array([[0.5, -1.0], [0.2, 0.3]])
    moved = symmetry.transform(x, 0.5)[0]
    assert symmetry.transform(symmetry.transform(x, 0.2)[0], 0.3)[0] == pytest.approx(moved)
    carried = np.einsum("nij,nj->ni", symmetry.transform_jacobian(x, 0.5)[0], symmetry.field(x)[0])
    assert carried == pytest.approx(symmetry.field(moved)[0])


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("y", "1 components"),
        ("mop: y, x", "Did you mean 'map'"),
        ("0, 0", "zero"),
        ("map: x, x", "undone"),
        (np.eye(3), "2 × 2"),
    ],
)
def test_refusals_name_the_cause(given, cause):
    with pytest.raises(InputError, match=cause):
        equivariant_basis(given, XY)
