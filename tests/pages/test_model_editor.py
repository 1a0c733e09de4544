"""The user's own model on Discover, and on the pages and in the files that follow from it."""

import io
import runpy
from urllib.parse import parse_qsl

import numpy as np
import pytest
from scipy.integrate import odeint

from benchmarks.stages import words
from engine import Trajectories
from engine.explore.setup import Setup
from engine.explore.tables import coefficient_table
from engine.explore.workspace import Workspace
from engine.exports.report import model_html
from engine.exports.spreadsheets import trajectories_csv
from engine.jobs import shared_scheduler
from engine.storage.links import linked_setup, setup_query
from engine.storage.workspace_file import open_workspace, workspace_bytes

T = np.linspace(0, 14, 40)
SICK, WELL = odeint(lambda x, _: [x[0] * (x[1] / 400 - 0.5), -x[0] * x[1] / 400], [3, 760], T).T
SIR = "I' = b*S*I - g*I\nS' = -b*S*I\nS(0) = 760"


def epidemic(model):
    space = Workspace()
    counted = SICK + np.random.default_rng(0).normal(size=len(T))
    space.use_upload(Trajectories(T, counted, ["I"]), "school.csv")
    space.setup.methods, space.setup.model = ["model"], model
    return space


def finished(app):
    while jobs := [j for j in shared_scheduler().jobs(app.session_state["owner"]) if j.active]:
        assert jobs[0].wait(240)
    app.run()
    assert not app.exception, app.exception
    return app


def test_an_unmeasured_state_is_drawn_forecast_and_repeated(open_app, stage, tmp_path, monkeypatch):
    space = epidemic(SIR)
    app = finished(open_app("discover", space))
    shown, model = stage(app), space.fits["model"].model
    assert model.constants == pytest.approx({"b": 1 / 400, "g": 0.5}, rel=0.02)
    assert model.constant_text("g") in shown.text() and "Firm" in shown.text()
    assert "Not measured" in shown.frame()["replay-1"][0]["note"]
    t, well = shown.points("replay-1", "Your model").T
    assert well == pytest.approx(np.interp(t, T, WELL), abs=12)
    no_recovery = shown.send(action={"drop": ["model", 0, 0]}).points("replay-0", "Your model")
    assert no_recovery[-1, 1] > 700

    finished(app.switch_page("pages/forecast.py").run())
    assert stage(app).points("forecast-1", "Your model")[0, 1] == pytest.approx(760, abs=1)
    assert float(app.dataframe[0].value["Mean squared error"][0]) < 10
    launched = stage(app.text_input(key="start").set_value("50").run())
    assert launched.points("forecast-0", "Your model")[0, 1] == pytest.approx(50, abs=0.2)

    app.switch_page("pages/export.py").run()
    monkeypatch.chdir(tmp_path)
    (tmp_path / "equiscope-data.csv").write_text(trajectories_csv(space.upload.data))
    (tmp_path / "repeat.py").write_text(app.main.code[-1].value)
    assert str(runpy.run_path("repeat.py")["results"]["model"]) == str(model)

    reopened = open_app("discover", open_workspace(io.BytesIO(workspace_bytes(space))))
    assert reopened.text_area(key="model_text").value == SIR
    assert stage(reopened).frame()["card-model"] == shown.frame()["card-model"]


def test_a_constant_that_the_data_leaves_open_gets_no_number(open_app, stage):
    space = epidemic(SIR.replace("g*I", "p*q*I"))
    text = stage(finished(open_app("discover", space))).text()
    model = space.fits["model"].model
    for said in (text, words(model_html("Mine", model))):
        assert "p is not determined" in said and "product p*q = 0.5" in said
    assert {row["Term"] for row in coefficient_table({"Mine": model})} == {"I*S", "I*p*q"}


def test_an_edit_stands_beside_what_it_was_made_from(open_app, stage):
    app = open_app("discover", methods=["auto", "sindy"], noise=0.02)
    space = app.session_state["workspace"]

    def cards():
        layout = stage(finished(app)).reel["layout"]
        return [part.partition('"')[0] for part in layout.split('data-slot="card-')[1:]]

    stage(app).send(action={"edit": "sindy"})
    assert cards() == ["model", "sindy", "auto"]
    assert "Right form" in stage(app).frame()["card-model"]
    first = space.fits["model"]
    stage(app).send(action={"edit": "model"})
    app.text_area(key="model_text").set_value("x1'' = -w*x1 - c*x1_dot\nx2' = x1 - 0.1*x2").run()
    assert cards()[:2] == ["model", "earlier_model"]
    assert space.fits["earlier_model"].result is first.result
    assert space.fits["model"].model.constants == pytest.approx({"w": 1.01, "c": 0.2}, rel=0.05)
    finished(app.switch_page("pages/forecast.py").run())
    assert len(app.dataframe[0].value) == 4

    query = dict(parse_qsl(setup_query(space.setup), keep_blank_values=True))
    linked = linked_setup(query, Setup())
    for name in ("methods", "model", "earlier_model"):
        assert getattr(linked, name) == getattr(space.setup, name)


def test_a_slip_is_named_and_its_text_kept_until_a_common_model_replaces_it(open_app, stage):
    app = open_app("discover", epidemic("i' = -k*i"))
    assert "only in case" in app.error[0].value and "Data" in str(stage(app).frame()["replay-0"])
    assert app.text_area(key="model_text").value == "i' = -k*i"
    app.selectbox(key="common model").set_value("SIR epidemic").run()
    assert not app.error and "S' = " in app.text_area(key="model_text").value
    assert "γ = " in stage(finished(app)).text()


def test_other_states_switch_the_model_off_and_keep_its_text():
    space = epidemic(SIR)
    space.use_upload(Trajectories(T, SICK, ["y"]), "other.csv")
    assert space.setup.methods == ["auto"] and space.setup.model == SIR


def test_a_stopped_fit_keeps_its_unmeasured_state(open_app, stage, wait_until):
    app = open_app("discover", epidemic(SIR.replace("- g*I", "+ ?")))
    [job] = shared_scheduler().jobs(app.session_state["owner"])
    wait_until(lambda: job.partial is not None or not job.active)
    shared_scheduler().cancel(job)
    job.wait(30)
    shown = stage(finished(app))
    assert "stopped early" in shown.text()
    assert shown.points("replay-1", "Your model")[0, 1] == pytest.approx(760, abs=1)
