import io
import json
import re
import typing
import zipfile
from dataclasses import is_dataclass
from pathlib import Path

import numpy as np
import pytest
import sympy

from engine import InputError
from engine.explore.derived import fit_slot
from engine.explore.fitting import fit_model
from engine.explore.material import simulated_material
from engine.explore.setup import Setup
from engine.explore.workspace import Workspace
from engine.formulas.parser import parse_formula
from engine.storage.archive import VERSION
from engine.storage.expressions import expression_tree, tree_expression
from engine.storage.history import redo
from engine.storage.records import stored_fields
from engine.storage.workspace_file import (
    open_workspace,
    read_workspace,
    save_workspace,
    workspace_bytes,
)
from engine.studies.shelf import Shelf, stored_data
from engine.studies.summary import Summary
from engine.symmetry.stated import StatedSymmetry

# Each was written when its format was new. Never make one again: they stand for users' own files.
FORMAT_1 = Path(__file__).with_name("format-1.equiscope")
FORMAT_2 = Path(__file__).with_name("format-2.equiscope")
FORMAT_3 = Path(__file__).with_name("format-3.equiscope")
FORMAT_4 = Path(__file__).with_name("format-4.equiscope")
DOCS = Path(__file__).parents[2] / "docs" / "workspace-format.md"


