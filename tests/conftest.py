"""Fixtures for the pages: `open_app` under AppTest, and `tab` in a real browser."""

import os
import shutil
import sys
import time
from pathlib import Path

import pytest

from benchmarks.browser import Tab, chromium, running_app
from benchmarks.stages import Stage

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session", autouse=True)
def stored_work_in_a_temporary_folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EQUISCOPE_HOME", str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture
def open_app(monkeypatch):
    """`open_app("discover", noise=0.1)` runs a page, with a workspace or changes to the set-up."""
    from streamlit.testing.v1 import AppTest

    from engine.explore.setup import Setup
    from engine.explore.workspace import Workspace

    # Streamlit leaves the page's script in place of __main__, where child processes would find it.
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])

    monkeypatch.setattr("pages.ui.shell.background.PATIENCE_SECONDS", None)  # pages wait for all

    def run(page="home", workspace=None, system=None, **choices):
        app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
        setup = Setup.for_system(system, **choices) if system else Setup(**choices)
        app.session_state["workspace"] = workspace or Workspace(setup)
        if page != "home":
            app.switch_page(f"pages/{page}.py")
        app.run()
        assert not app.exception, app.exception
        return app

    return run


@pytest.fixture(scope="session")
def browser():
    if shutil.which("chromium") is None and not os.environ.get("EQUISCOPE_BROWSER"):
        reason = "No browser: put chromium on PATH, or set EQUISCOPE_BROWSER to Chrome's path."
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    with chromium() as instance:
        yield instance


@pytest.fixture(scope="session")
def app_url(browser, tmp_path_factory):
    """One server on loopback for all browser tests."""
    with running_app(tmp_path_factory.mktemp("app")) as url:
        yield url


@pytest.fixture
def tab(browser, app_url):
    """A new user's browser tab. The test fails if a page shows a traceback or calls out."""
    with Tab(browser, app_url) as opened:
        yield opened
        assert not opened.outside_requests


@pytest.fixture
def stage():
    """`stage(app, "basis")` is what that stage shows under AppTest, and a way to handle it."""
    return Stage


@pytest.fixture
def wait_until():
    """`wait_until(condition)` returns its first true value, and fails the test at a deadline."""

    def wait(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert time.monotonic() < deadline, "The condition was never met."
            time.sleep(0.005)
        return value

    return wait
