from dataclasses import dataclass, replace

import pytest

from benchmarks.stages import Stage
from engine.formulas.printing import number_latex
from engine.jobs import shared_scheduler
from engine.methods.registry import METHODS
from engine.settings import setting


def shown(app):
    written = [element.value for element in [*app.markdown, *app.caption, *app.latex]]
    return " ".join([*written, Stage(app).html() if app.get("bidi_component") else ""])


def test_wrong_terms_are_marked_in_words(open_app):
    app = open_app("discover", methods=["sindy"], noise=0.0, threshold=0.5)
    assert shown(app).count("<small>missing") == 2
    assert "2 missing" in shown(app)
    app = open_app("discover", methods=["sindy"], threshold=0.0)
    assert shown(app).count("<small>spurious") == 8


def test_the_table_holds_the_true_and_the_found_coefficients(open_app):
    app = open_app("discover", methods=["equiv-sindy-c"], noise=0.01)
    table = app.dataframe[0].value
    assert list(table["Term"]) == ["x1", "x2", "x1", "x2"]
    assert list(map(float, table["True"])) == [-0.1, -1, 1, -0.1]
    assert list(map(float, table["EquivSINDy-c"])) == pytest.approx([-0.1, -1, 1, -0.1], abs=0.01)


def test_a_method_that_cannot_run_says_why_and_the_others_run(open_app):
    app = open_app("discover", methods=["sindy", "equiv-sindy-c"], symmetry="")
    assert "needs a symmetry" in shown(app)
    assert list(app.session_state["workspace"].fits) == ["sindy"]


def test_a_bad_term_is_explained_once(open_app):
    app = open_app("discover", terms="x1 +")
    assert len(app.error) == 1
    assert app.text_input(key="terms").value == "x1 +"


def test_a_slow_method_runs_as_a_job_and_is_shown_only_for_its_settings(open_app, monkeypatch):
    monkeypatch.setitem(METHODS, "wsindy", replace(METHODS["wsindy"], slow=True))
    app = open_app("discover", methods=["wsindy"])
    assert "Not run on this data" in shown(app)
    app.button(key="discover").click().run()
    for job in shared_scheduler().jobs(app.session_state["owner"]):
        job.wait(90)
    app.run()
    assert app.session_state["workspace"].fits["wsindy"].result.equations
    assert "Not run" not in shown(app)
    app.number_input(key="degree").set_value(3).run()
    assert "Not run on this data" in shown(app)
    app.switch_page("pages/forecast.py").run()
    assert "Not run on this data and these settings: WSINDy" in shown(app)


@dataclass(frozen=True)
class Knobs:
    rounds: int = setting(3, "Rounds", "How many.")
    weight: float | None = setting(None, "Weight", "How much.")
    style: str = setting("a", "Style", "Which.", ("a", "b"))


def test_a_methods_settings_become_widgets(open_app, monkeypatch):
    received, sindy = [], METHODS["sindy"]

    def fit(problem, settings):
        received.append(settings)
        return sindy.fit(problem, settings)

    monkeypatch.setitem(METHODS, "sindy", replace(sindy, fit=fit, settings=Knobs))
    app = open_app("discover", methods=["sindy"])
    app.number_input(key="sindy.weight").set_value(0.5).run()
    app.selectbox(key="sindy.style").set_value("b").run()
    assert received == [Knobs(), Knobs(weight=0.5), Knobs(weight=0.5, style="b")]


def test_a_picked_rival_is_the_model_that_is_exported(open_app):
    app = open_app("discover", methods=["auto"], symmetry="")
    app.segmented_control(key="discover_view").set_value("Rival models").run()
    rivals = app.session_state["workspace"].fits["auto"].result.rivals
    app.selectbox(key="rival_auto").set_value(len(rivals) - 1).run()
    typeset = [latex.value for latex in app.latex[-2:]]
    app.switch_page("pages/export.py").run()
    namespace = {}
    exec(app.main.code[-1].value, namespace)
    repeated = namespace["results"]["auto"]
    assert repeated.equations == rivals[-1].equations
    assert app.main.code[0].value == repeated.to_latex()
    for line, terms in zip(typeset, repeated.coefficients, strict=True):
        assert all(number_latex(abs(value)) in line for value in terms.values())
