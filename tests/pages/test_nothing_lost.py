"""Whatever a user typed, uploaded or computed is in use, or Undo reaches it, until it is erased."""

import io
import random
from dataclasses import replace

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

from engine.explore.derived import results_of
from engine.explore.setup import Setup
from engine.explore.workspace import Workspace
from engine.jobs import shared_scheduler
from engine.storage.browsers import BrowserStore, new_token, owner_of
from engine.storage.history import redo, undo
from engine.storage.snapshots import snapshot
from engine.storage.workspace_file import open_workspace, workspace_bytes
from pages.ui.shell import navigation, tabs

PICTURE = b"\x89PNG\r\n\x1a\n" + bytes(range(256))
PROSE = b"Notes from the lab\nThe spring was stiff\nWe took 1 2.5\nthen 2 3.1\nand 3 4.2\nThanks\n"


def table(rate=0.5):
    times = [(run, t) for run in (1, 2) for t in np.linspace(0, 4 + run, 30)]
    rows = [f"{run},{t:.3f},{run * np.exp(-rate * t):.4f},{t * t:.3f}" for run, t in times]
    return "\n".join(["run,t,x,y", *rows]).encode()


class Browser:
    """The tabs of one browser, on a server that can be restarted."""

    def __init__(self, root, monkeypatch):
        self.token, self.tabs, self.root, self.key = new_token(), [], root, ""
        self.store = BrowserStore(root)
        monkeypatch.setitem(tabs._stores, tabs.home_folder().resolve() / "browsers", self.store)
        monkeypatch.setattr(tabs, "_browser_token", lambda: self.token)
        monkeypatch.setattr(tabs, "_tab_key", lambda: self.key)
        self.patch = monkeypatch

    def load(self, key="", others_open=False):
        self.key = key
        self.patch.setattr(tabs, "_is_open", lambda session: others_open)
        app = AppTest.from_file(str(navigation.ROOT / "app.py"), default_timeout=120)
        return go(app, "data")

    def new_tab(self):
        self.tabs.append(self.load(others_open=True))
        return self.tabs[-1]

    def reload(self, place):
        self.tabs[place] = self.load(self.tabs[place].session_state["browser tab"])
        return self.tabs[place]

    def end_jobs(self):
        for job in shared_scheduler().jobs(owner_of(self.token)):
            assert job.wait(240)

    def restart(self):
        self.end_jobs()
        self.store.save(everything=True)
        self.store = tabs._stores[tabs.home_folder().resolve() / "browsers"] = BrowserStore(
            self.root
        )
        for place in range(len(self.tabs)):
            self.reload(place)


@pytest.fixture
def user(open_app, tmp_path, monkeypatch):
    return Browser(tmp_path, monkeypatch)


def space_of(app):
    assert not app.exception, app.exception
    return app.session_state["workspace"]


def go(app, page):
    space_of(app.switch_page(f"pages/{page}.py").run())
    return app


def press(app, label):
    space_of(next(button for button in app.button if button.label == label).click().run())


def source(app, kind):
    return go(app, "data").segmented_control(key="source").set_value(kind).run()


def upload(app, name, content):
    source(app, "upload").main.file_uploader[0].upload(name, content).run()
    return space_of(app)


def contents(space):
    """All that a user made, in a workspace as it stands."""
    files = space.upload_origin.files if space.upload_origin else ()
    found = {space.setup.equations, space.setup.model, *(file.name for file in files)}
    return found | {record.key for _, _, record in results_of(space)}


def within_reach(space):
    copy, found = snapshot(space), contents(space)
    while copy.history.future:
        redo(copy)
    found |= contents(copy)
    while copy.history.past:
        undo(copy)
        found |= contents(copy)
    return found


def type_equations(app, draw):
    text = f"x' = -{draw.randrange(10**6)}e-6*x"
    source(app, "typed").text_area(key="equations").set_value(text).run()
    return text


def type_model(app, draw):
    space_of(app).setup.model = text = f"x' = -k*x  # {draw.random()}"
    app.run()
    return text


def upload_a_table(app, draw):
    name = f"{draw.randrange(10**6)}.csv"
    upload(app, name, table(draw.random()))
    return name


def upload_rubbish(app, draw):
    upload(app, "wrong.txt", draw.choice([PICTURE, PROSE]))


def remove_the_file(app, draw):
    if any(button.key == "upload_remove_0" for button in source(app, "upload").button):
        app.button(key="upload_remove_0").click().run()


def open_a_lesson(app, draw):
    press(go(app, "lesson_symmetry"), "Open in the app")


def open_a_workspace(app, draw):
    content = workspace_bytes(Workspace(Setup(seed=draw.randrange(99))))
    app.sidebar.file_uploader[0].upload("other.equiscope", content).run()


def undo_or_redo(app, draw):
    for _ in range(draw.randint(1, 3)):
        if offered := [b for b in app.button if b.key in ("undo", "redo") and not b.disabled]:
            draw.choice(offered).click().run()


