"""The upload panels under AppTest."""

import io
import sys
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from streamlit.testing.v1 import AppTest

from pages.ui.data.upload import EXAMPLE_FOLDER, EXAMPLES


@pytest.fixture
def panel(monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])

    def start(module="data.upload", function="upload_panel"):
        script = (
            f"import streamlit as st\nfrom pages.ui.{module} import {function}\n"
            f"st.session_state['result'] = {function}()"
        )
        return AppTest.from_string(script, default_timeout=60).run()

    return start


def upload(app, name, content):
    app.file_uploader[0].upload(name, content).run()
    assert not app.exception


def result(app):
    assert not app.exception
    return app.session_state["result"]


def test_every_example_is_offered_and_reads(panel):
    assert set(EXAMPLES) == {path.name for path in EXAMPLE_FOLDER.glob("*-*.*")}
    app = panel()
    shapes = []
    for name in EXAMPLES:
        data = result(app.selectbox(key="upload_example").select(name).run()).data
        shapes.append((data.run_count, data.dimension, len(data.inputs)))
    assert shapes == [(1, 1, 0)] * 3 + [
        (1, 15, 0),
        (1, 2, 0),
        (1, 1, 1),
        (3, 2, 0),
        (1, 1, 0),
        (2, 3, 0),
    ]


def test_roles_can_be_corrected_and_reset(panel):
    app = panel()
    upload(app, "a.csv", b"t,x,u,clock\n0,1,5,10\n1,3,4,13\n2,2,6,20\n")
    assert "Is it the right file?" in app.warning[0].value
    next(b for b in app.button if b.label == "Yes, use it").click().run()
    first = result(app)
    app.selectbox(key="upload_role_2").select("state").run()
    app.selectbox(key="upload_role_3").select("time").run()
    changed = result(app)
    assert (changed.data.names, changed.data.t[0].tolist()) == (["x", "u"], [10, 13, 20])
    assert changed.key != first.key
    assert (
        result(next(b for b in app.button if b.label == "Reset roles").click().run()).key
        == first.key
    )


def test_a_second_upload_replaces_the_first_unless_it_is_added_and_one_can_be_removed(panel):
    app = panel()
    for name in "ab":
        upload(app, f"{name}.csv", f"t,x\n0,1\n1,3\n2,{ord(name)}\n".encode())
    assert result(app).label == "b.csv"
    app.toggle(key="adding").set_value(True).run()
    upload(app, "c.csv", b"t,x\n0,1\n1,3\n2,5\n")
    assert result(app).data.run_count == 2
    assert result(app.button(key="upload_remove_0").click().run()).label == "c.csv"


def test_states_can_be_renamed(panel):
    app = panel()
    upload(app, "a.csv", b"t,a,b\n0,1,5\n1,3,4\n2,2,6\n")
    assert result(app.text_input(key="upload_name_0").input("θ").run()).data.names == ["θ", "b"]
    assert result(app.text_input(key="upload_name_1").input("θ").run()) is None
    assert "used twice" in app.error[0].value
    assert result(app.text_input(key="upload_name_0").input("").run()).data.names == ["a", "θ"]


def test_a_file_waits_until_the_server_has_memory_for_it(panel, monkeypatch):
    app = panel()
    with monkeypatch.context() as patch:
        patch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=50))
        upload(app, "a.csv", b"t,a,b\n0,1,5\n1,3,4\n2,2,6\n")
    assert result(app) is None and "MB free" in app.error[0].value
    assert result(app.run()).data.sample_count == 3


def test_an_ambiguous_file_is_settled_by_an_option(panel):
    app = panel()
    upload(app, "a.csv", b"date,x\n01/02/2024,1\n01/03/2024,3\n01/04/2024,2\n")
    assert result(app) is None and "ambiguous" in app.error[0].value
    app.selectbox(key="upload_day_first").select(True).run()
    assert result(app).data.t[0].tolist() == [0, 29, 60]


def test_a_wrong_sheet_can_be_undone(panel):
    app = panel()
    app.selectbox(key="upload_example").select("oscillator-runs.xlsx").run()
    assert result(app.selectbox(key="upload_sheet").select("About").run()) is None
    assert result(app.selectbox(key="upload_sheet").select("Runs").run()).data.run_count == 3


def test_a_bad_step_can_be_corrected(panel):
    app = panel()
    upload(app, "a.csv", b"x,y\n1,5\n3,4\n2,6\n")
    assert result(app.number_input(key="upload_step").set_value(-1).run()) is None
    assert result(app.number_input(key="upload_step").set_value(2).run()).data.t[0][-1] == 4


def test_frames_with_a_step_and_an_axis(panel):
    stream = io.BytesIO()
    np.save(stream, np.random.default_rng(0).random((4, 5, 6)))
    app = panel("latent.upload", "frames_panel")
    upload(app, "movie.npy", stream.getvalue())
    app.number_input(key="upload_frames_step").set_value(0.5).run()
    movie = result(app.number_input(key="upload_frames_axis").set_value(2).run()).data
    assert (movie.frames.shape, movie.t[-1]) == ((6, 4, 5), 2.5)
