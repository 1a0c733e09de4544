"""The built wheel, installed and used away from the checkout."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from benchmarks.browser import ROOT, Tab, running_app


def python(*arguments):
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Holds the wheel, and its installation in `site`. Dependencies are this environment's."""
    place = tmp_path_factory.mktemp("wheel")
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", place, ROOT)
    offline = ["--no-deps", "--no-index", "--no-compile"]
    python("-m", "pip", "install", *offline, "--target", place / "site", *place.glob("*.whl"))
    return place


@pytest.fixture
def equiscope(folder, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(folder / "site"))
    return str(next((folder / "site" / "bin").glob("equiscope*")))


def test_the_wheel_adds_only_the_engine_package(folder):
    names = zipfile.ZipFile(next(folder.glob("*.whl"))).namelist()
    assert {Path(name).parts[0] for name in names if "dist-info" not in name} == {"engine"}
    assert "engine/webapp/.streamlit/config.toml" in names
    assert not [name for name in names if name.endswith(".pyc")]


def test_the_installed_command_discovers(equiscope, tmp_path):
    t = np.linspace(0, 5, 80)
    table = np.column_stack([t, np.exp(-0.5 * t)])
    np.savetxt(tmp_path / "decay.csv", table, delimiter=",", header="t,y", comments="")
    command = [equiscope, "discover", "decay.csv", "--json"]
    done = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True)
    (equation,) = json.loads(done.stdout)["equations"]
    assert float(equation.removesuffix("*y")) == pytest.approx(-0.5, rel=1e-3)


def test_the_installed_command_opens_the_app(equiscope, browser, tmp_path):
    with (
        running_app(tmp_path, [equiscope, "--no-browser", "--port"]) as url,
        Tab(browser, url) as tab,
    ):
        tab.open()
        assert tab.drawn("data", -1).size
        tab.click("Use my own data")
        tab.choose("Or try an example", "A tank")
        tab.wait_for("The smooth curve")
        assert not tab.outside_requests