def start_a_job_and_leave(app, draw):
    setup = space_of(app).setup
    setup.choose_source("built-in")
    setup.choose_system("oscillator")
    setup.runs, setup.seed, setup.methods = 1, draw.randrange(10**6), ["d-code"]
    setup.method_settings = {"d-code": {"generations": 1}}
    press(go(app, "discover"), "Discover")
    job = shared_scheduler().jobs(app.session_state["owner"])[-1]
    go(app, "data")
    return job.key.split()[1]


ACTIONS = (
    *(type_equations, type_model, upload_a_table, upload_rubbish, remove_the_file),
    *(open_a_lesson, open_a_workspace, undo_or_redo, undo_or_redo, start_a_job_and_leave),
)


@pytest.mark.parametrize("seed", range(3))
def test_all_that_a_user_made_stays_within_reach(user, seed):
    draw, made = random.Random(seed), [set()]
    user.new_tab()
    plan = [*ACTIONS, *ACTIONS[:5], "reload", "reload", "new tab", "restart"]
    for action in [*draw.sample(plan, len(plan)), "restart"]:
        place = draw.randrange(len(user.tabs))
        if action == "reload":
            user.reload(place)
        elif action == "restart":
            shown = [space_of(app).setup.equations for app in user.tabs]
            user.restart()
            assert [space_of(app).setup.equations for app in user.tabs] == shown
        elif action == "new tab":
            made.append(contents(space_of(user.new_tab())))
        else:
            made[place] |= {action(user.tabs[place], draw)} - {None}
        if not shared_scheduler().jobs(owner_of(user.token)):
            for app, own in zip(user.tabs, made, strict=True):
                assert own <= within_reach(space_of(app)), action


def test_a_job_delivers_to_its_own_tab_after_a_reload(user):
    key = start_a_job_and_leave(user.new_tab(), random.Random(0))
    second = go(user.new_tab(), "discover")
    first = user.reload(0)
    user.end_jobs()
    saved = open_workspace(io.BytesIO(workspace_bytes(space_of(first))))
    assert saved.fits["d-code"].key == key and not space_of(second.run()).fits


@pytest.mark.parametrize("content", [PICTURE, PROSE])
def test_a_wrong_file_leaves_the_good_one_as_it_was_and_so_does_a_reload(user, content):
    app = user.new_tab()
    space = upload(app, "good.csv", table())
    app.selectbox(key="upload_role_3").select("input").run()
    app.text_input(key="upload_name_0").input("h").run()
    app.number_input(key="window_0").set_value(1.0).run()

    def shown(app):
        widgets = (app.selectbox, app.text_input, app.number_input, app.caption, app.info)
        return [widget.value for kind in widgets for widget in kind]

    before, good = shown(app), space.upload
    upload(app, "wrong.txt", content)
    assert (app.error or app.warning) and space.upload is good
    assert app.get("plotly_chart") and app.number_input(key="window_0").value == 1
    assert shown(app.button(key="upload_remove_0").click().run()) == before
    user.restart()
    assert shown(user.tabs[0]) == before


def test_renaming_a_state_or_choosing_runs_changes_nothing_else(user):
    app = user.new_tab()
    setup = upload(app, "good.csv", table()).setup
    setup.order, setup.window, setup.methods, setup.model = 2, (1.0, 4.0), ["model"], "x'' = -k*x"
    before = snapshot(setup)
    app.text_input(key="upload_name_0").input("h").run()
    app.multiselect(key="upload_only_runs").set_value(["1"]).run()
    assert space_of(app).upload.data.run_count == 1
    assert setup == replace(before, model="h'' = -k*h")
    for _ in range(2):
        app.button(key="undo").click().run()
    assert space_of(app).setup == before and app.text_input(key="upload_name_0").value == ""


def test_a_typed_model_can_be_had_back_after_choosing_a_common_one(open_app):
    app = open_app("discover", methods=["model"])
    app.text_area(key="model_text").set_value("x1' = (").run()
    common = app.selectbox(key="common model")
    assert space_of(common.select(common.options[0]).run()).setup.model != "x1' = ("
    assert app.button(key="undo").label == "Undo changing your model"
    assert app.button(key="undo").click().run().text_area(key="model_text").value == "x1' = ("


def test_a_second_tab_cannot_store_erased_work_again(user):
    upload(user.new_tab(), "private.csv", table())
    second = user.new_tab()
    press(user.tabs[0], "Erase everything")
    assert "private.csv" not in within_reach(space_of(second.run()))
    user.store.save(everything=True)
    assert second.session_state["owner"] == user.tabs[0].session_state["owner"]
    assert not (user.root / owner_of(user.token)).exists()
    assert not any(open_workspace(path).upload for path in user.root.glob("*/*"))


def test_a_refused_link_is_explained_on_the_page_until_it_is_closed(user):
    app = user.new_tab()
    app.query_params["system"] = "unheard of"
    assert "not followed" in app.run().run().main.error[0].value
    assert not app.button(key="close notice").click().run().error


def test_a_studys_sweep_follows_the_data_page(open_app):
    app = open_app("study", runs=2, samples=100)
    vars(space_of(app).setup).update(runs=5, samples=300)
    app.run()
    assert [app.multiselect(f"study_{n}").value for n in ("runs", "samples")] == [["5"], ["300"]]
