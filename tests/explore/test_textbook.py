"""Laws are written once for all their parts, and drawn as the things that they describe."""

import unicodedata
from dataclasses import replace

import numpy as np
import pytest
import sympy

from benchmarks.stages import words
from engine import Trajectories, discover, find_system, simulate_dataset, typed_system
from engine.explore.mechanisms import box_shapes, mechanism_of, pendulum_shapes
from engine.explore.textbook import Law, R, pair_forces, textbook_html
from engine.methods.result import Result
from pages.ui.discover.cards import Card, card_html


def text_of(source):
    """Without spaces, invisible signs and the dots of rates."""
    plain = unicodedata.normalize("NFD", words(textbook_html(source)))
    return "".join(c for c in plain if c not in " \u2062\u0307\u0308•").replace("=\u0338", "≠")


def law(structure, text, parts):
    system = typed_system(text)
    return Result(list(system.names), list(system.equations), structure=structure, parts=parts)


def test_three_bodies_are_one_sum_and_a_table_of_masses():
    system = find_system("three-bodies")
    assert pair_forces(Law.of(system)) == {R**-2: pytest.approx([1, 0.3, 0.1])}
    assert text_of(system).startswith("ri=∑j≠imjrij3(rj−ri)")
    assert textbook_html(system).count("<tr>") == 4


def test_equal_masses_need_no_table_and_drag_is_kept():
    text = "a' = u; b' = v; u' = 2*(b - a) - 0.3*u; v' = 2*(a - b) - 0.3*v"
    found = law("bodies", text, [["a", "u"], ["b", "v"]])
    assert text_of(found).startswith("ri=∑j≠i2(rj−ri)−0.3ri")
    assert "<table" not in textbook_html(found)


def test_a_ring_is_written_for_one_part():
    assert text_of(find_system("ring")).startswith("xi=vivi=−0.1vi−3xi+xi+1+xi−1The")


def test_identical_parts_feel_a_sum_over_the_others():
    rates = (
        f"{x}' = 1 + 0.5*sin({y} - {x}) + 0.5*sin({z} - {x})" for x, y, z in ("abc", "bca", "cab")
    )
    text = text_of(law("identical", "; ".join(rates), [["a"], ["b"], ["c"]]))
    assert text.startswith("ui=1+∑j≠i") and text.count("sin") == 1


def test_a_central_force_about_a_fitted_centre_is_a_vector():
    clean = simulate_dataset(find_system("orbit"), noise=0.005).train
    moved = Trajectories(clean.t, [x[:, :2] + (3, -2) for x in clean.x], ["x", "y"])
    text = text_of(discover(moved, structure="central", verdict=False))
    assert text.startswith("r=−") and text.count("r3") == 1 and "(x−cx,y−cy)" in text


def test_a_machine_shows_its_lagrangian_and_its_friction():
    system = typed_system("q' = w; w' = -4*sin(q) - 0.2*w", (1.5, 0), (2.5, 0))
    result = discover(simulate_dataset(system, runs=2, noise=0.005).train, structure="mechanical")
    assert float(result.forces[0] / sympy.Symbol("w")) == pytest.approx(-0.2, rel=0.02)
    assert text_of(result).startswith("L=0.5q2+") and "Qq=−0." in text_of(result)


def test_the_double_pendulum_obeys_its_own_lagrangian():
    system = find_system("double-pendulum")
    states = sympy.symbols(system.names)
    for q, v in zip(states[:2], states[2:], strict=True):
        momentum = system.lagrangian.diff(v)
        change = sum(momentum.diff(x) * f for x, f in zip(states, system.equations, strict=True))
        at = dict(zip(states, (0.3, -1.1, 0.7, 2.0), strict=True))
        assert float((change - system.lagrangian.diff(q)).subs(at)) == pytest.approx(0, abs=1e-12)


def test_names_stay_text_and_a_typed_model_stays_as_typed():
    found = law("bodies", "a' = u; b' = v; u' = b - a; v' = 3*(a - b)", [["a", "u"], ["b", "v"]])
    evil = {"a": "<b>x", "b": "<script>x"}
    renaming = {sympy.Symbol(old): sympy.Symbol(new) for old, new in evil.items()}
    renamed = replace(
        found,
        names=[evil.get(name, name) for name in found.names],
        equations=[rate.xreplace(renaming) for rate in found.equations],
        parts=[["<b>x", "u"], ["<script>x", "v"]],
    )
    assert "<table" in textbook_html(renamed) and "<script" not in textbook_html(renamed)
    assert textbook_html(replace(found, model="u' = k*a + ?")) == ""


@pytest.mark.parametrize(
    ("key", "kind", "count"),
    [
        ("three-bodies", "bodies", 6),
        ("ring", "ring", 5),
        ("spinning-body", "box", 3),
        ("double-pendulum", "pendulum", 2),
        ("pendulum", "pendulum", 1),
        ("duffing", "spring", 1),
    ],
)
def test_each_system_is_drawn_as_what_it_is(key, kind, count):
    mechanism = mechanism_of(find_system(key))
    assert (mechanism.kind, len(mechanism.states)) == (kind, count)


def test_shapes_follow_their_states():
    assert pendulum_shapes(np.array([[np.pi / 2, 0]]))[0, -1] == pytest.approx([0.5, -0.5])
    t = np.linspace(0, 2 * np.pi, 41)
    edges = box_shapes(t, np.tile([0.6, 0, 0.8], (41, 1)), (0.9, 0.5, 0.1))
    assert edges[-1] == pytest.approx(edges[0]) and edges[20] != pytest.approx(edges[0])
    assert mechanism_of(find_system("spinning-body")).sizes == [0.9, 0.5, 0.12]


@pytest.mark.parametrize("seed", range(3))
def test_each_body_has_its_own_mass_and_the_card_says_it_once(seed):
    data = simulate_dataset(find_system("three-bodies"), seed=seed, test_runs=1).train
    result = discover(data, structure="bodies", verdict=False)
    assert result.constants == pytest.approx({"m1": 1, "m2": 0.3, "m3": 0.1}, rel=0.02)
    card = card_html(Card("auto", "", result, result, frozenset()), None, (), (), "")
    short, _, rest = card.partition("All equations")
    assert short.count("<mfrac>") == 1 and short.count("±") == 3
    assert "<mfrac>" not in rest.partition("</details>")[2]
