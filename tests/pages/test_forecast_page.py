from dataclasses import replace

import numpy as np
import sympy

from engine import Trajectories
from engine.explore.workspace import Workspace


def captions(app):
    return " ".join(caption.value for caption in app.caption)


def test_a_diverging_model_is_shown_as_diverged(open_app):
    app = open_app("forecast", methods=["sindy"])
    fits = app.session_state["workspace"].fits
    x1, x2 = sympy.symbols("x1 x2")
    exploding = replace(fits["sindy"].result, equations=[1 + x1**2, x2])
    fits["sindy"] = replace(fits["sindy"], result=exploding)
    app.run()
    assert "SINDy diverges" in captions(app)
    assert app.dataframe[0].value["Diverged"][0].startswith("10 of 10")


def test_a_bad_start_is_explained_and_the_errors_remain(open_app):
    app = open_app("forecast", methods=["sindy"], start="1, 2, 3")
    assert "one number for each" in app.error[0].value
    assert len(app.dataframe) == 1
    app.switch_page("pages/export.py").run()
    offered = [button.label for button in app.main.download_button]
    assert "HTML report" in offered and "Forecasts" not in offered


def test_an_upload_is_scored_by_a_refit_and_stops_with_its_input(open_app):
    t = np.linspace(0, 20, 200)
    x = (np.sin(t) - np.cos(t)) / 2 + 2 * np.exp(-t)  # solves x' = -x + sin t
    space = Workspace()
    space.use_upload(Trajectories(t, x, ["x"], {"u": np.sin(t)}), "driven.csv")
    space.setup.methods, space.setup.degree = ["wsindy"], 1
    app = open_app("forecast", workspace=space)
    assert "stop where it ends: t = 20" in captions(app)
    assert "fitted again without the last quarter" in captions(app)
    assert float(app.dataframe[0].value["Mean squared error"][0]) < 1e-3
