"""Each structure finds its laws, says so, and is refused or contradicted where it does not hold."""

import numpy as np
import pytest
import sympy

from benchmarks.auto import is_right
from benchmarks.structured_systems import SYSTEMS, draw, has_rates_of, system_of
from engine import InputError, Trajectories, discover, simulate_dataset
from engine.structures.parts import guessed_parts
from engine.structures.registry import STRUCTURES, implied_symmetry, suitable_structures
from engine.symmetry.parsing import parse_symmetry

EXAMPLES = {
    "central": "satellite, off centre",
    "flight": "thrown ball",
    "bodies": "three bodies",
    "rigid-body": "tumbling phone",
    "identical": "three rooms",
    "ring": "heated ring",
    "reactions": "binding",
    "populations": "competitors",
    "mechanical": "cart and pole",
}


def positions(law, low, high, duration, runs=1, noise=0.005):
    system = system_of(law, low, high)
    data = simulate_dataset(system, runs=runs, samples=200, step=duration / 200, noise=noise).train
    count = len(system.names) // 2
    return system, data.with_states([x[:, :count] for x in data.x], data.names[:count])


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize("structure", STRUCTURES)
def test_a_structure_gives_its_law(structure, stated):
    system, data = draw(EXAMPLES[structure], 1)
    result = discover(data, structure=structure if stated else None)
    assert has_rates_of(result, list(system.equations)), str(result)
    assert result.structure == structure
    assert result.details["structure"].startswith(STRUCTURES[structure].title)
    assert result.details.get("structure check") == ("supported" if stated else None)
    assert (result.lagrangian is not None) == (structure == "mechanical")


def test_the_control_has_no_structure():
    result = discover(draw("tumbling phone", 1)[1], structure="none", verdict=False)
    assert result.structure is None and "structure" not in result.details


def test_masses_and_a_centre_are_named_constants():
    result = discover(draw("three bodies", 1)[1], verdict=False)
    assert result.constants == pytest.approx({"m1": 1, "m2": 0.3, "m3": 0.1}, rel=0.11)
    assert result.parts == [["x1", "y1"], ["x2", "y2"], ["x3", "y3"]]
    centred = discover(draw("satellite, off centre", 1)[1], structure="central", verdict=False)
    assert centred.constants == pytest.approx({"cx": 300, "cy": 150}, abs=1)


def test_the_lagrangian_has_the_textbook_terms():
    law = "L = a_dot^2/2 + 0.25*b_dot^2 + 0.45*a_dot*b_dot*cos(a - b) + 9.8*cos(a) + 4.9*cos(b)"
    data = positions(law, (1.1, -0.8, 0, 0), (1.2, -0.7, 0, 0), 6)[1]
    found = discover(data, structure="mechanical", verdict=False).lagrangian
    wanted = sympy.sympify(law[4:]).as_coefficients_dict()
    scale = 2 * found.coeff(sympy.Symbol("a_dot"), 2)
    terms = {term: float(value / scale) for term, value in found.as_coefficients_dict().items()}
    assert terms == pytest.approx({term: float(value) for term, value in wanted.items()}, rel=0.03)


def test_a_nearly_circular_orbit_is_no_circle_at_any_scale():
    pull = "-1e21/(x^2 + y^2)^1.5"
    start = (1.47e8, 0, 0, 2.63e6)
    system, data = positions(f"x'' = {pull}*x; y'' = {pull}*y", start, start, 1000, noise=0.001)
    result = discover(data)
    assert result.structure == "central" and has_rates_of(result, list(system.equations), 0.01)


def test_identical_parts_may_have_sensors_with_their_own_zeros():
    law = SYSTEMS["coupled metronomes"].law.replace("{", "").replace("}", "")
    data = positions(law, -1.8, 1.8, 12, runs=2)[1]
    shifted = data.with_states([x + (0, 0.7) for x in data.x])
    result = discover(shifted, structure="identical", verdict=False)
    assert result.constants == {"zero": pytest.approx(0.7, abs=0.01)}


