"""A symmetry ties terms before the search sees them, so it helps beyond polynomials too."""

import numpy as np
import pytest
import sympy

from benchmarks import structured_systems, symmetric_systems
from benchmarks.auto import is_right
from benchmarks.symmetric_systems import AMPLE, SYSTEMS, cycle, ring
from engine import discover, equivariant_basis, find_system, learn_symmetry, simulate_dataset
from engine.formulas.library import Library
from engine.inference.families import FAMILIES, A, B, Span, X, shape_of
from engine.inference.spaces import Level
from engine.inference.terms import Site, Term
from engine.symmetry.parsing import parse_symmetry
from engine.symmetry.spaces import symmetric_space
from engine.symmetry.ties import SymmetryTies

x, y, t = sympy.symbols("x y t")
THIRD = "map: -x/2 - sqrt(3)/2*y, sqrt(3)/2*x - y/2"


def tied(text, template, argument):
    ties = SymmetryTies(parse_symmetry(text, "xy").parts, [])
    shape = shape_of(template)
    term = ties.tie(
        Term((Site(0, sympy.S.One),), 0).times(shape, (argument,), [1] * len(shape.inner))
    )
    pairs = term.expressions(shape.inner) if term else []
    return [sum(formula for own, formula in pairs if own == k) for k in range(2)]


@pytest.mark.parametrize(
    ("text", "template", "argument", "field"),
    [
        ("map: y, x", X / (A + X), y, [y / (A + y), x / (A + x)]),
        ("map: y, x", sympy.cos(A * X + B), t, [sympy.cos(A * t + B)] * 2),
        ("map: -x, -y", sympy.sin(X), x, [2 * sympy.sin(x), 0]),
        ("map: -x, -y", sympy.cos(X), x, [0, 0]),
        ("reverse: -x, y", sympy.cos(A * X), t, [2 * sympy.cos(A * t), 0]),
        ("reverse: x, -y", sympy.cos(A * X), t, [0, 0]),
        ("map: x + 2*pi, y", sympy.sin(X), x, [sympy.sin(x), 0]),
        ("map: x + 2*pi, y", sympy.tanh(X), x, [0, 0]),
    ],
)
def test_a_term_is_summed_over_the_group(text, template, argument, field):
    assert tied(text, template, argument) == field


@pytest.mark.parametrize("text", ["map: y, x", "map: -y, x", THIRD, "reverse: x, -y", "y, -x"])
def test_tied_polynomials_span_the_null_space(text):
    symmetry, library = parse_symmetry(text, "xy"), Library(("x", "y"), 3)
    space = symmetric_space(symmetry, library, 1, (), np.ones((5, 2)))
    rows = np.zeros((len(space.terms), 2, len(library)))
    for row, term in zip(rows, space.terms, strict=True):
        for equation, factor, _ in term.sites:
            for monomial, value in sympy.expand(factor).as_coefficients_dict().items():
                row[equation, library.terms.index(monomial)] += value
    basis, rows = equivariant_basis(symmetry, degree=3).reshape(-1, 20), rows.reshape(-1, 20)
    ranks = [np.linalg.matrix_rank(each, 1e-6) for each in (rows, np.vstack([rows, basis]))]
    assert ranks == [len(basis)] * 2


