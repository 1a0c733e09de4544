"""Every page works when it is opened first, for any number of states."""

import re

import numpy as np
import pytest

from engine import Trajectories
from engine.explore.workspace import Workspace
from pages.ui.home.demo import NOISE

PAGES = ["data", "symmetry", "discover", "forecast", "export"]
SETUPS = {
    "1 state": {
        "source": "typed",
        "equations": "lambda' = lambda - lambda^2",
        "symmetry": "lambda - lambda^2",
        "noise": 0.01,
        "step": 0.05,
        "runs": 2,
    },
    "3 states": {"system": "lorenz", "runs": 1, "samples": 300, "horizon": 0.5},
    "4 states": {"system": "seir", "runs": 3, "samples": 80},
}


@pytest.mark.parametrize("setup", SETUPS)
def test_each_page_opens_first(open_app, setup):
    for page in PAGES:
        app = open_app(page, **SETUPS[setup])
        assert app.title[0].value == page.capitalize()
        assert not app.error
        assert app.latex or app.get("plotly_chart") or app.get("bidi_component")


@pytest.fixture
def few_levels(monkeypatch):
    monkeypatch.setitem(vars(NOISE), "options", [0.0, NOISE.usual])


def test_home_tallies_many_draws_at_every_noise_with_no_click(open_app, stage, few_levels):
    app = open_app()
    home = stage(app)
    plain, symmetric = map(int, re.findall(r"(\d+) of 20find", home.text()))
    assert plain <= 5 and symmetric >= 15
    assert home.text(noise="0%").count("20 of 20find") == 2
    assert "means how fast" in home.text()
    assert "Damped oscillator" not in app.sidebar.caption[0].value
    next(button for button in app.button if button.label == "Draw 20 more").click().run()
    assert stage(app).text(noise="0%").count("40 of 40") == 2


def test_home_hands_its_set_up_to_the_other_pages(open_app, stage, few_levels):
    app = open_app(system="seir")
    stage(app).send({"noise": "0%"})
    next(button for button in app.button if button.label == "Explore this").click().run()
    assert app.title[0].value == "Data"
    assert app.selectbox(key="system").value == "oscillator"
    assert app.slider(key="noise").value == 0


@pytest.mark.parametrize("page", PAGES[1:])
def test_a_page_without_data_says_what_to_do(open_app, page):
    app = open_app(page, source="upload")
    assert "No file has been read yet" in app.error[0].value
    assert "Go to Data" in [button.label for button in app.button]


def test_choices_persist_from_page_to_page(open_app):
    app = open_app("data")
    app.selectbox(key="system").set_value("growth").run()
    app.number_input(key="runs").set_value(2).run()
    app.switch_page("pages/symmetry.py").run()
    assert app.text_input(key="symmetry").value == "2*x1, x2"
    app.number_input(key="degree").set_value(3).run()
    app.switch_page("pages/discover.py").run()
    assert app.number_input(key="degree").value == 3
    app.switch_page("pages/data.py").run()
    assert (app.selectbox(key="system").value, app.number_input(key="runs").value) == ("growth", 2)


def test_names_stay_text_on_every_page(open_app, stage):
    t = np.linspace(0, 12, 120)
    names = ["**a** $\\b{", "<img src=x> [l](u)"]
    space = Workspace()
    space.use_upload(Trajectories(t, np.column_stack([np.cos(t), np.sin(t)]), names), "![i](u).csv")
    space.setup.degree = 1
    space.setup.state_symmetry(f"`{names[1]}`, -`{names[0]}`")
    for page in PAGES[1:]:
        app = open_app(page, workspace=space)
        assert not app.error
        for element in [*app.markdown, *app.caption, *app.warning, *app.info]:
            for markup in ("**a**", "<img src=x>", "[l](u)", "![i](u)"):
                assert markup not in element.value
        assert all(r"$\b{" not in latex.value for latex in app.latex)
        if app.get("bidi_component"):
            assert "<img" not in stage(app).html()
