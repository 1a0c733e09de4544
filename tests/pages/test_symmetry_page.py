from pathlib import Path

import numpy as np
import pytest

from engine.jobs import shared_scheduler
from engine.storage.workspace_file import open_workspace


@pytest.fixture
def basis_of(stage):
    return lambda app: stage(app, "basis")


@pytest.mark.parametrize(
    ("system", "reduction"), [("oscillator", "12 → 2"), ("growth", "12 → 3"), ("seir", "60 → 34")]
)
def test_the_papers_reductions(open_app, basis_of, system, reduction):
    assert reduction in basis_of(open_app("symmetry", system=system, runs=1)).text()


def test_every_element_of_a_large_basis_can_be_reached(open_app, basis_of):
    first = basis_of(open_app("symmetry", system="seir", runs=1))
    assert first.html().count("The elements that begin in") == 4, "one group for each equation"
    last = first.send(action={"element": -1})
    labels = [control["label"] for control in last.reel["controls"]]
    assert "β₃₄" in labels and "β₁" not in labels


def test_a_beta_changes_the_equations_and_only_a_forbidden_term_breaks_the_symmetry(
    open_app, basis_of
):
    basis = basis_of(open_app("symmetry"))
    solution = basis.points("portrait", "A solution", beta0="0")
    assert np.ptp(np.hypot(*solution.T)) < 0.005, "without damping the orbit is a circle"
    for text in basis.reel["controls"][1]["texts"]:
        assert "It holds" in basis.text(beta1=text)
    assert "Broken" in basis.text(flaw=basis.reel["controls"][-1]["texts"][-1])
    broken = basis.send({"flaw": basis.reel["controls"][-1]["texts"][-1]})
    assert all("Broken" in broken.text(epsilon=text) for text in ("0", "3.14"))
    undamped = broken.send({"beta0": "0", "flaw": "0"})
    assert "x•1=0.5x2" in undamped.text(beta1="0.5")


@pytest.mark.parametrize("preset", ["Time reversal", "Full turn of the angle", "Conserved energy"])
def test_each_kind_of_symmetry_is_seen_to_hold_and_to_break(open_app, basis_of, preset):
    app = open_app("symmetry", system="pendulum", runs=1, samples=60)
    basis = basis_of(app.pills(key="symmetry_preset").set_value([preset]).run())
    assert "It holds" in basis.text()
    assert "Broken" in basis.text(flaw=basis.reel["controls"][-1]["texts"][0])


def test_learning_shows_nothing_of_the_stated_symmetry_as_its_own(open_app, stage):
    app = open_app("symmetry")
    app.segmented_control(key="symmetry_way").set_value("Learn it").run()
    assert not app.success and not app.metric and "→" not in stage(app).text()


def test_the_matrix_and_the_formula_are_one_choice(open_app, basis_of):
    app = open_app("symmetry", symmetry="2*x1, x2")
    app.segmented_control(key="symmetry_way").set_value("Edit a matrix").run()
    assert app.number_input(key="matrix_0_0").value == 2
    app.number_input(key="matrix_0_0").set_value(1.0).run()
    assert app.session_state["workspace"].setup.symmetry == "x1, x2"
    assert "12 → 4" in basis_of(app).text()


def test_a_mistake_stays_in_its_field_with_a_sentence(open_app):
    app = open_app("symmetry")
    app.text_input(key="symmetry").set_value("x2").run()
    assert "has 1 components, but there are 2 states" in app.error[0].value
    assert app.text_input(key="symmetry").value == "x2"


def test_an_empty_null_space_is_reported(open_app):
    app = open_app("symmetry", degree=0)
    assert "2 → 0" in app.warning[0].value
    assert any("null space is empty" in warning.value for warning in app.warning)


def test_a_found_symmetry_is_adopted_with_one_click(open_app, basis_of):
    app = open_app("symmetry", symmetry="", runs=3, noise=0.05)
    app.segmented_control(key="symmetry_way").set_value("Search the data").run()
    app.button(key="adopt_1").click().run()
    assert "12 → 2" in basis_of(app).text()
    assert "Supported" in app.success[0].value


def test_the_search_says_when_it_finds_none(open_app):
    app = open_app("symmetry", system="glycolytic", runs=2, samples=300, step=0.07, noise=0.02)
    app.segmented_control(key="symmetry_way").set_value("Search the data").run()
    assert "None found" in app.info[0].value


def test_a_contradicted_symmetry_warns_here_and_on_every_result(open_app, stage):
    app = open_app("symmetry", symmetry="map: x1, -x2", noise=0.05)
    assert "Contradicted" in app.error[0].value
    for page in ("discover", "forecast", "export"):
        app.switch_page(f"pages/{page}.py").run()
        said = stage(app).text() if page == "discover" else str(app.caption.values)
        assert "contradicts" in said, page


def test_on_large_data_the_check_is_a_job(open_app, monkeypatch):
    monkeypatch.setattr("pages.ui.discover.fits._MAX_QUICK_VALUES", 10)
    app = open_app("symmetry", noise=0.05)
    assert not app.success
    next(button for button in app.button if button.label.startswith("Check it")).click().run()
    for job in shared_scheduler().jobs(app.session_state["owner"]):
        job.wait(90)
    assert "Supported" in app.run().success[0].value


def test_a_saved_search_and_check_show_until_the_data_changes(open_app, monkeypatch):
    monkeypatch.setattr("pages.ui.discover.fits._MAX_QUICK_VALUES", 10)
    space = open_workspace(Path(__file__).parents[1] / "storage" / "format-2.equiscope")
    app = open_app("symmetry", space)
    assert "Supported" in app.success[0].value and app.button(key="adopt_1")
    space.setup.seed += 1
    labels = [button.label for button in app.run().button]
    assert not app.success and "Search for symmetries" in labels


def test_a_structure_is_chosen_by_its_card_and_shrinks_the_basis(open_app, stage):
    app = open_app("symmetry", system="ring", structure="")
    cards = stage(app, "structures")
    assert "in a ring" in cards.text() and "A spinning object" not in cards.text()
    cards = cards.send(action={"structure": "ring"})
    assert "110 → 22" in stage(app, "basis").text()
    cards.send(action={"structure": "ring"})
    assert "No symmetry is in use" in app.info[0].value


def test_columns_are_grouped_into_parts_and_a_mistake_is_explained(open_app, stage):
    equations = "a' = -b; b' = a; c' = -d; d' = c"
    app = open_app("symmetry", source="typed", equations=equations, symmetry="")
    app.multiselect(key="part_0").set_value(["a", "b"]).run()
    assert "not alike" in app.error[0].value
    app.multiselect(key="part_1").set_value(["c", "d"]).run()
    assert app.session_state["workspace"].setup.parts == [["a", "b"], ["c", "d"]]
    stage(app, "structures").send(action={"structure": "identical"})
    assert "60 → 30" in stage(app, "basis").text() and not app.error


def test_the_search_looks_beyond_polynomials_when_auto_does(open_app, monkeypatch):
    monkeypatch.setattr("pages.ui.symmetry.search.needs_long_search", lambda _: False)
    app = open_app("symmetry", system="pendulum", symmetry="", degree=0, functions=[], runs=2)
    app.segmented_control(key="symmetry_way").set_value("Search the data").run()
    assert "None found" in app.info[0].value
    app.session_state["workspace"].setup.open_library = True
    assert "Time reversal" in str(app.run().markdown.values)
