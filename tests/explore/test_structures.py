"""A stated structure and the presets: what is offered, and where the choice goes."""

import runpy
from io import BytesIO
from urllib.parse import parse_qsl

import pytest

from engine import InputError, Trajectories, find_system, simulate_dataset, typed_system
from engine.explore.derived import fit_slot, search_slot
from engine.explore.fitting import fit_model
from engine.explore.material import simulated_material, uploaded_material
from engine.explore.presets import presets_in, symmetry_presets, with_presets
from engine.explore.setup import Setup
from engine.explore.textbook import textbook_html
from engine.explore.workspace import Workspace
from engine.exports.script import repeat_script
from engine.storage.links import linked_setup, setup_query
from engine.storage.workspace_file import open_workspace, workspace_bytes
from engine.studies.contenders import parse_contender
from engine.studies.planning import plan_study

RING = [[f"x{k}", f"v{k}"] for k in (2, 3, 4, 5, 1)]


def recording(key, *columns):
    data = simulate_dataset(find_system(key), noise=0.002, test_runs=1).train
    names = list(columns or data.names)
    return Trajectories(data.t, [x[:, [*map(data.names.index, names)]] for x in data.x], names)


def presets(key, *columns, order=1):
    return symmetry_presets(uploaded_material(recording(key, *columns), "file"), order)


def test_a_rotation_turns_every_body_and_its_velocity():
    turned = ", ".join(f"y{k}, -x{k}, vy{k}, -vx{k}" for k in (1, 2, 3))
    assert presets("three-bodies")["Rotation"] == turned


def test_time_reversal_flips_velocities_and_nothing_else():
    assert (
        presets("double-pendulum")["Time reversal"] == "reverse: theta1, theta2, -omega1, -omega2"
    )
    assert "Time reversal" not in presets("double-pendulum", "theta1", "theta2")
    angles = presets("double-pendulum", "theta1", "theta2", order=2)
    assert angles["Time reversal"] == "reverse: theta1, theta2" and "Rotation" not in angles
    assert "Conserved total" not in angles


def test_presets_combine_and_leave_typed_text_alone():
    offered = {"Turn": "y, -x", "Shift": "1, 0; 0, 1"}
    text = with_presets("map: y, x", offered, ["Shift", "Turn"])
    assert presets_in(text, offered) == ["Turn", "Shift"]
    assert with_presets(text, offered, ["Turn"]) == "map: y, x; y, -x"


def test_positions_alone_become_second_order_and_other_data_forgets_the_structure():
    space = Workspace()
    space.use_upload(recording("orbit", "x", "y"), "orbit.csv")
    space.state_structure("central", space.upload)
    assert space.setup.order == 2
    assert str(space.whole_symmetry(space.upload)) == "y, -x, y_dot, -x_dot"
    space.use_upload(recording("orbit", "x", "y"), "another.csv")
    assert space.setup.structure == ""


def test_the_choice_reaches_methods_scripts_links_and_files(tmp_path):
    space = Workspace(Setup.for_system("ring", parts=RING, samples=80))
    material = simulated_material(space.setup)
    assert "structure" not in space.options(material, "sindy")
    for method in ("auto", "equiv-sindy-c"):
        options = space.options(material, method)
        fit_slot(space, material, method).keep(fit_model(material.data, options))
    assert space.fits["equiv-sindy-c"].result.symmetry == space.whole_symmetry(material)

    (tmp_path / "repeat.py").write_text(repeat_script(space, material, space.fits))
    again = runpy.run_path(str(tmp_path / "repeat.py"))["results"]["auto"]
    linked = linked_setup(dict(parse_qsl(setup_query(space.setup))), Setup())
    opened = open_workspace(BytesIO(workspace_bytes(space)))
    for each in (again, linked, opened.setup):
        assert (each.structure, each.parts) == ("ring", RING)
    assert textbook_html(opened.fits["auto"].result) == textbook_html(again) != ""


@pytest.mark.parametrize("query", [{"structure": "star"}, {"parts": '[["x1"]]'}, {"parts": "3"}])
def test_a_link_with_a_wrong_structure_is_refused(query):
    with pytest.raises(InputError):
        linked_setup({"system": "ring"} | query, Setup())


def test_a_study_gives_auto_no_structure_unless_one_is_stated():
    methods = tuple(map(parse_contender, ["auto", "auto:structure=ring"]))
    plan = plan_study(Setup.for_system("ring"), methods=methods, trials=1)
    assert [plan.options(each)["structure"] for each in plan.methods] == ["none", "ring"]


def test_a_search_within_the_library_is_not_shown_for_one_beyond_it():
    space = Workspace()
    data = simulate_dataset(typed_system("x' = -x"), runs=1).train
    space.use_upload(data, "file")
    beyond = search_slot(space, space.upload).key
    space.setup.open_library = False
    assert search_slot(space, space.upload).key != beyond