def members(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def edited(change, fixture=FORMAT_1):
    """The fixture, after `change(record, other members)`."""
    parts, file = members(fixture.read_bytes()), io.BytesIO()
    record = json.loads(parts["workspace.json"])
    change(record, parts)
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in (parts | {"workspace.json": json.dumps(record)}).items():
            archive.writestr(name, content)
    return file


def test_format_1_opens_whole(tmp_path):
    space, studies = read_workspace(FORMAT_1)
    data = space.upload.data
    assert (space.setup.source, space.setup.degree, space.upload.title) == (
        "upload",
        2,
        "driven.csv",
    )
    assert (data.names, list(data.inputs)) == (["θ (rad)", "v"], ["u"])
    assert list(map(len, data.t)) == [90, 70] and np.isnan(data.x[0][7, 1])
    assert np.nansum(np.concatenate(data.x)) == pytest.approx(15.714816494093665)

    fit = space.fits["auto"]
    assert fit.key == space.fit_key(space.upload, "auto"), "a saved fit must not turn out of date"
    assert fit.result.coefficients[1][sympy.Symbol("u")] == pytest.approx(0.5, abs=0.01)
    assert fit.result.uncertainty.standard_errors == pytest.approx([0.003] * 5, abs=0.001)
    assert fit.model.equations == fit.result.rivals[1].equations != fit.result.equations
    assert fit.result.simulate([1, 0], [0, 2])[-1] == pytest.approx([-0.7656, 0.9724], abs=2e-3)
    assert space.fits["equiv-sindy-c"].result.symmetry.text == "v, -`θ (rad)`"
    assert space.fits["gp"].result.equations[0].has(sympy.sin)
    assert space.fits["gp"].result.details == {"error": float("inf")}

    for learned in (space.learned, space.fits["equiv-sindy-r"].result.symmetry):
        assert learned.field([1, 0.5]).ravel() == pytest.approx([0.0258448924, -1.3914335347])
    network = space.networks["neural-ode"].model
    assert network.simulate([1, 0], [0, 1])[-1] == pytest.approx([0.78969, 0.19388], abs=1e-4)
    latent = space.latent.comparison.runs[0].result
    forecast = latent.forecast(space.footage.frames[0], [0, 1])[-1, 0]
    assert forecast == pytest.approx([1.00150, 0.89970, 0.61519, 0.20574], abs=1e-4)

    Shelf(tmp_path).adopt(studies)
    [folder] = Shelf(tmp_path).folders()
    assert Summary(folder).count == 3 and stored_data(folder).sample_count == 160
    assert (space.losses, space.search, space.check) == (None, None, None)


def test_format_2_opens_whole():
    space = open_workspace(FORMAT_2)
    assert space.losses.key == space.fit_key(simulated_material(space.setup), "equiv-sindy-r")
    assert list(space.losses.results) == ["IGFE", "FGFE", "FGIE", "IGIE", "Weight 0", "SINDy"]
    for result in space.losses.results.values():
        assert result.coefficients[0][sympy.Symbol("x2")] == pytest.approx(-1, abs=0.02)
    assert space.search.answer[0].free_parameters == 2
    assert space.check.answer.status == "supported"


@pytest.mark.parametrize("fixture", [FORMAT_1, FORMAT_2])
def test_an_earlier_format_keeps_its_closed_library(fixture):
    space = open_workspace(fixture)
    assert not space.chooses_terms("auto")
    assert all(fit.result.trust is None for fit in space.fits.values())


def test_format_3_opens_whole():
    space = open_workspace(FORMAT_3)
    setup, material = space.setup, space.windowed_upload()
    assert (setup.open_library, setup.window, setup.families) == (True, (1.0, None), ["waves"])
    assert all(fit.key == space.fit_key(material, name) for name, fit in space.fits.items())

    auto, sindy, typed = (space.fits[name].result for name in ("auto", "sindy", "model"))
    assert auto.coefficients[1][sympy.sin(sympy.Symbol("x"))] == pytest.approx(-9.81, rel=0.01)
    assert (auto.trust.level, auto.replay.hidden[0].shape) == ("firm", (180, 1))
    assert auto.simulate([1.0], [0, 1]).shape == (2, 1)
    assert (sindy.trust.level, sindy.trust.remedies[0].options["method"]) == ("poor", "auto")
    assert typed.model == setup.model == "x'' = -a*b*sin(x) - c*x_dot"
    assert typed.constants["c"] == pytest.approx(0.25, rel=0.02)
    assert typed.constant_errors["a"] == np.inf


def test_format_4_opens_whole():
    space = open_workspace(FORMAT_4)
    origin, data = space.upload_origin, space.upload.data
    assert (data.names, origin.new_names, origin.options) == (["h"], {"x": "h"}, {"decimal": "."})
    assert origin.roles == ["time", "state"]
    assert origin.files[0].content.tobytes().startswith(b"t,x\n0.0,1.0\n")
    space.setup.window = None
    earlier = fit_slot(space, space.upload, "sindy").current.result
    assert earlier.coefficients[0][sympy.Symbol("h")] == pytest.approx(-0.5, abs=0.02)

    space = open_workspace(FORMAT_4)
    assert [step.label for step in space.history.past] == ["uploading", "changing the window"]
    assert space.history.past[1].state.upload is space.upload
    redo(space)
    assert space.setup.model == "h' = -k*h"


@pytest.mark.parametrize("fixture", [FORMAT_1, FORMAT_2, FORMAT_3])
def test_an_earlier_format_has_no_files_and_no_history(fixture):
    space = open_workspace(fixture)
    assert (space.upload_origin, space.earlier, space.history.past) == (None, {}, ())


@pytest.mark.parametrize("fixture", [FORMAT_1, FORMAT_2, FORMAT_3, FORMAT_4])
def test_opening_and_saving_changes_nothing(fixture):
    once = workspace_bytes(*read_workspace(fixture))
    assert members(once) == members(workspace_bytes(*read_workspace(io.BytesIO(once))))


def test_every_stored_field_is_in_the_documented_format():
    found, pending = {}, [Workspace, StatedSymmetry]
    while pending:
        kind = pending.pop()
        pending += typing.get_args(kind)
        if isinstance(kind, type) and is_dataclass(kind):
            found[kind.__name__] = set(stored_fields(kind))
            pending += stored_fields(kind).values()
    rows = re.findall(r"^\| \*(\w+)\* \| (.*) \|$", DOCS.read_text(encoding="utf-8"), re.MULTILINE)
    documented = {name: set(re.findall(r"`(\w+)`", entries)) for name, entries in rows}
    assert found == documented, "Changing a field needs a new format version and a migration."


@pytest.mark.parametrize("method", ["auto", "wsindy", "equiv-sindy-c"])
def test_a_fresh_result_comes_back_exactly(method, tmp_path):
    space = Workspace(Setup(noise=0.1))
    material = simulated_material(space.setup)
    saved = space.fits[method] = fit_model(material.data, space.options(material, method))
    save_workspace(space, tmp_path / "saved")
    again = open_workspace(tmp_path / "saved")
    result = again.fits[method].result
    assert again.setup == space.setup
    for name in ("equations", "details", "warnings", "symmetry"):
        assert getattr(result, name) == getattr(saved.result, name)


@pytest.mark.parametrize(
    "text", ["2/3 - exp(-x)/sqrt(y)", "tan(x + pi/2) + exp(1)*log(2)", "(1 + x)^0.37 - atan(y)^3"]
)
def test_expressions_survive_as_trees(text):
    exact = parse_formula(text, ["x", "y"])
    for expression in (exact, exact.evalf()):
        tree = json.loads(json.dumps(expression_tree(expression)))
        assert tree_expression(tree) == expression


def set_equation(tree):
    def change(record, parts):
        record["workspace"]["fits"]["gp"]["result"]["equations"][0] = tree

    return change


def pickled_array(record, parts):
    file = io.BytesIO()
    np.save(file, np.array([{}], dtype=object))
    parts["arrays/0.npy"] = file.getvalue()


@pytest.mark.parametrize(
    "change",
    [
        set_equation("print('text is only ever a name')"),
        set_equation(["sympify", "1 + 1"]),
        set_equation(["power", 10, ["power", 10, ["power", 10, 10]]]),
        set_equation(["power", ["add", "v", 1], 10**6]),
        pickled_array,
        lambda record, parts: parts.pop("arrays/1.npy"),
        lambda record, parts: parts.update({"arrays/1.npy": parts["arrays/1.npy"][:-8]}),
        lambda record, parts: record["workspace"]["setup"].update(runs="many"),
        lambda record, parts: record["workspace"]["setup"].update(system="unheard of"),
        lambda record, parts: record["workspace"]["fits"]["auto"].update(picked=99),
        lambda record, parts: record["workspace"].update(surprise=1),
        lambda record, parts: record.update(version="1"),
    ],
)
def test_an_altered_file_is_refused(change):
    with pytest.raises(InputError, match="damaged"):
        read_workspace(edited(change))


@pytest.mark.parametrize(
    "change",
    [
        lambda results: results.pop("Weight 0"),
        lambda results: results.update(surprise=results["IGFE"]),
        lambda results: results["FGIE"]["details"].clear(),
        lambda results: results["SINDy"]["equations"].pop(),
    ],
)
def test_an_altered_comparison_of_losses_is_refused(change):
    file = edited(lambda record, parts: change(record["workspace"]["losses"]["results"]), FORMAT_2)
    with pytest.raises(InputError, match="damaged"):
        read_workspace(file)


def test_a_cut_file_or_a_flipped_bit_is_refused_or_harmless():
    content, generator = FORMAT_1.read_bytes(), np.random.default_rng(0)
    whole = members(workspace_bytes(*read_workspace(FORMAT_1)))
    for place in generator.integers(len(content), size=25):
        with pytest.raises(InputError):
            read_workspace(io.BytesIO(content[:place]))
        flipped = bytearray(content)
        flipped[place] ^= 4
        try:
            opened = read_workspace(io.BytesIO(flipped))
        except InputError:
            continue
        assert members(workspace_bytes(*opened)) == whole


def test_newer_foreign_and_missing_files_each_get_their_own_reason(tmp_path):
    with pytest.raises(InputError, match="newer Equiscope"):
        read_workspace(
            edited(lambda record, parts: record.update(version=VERSION + 1, workspace=None))
        )
    np.savez(tmp_path / "other.npz", x=[1])
    with pytest.raises(InputError, match="not an Equiscope workspace"):
        read_workspace(tmp_path / "other.npz")
    with pytest.raises(InputError, match="Check the path"):
        read_workspace(tmp_path / "missing")


def test_a_failed_save_leaves_the_earlier_file(tmp_path, monkeypatch):
    path = tmp_path / "work.equiscope"
    save_workspace(Workspace(Setup(runs=7)), path)

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        save_workspace(Workspace(Setup(runs=8)), path)
    assert open_workspace(path).setup.runs == 7
    assert list(tmp_path.iterdir()) == [path]