def test_measured_velocities_inputs_and_the_second_order_work_too():
    system = system_of("x'' = -x/(x^2 + y^2)^1.5; y'' = -y/(x^2 + y^2)^1.5", (1, 0, 0, 0.8), 1.1)
    data = simulate_dataset(system, runs=1, samples=200, step=0.05, noise=0.005).train
    whole = data.with_states(data.x, ["x", "y", "u", "v"])
    assert discover(whole, structure="central", verdict=False).equations[:2] == [
        *sympy.symbols("u v")
    ]
    t = np.linspace(0, 10, 300)
    push = np.sin(t) + np.sin(2.3 * t)
    travel = -2 * (np.sin(t) + np.sin(2.3 * t) / 2.3**2) - t**2 / 10
    noise = 0.002 * np.random.default_rng(0).normal(size=300)
    result = discover(
        Trajectories(t, travel + noise, ["x"], {"u": push}), structure="flight", order=2
    )
    assert result.coefficients[1] == pytest.approx({1: -0.2, sympy.Symbol("u"): 2}, rel=0.01)


def test_a_structure_combines_with_a_symmetry_and_with_a_typed_model():
    system, data = draw("thrown ball", 1)
    mirrored = discover(data, structure="flight", symmetry="map: -x, y", verdict=False)
    typed = discover(data, structure="flight", model="x'' = ?; y'' = -g + ?", verdict=False)
    for result in (mirrored, typed):
        assert is_right(result, list(system.equations)) and result.structure == "flight"
    assert typed.constants["g"] == pytest.approx(9.8, rel=0.11)


def test_a_false_structure_is_contradicted_if_stated_and_else_dropped():
    system, data = draw("competitors", 1)
    result = discover(data, structure="reactions")
    assert result.details["structure check"] == "contradicted"
    assert "contradicts the structure" in result.trust.reasons[0]
    assert result.trust.remedies[0].options == {"structure": None}
    assert discover(data, verdict=False).structure == "populations"


@pytest.mark.parametrize("structure", ["central", "flight", "bodies", "rigid-body", "ring"])
def test_the_true_law_has_the_implied_symmetry(structure):
    system, data = draw("planet" if structure == "central" else EXAMPLES[structure], 1)
    field, states = sympy.Matrix(system.equations), sympy.symbols(system.names)
    point = dict(zip(states, np.random.default_rng(0).uniform(1, 2, len(states)), strict=True))
    for part in parse_symmetry(implied_symmetry(structure, data), system.names).parts:
        g = sympy.Matrix(part.components)
        moved = field.xreplace(dict(zip(states, g, strict=True)))
        there = moved if part.kind == "map" else field.jacobian(states) * g
        assert (g.jacobian(states) * field - there).xreplace(point).norm() < 1e-9


def test_the_papers_methods_take_the_implied_symmetry():
    system, data = draw("heated ring", 1)
    result = discover(data, "equiv-sindy-c", structure="ring", degree=1, verdict=False)
    assert is_right(result, list(system.equations))
    assert str(result.symmetry) == "map: x2, x3, x4, x5, x6, x1"


@pytest.mark.parametrize(
    ("names", "inputs", "parts"),
    [
        ("x1 x2 y1 y2", "", ["x1 y1", "x2 y2"]),
        ("x_sun y_sun x_moon y_moon", "", ["x_sun y_sun", "x_moon y_moon"]),
        ("Sun_x Sun_y Moon_x Moon_y", "", ["Sun_x Sun_y", "Moon_x Moon_y"]),
        ("T1 T2", "Q1 Q2 wind", ["T1 Q1", "T2 Q2"]),
        ("x1 y1 x2", "", ["x1", "y1", "x2"]),
    ],
)
def test_parts_are_guessed_from_names(names, inputs, parts):
    assert [" ".join(part) for part in guessed_parts(names.split(), inputs.split())] == parts


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"structure": "planets"}, "central"),
        ({"structure": "bodies"}, "give them as parts"),
        ({"structure": "ring", "parts": [["p"], ["q"]]}, "No part has 'r'"),
        ({"structure": "ring", "parts": [["p", "q"], ["r"]]}, "not alike"),
        ({"parts": [["p"], ["p"], ["q"]]}, "twice"),
        ({"parts": "p, q"}, "lists of columns"),
        ({"structure": "central", "order": 1}, "leave the order out"),
    ],
)
def test_a_bad_request_names_its_remedy(request_, words):
    with pytest.raises(InputError, match=words):
        discover(draw("tumbling phone", 1)[1], **request_)


def test_only_structures_that_suit_the_columns_are_offered():
    offered = {each.name for each in suitable_structures(draw("three bodies", 1)[1])}
    assert offered == {"bodies", "identical", "ring"}