@pytest.mark.parametrize(
    "text", ["y, -x; map: x, -y", "1, 1; map: y, x", "conserve: x + 2*y", "x, y"]
)
def test_every_named_term_has_the_symmetry(text):
    symmetry, generator = parse_symmetry(text, "xy"), np.random.default_rng(1)
    points = generator.uniform(0.5, 2, (40, 2))
    space = symmetric_space(symmetry, Library(("x", "y"), 2), 1, tuple(FAMILIES), points)
    clock = t, Span(np.linspace(0, 1, 40), (2.0,))
    functions = space.functions(Level.NAMED, lambda e: sympy.lambdify((x, y), e)(*points.T), clock)
    named = space.named_terms([0, 1], functions)
    assert len(named) > 20
    named = [(term, _) for term, _ in named if term.shape.family != "friction"]  # no derivative
    for term, _ in named[:: len(named) // 12]:
        pairs = term.expressions(tuple(map(sympy.Float, term.inner)))
        field = sympy.Matrix([sum(f for own, f in pairs if own == k) for k in range(2)])
        for part in symmetry.parts:
            g = sympy.Matrix(part.components)
            there = field.xreplace(dict(zip((x, y), g, strict=False)))
            if part.kind != "map":
                there = 0 * g if part.kind == "conserve" else field.jacobian((x, y)) * g
            gap = (g.jacobian((x, y)) * field - there).subs({x: 0.7, y: 1.1, t: 0.31})
            assert gap.doit().norm() < 1e-8 * (1 + field.subs({x: 0.7, y: 1.1, t: 0.31}).norm())


@pytest.mark.parametrize(
    "name", ["toggle switch", "driven pair", "dry friction", "enzyme chain", "neuron pair"]
)
def test_a_true_symmetry_gives_the_law_and_is_not_contradicted(name):
    system, data = symmetric_systems.draw(name, 1, AMPLE)
    result = discover(data, symmetry=SYSTEMS[name].symmetry, structure="none", verdict=False)
    assert is_right(result, list(system.equations)), str(result)
    assert result.details["symmetry check"] == "supported"


def test_a_tied_constant_has_one_name_and_an_error():
    _, data = symmetric_systems.draw("toggle switch", 1, AMPLE)
    result = discover(data, symmetry="map: x2, x1", verdict=False)
    assert list(result.constants) == ["K"]
    assert 0 < result.constant_errors["K"] < 0.05 * result.constants["K"]


@pytest.mark.parametrize("name", ["pendulum", "dry friction", "driven pair"])
def test_a_broken_symmetry_is_contradicted(name):
    _, data = symmetric_systems.draw(name, 1, AMPLE, broken=True)
    result = discover(data, symmetry=SYSTEMS[name].symmetry, structure="none", verdict=False)
    assert result.details["symmetry check"] == "contradicted"


@pytest.mark.parametrize(
    ("name", "text"), [("dry friction", "map: -x, -y"), ("toggle switch", "map: x2, x1")]
)
def test_the_search_looks_beyond_polynomials(name, text):
    assert str(learn_symmetry(symmetric_systems.draw(name, 1, AMPLE)[1], "search")) == text


def test_the_search_claims_nothing_for_unequal_parts():
    _, data = symmetric_systems.draw("toggle switch", 1, AMPLE, broken=True)
    assert learn_symmetry(data, "search") is None


@pytest.mark.parametrize(
    ("law", "count"),
    [("x@' = 8/(1.3 + x<^2) - 0.9*x@", 30), ("x@'' = -x@ - 0.8*x@^3 + 0.5*(x< + x> - 2*x@)", 8)],
)
def test_a_ring_of_many_parts_is_one_equation(law, count):
    system = structured_systems.system_of(ring(law, count), 0.1, 1.6)
    data = simulate_dataset(system, runs=2, samples=100, step=0.1, noise=0.01).train
    data = data.with_states([run[:, :count] for run in data.x], data.names[:count])
    result = discover(data, symmetry=cycle(count, "x"), verdict=False)
    assert is_right(result, list(system.equations))


def test_a_typed_function_gets_its_mirror_image():
    system, data = symmetric_systems.draw("toggle switch", 1, AMPLE)
    model = "x1' = a/(K + x2^2) + ?"
    result = discover(data, model=model, symmetry="map: x2, x1", verdict=False)
    assert is_right(result, list(system.equations)), str(result)
    assert set(result.constants) == {"a", "K"}


def test_limits_count_what_is_left_free():
    names = [f"{axis}{k}{kind}" for kind in ("", "_dot") for k in (1, 2, 3) for axis in "xy"]
    text = "1, 0, 1, 0, 1, 0; 0, 1, 0, 1, 0, 1; y1, -x1, y2, -x2, y3, -x3"
    assert equivariant_basis(text, names, degree=3).shape == (960, 12, 455)


def test_a_symmetry_may_leave_nothing_for_the_question_mark():
    data = simulate_dataset(find_system("oscillator"), runs=1, noise=0.02).train
    result = discover(data, model="x1' = -k*x1 - x2 + ?", symmetry="x2, -x1", degree=2)
    assert result.constants == {"k": pytest.approx(0.1, rel=0.05)}
