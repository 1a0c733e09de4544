"""After any sequence of actions, a page shows what it would show to a user with no history."""

import random
import re
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.stages import Stage
from engine import Trajectories
from engine.explore.derived import learning_key
from engine.explore.material import simulated_material
from engine.explore.workspace import Workspace
from engine.jobs import shared_scheduler
from engine.symmetry.laligan import load_symmetry

LEARNED = load_symmetry(Path(__file__).parents[1] / "symmetry" / "laligan" / "format-1.json")
PAGES = ("symmetry", "discover", "forecast", "export")
STEPS = 9


def pick_system(space, draw):
    space.setup.choose_source("built-in")
    space.setup.choose_system(draw.choice(["oscillator", "hopf", "lotka-volterra"]))
    space.setup.runs, space.setup.samples = 1, 100


def type_equations(space, draw):
    space.setup.choose_source("typed")
    space.setup.type_equations(f"x1' = x2\nx2' = -{draw.randint(1, 4)}*x1 - 0.2*x2")
    space.setup.runs, space.setup.samples = 1, 100


def upload(space, draw):
    t, rate = np.linspace(0, 10, 120), draw.uniform(1, 2)
    x = np.exp(-0.1 * t) * [np.cos(rate * t), np.sin(rate * t)]
    x += 0.01 * np.random.default_rng(draw.randrange(99)).normal(size=x.shape)
    space.use_upload(Trajectories(t, x.T, ["x1", "x2"]), f"rate {rate:.2f}.csv")


def change_amounts(space, draw):
    space.setup.seed, space.setup.noise = draw.randrange(99), draw.choice([0.02, 0.05])
    space.setup.choose_window(draw.choice([None, 2.0]), None)


def state_symmetry(space, draw):
    space.setup.state_symmetry(draw.choice(["", "x2, -x1", "map: -x1, -x2", "x3"]))


def learn(space, draw):
    simulated = space.setup.source != "upload"
    material = simulated_material(space.setup) if simulated else space.windowed_upload()
    space.use_learned(LEARNED, space.data_title, learning_key(space, material))
    space.setup.panel("views")["symmetry_way"] = "Learn it"


def change_methods(space, draw):
    space.setup.methods = draw.sample(["auto", "sindy", "wsindy", "equiv-sindy-c"], 2)
    space.setup.degree, space.setup.start = draw.choice([1, 2]), draw.choice(["", "1, 0.5"])


def write_model(space, draw):
    space.setup.model = draw.choice(["x1' = -k*x1 + w*x2; x2' = -w*x1 - k*x2", "X1' = -k*X1"])
    space.setup.methods = ["model", "auto"]


ACTIONS = (
    pick_system,
    type_equations,
    upload,
    change_amounts,
    state_symmetry,
    learn,
    change_methods,
    write_model,
)


def all_that_is_shown(app):
    while jobs := shared_scheduler().jobs(app.session_state["owner"]):
        assert jobs[0].wait(120) and jobs[0].state == "done"
        app.run()
    kinds = (app.markdown, app.caption, app.latex, app.error, app.warning, app.success, app.metric)
    parts = [str(element.value) for kind in kinds for element in kind]
    parts += [table.value.to_csv() for table in app.dataframe]
    if app.get("bidi_component"):
        parts += Stage(app).reel["pieces"]
    assert not app.exception, app.exception
    return [re.sub(r"found in [\d.]+ m?s", "", part) for part in parts]


@pytest.mark.parametrize("seed", range(3))
def test_all_that_is_shown_belongs_to_the_present_choices(open_app, seed):
    draw, space = random.Random(seed), Workspace()
    app = open_app("discover", space)
    for _ in range(STEPS):
        for action in draw.sample(ACTIONS, draw.randint(1, 2)):
            action(space, draw)
        page = draw.choice(PAGES)
        app.switch_page(f"pages/{page}.py").run()
        choices = deepcopy(space.setup)
        fresh = replace(
            space, setup=choices, fits={}, earlier={}, search=None, check=None, losses=None
        )
        assert all_that_is_shown(app) == all_that_is_shown(open_app(page, fresh))
