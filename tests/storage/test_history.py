import io

import numpy as np

from engine import Trajectories
from engine.explore.derived import MAX_EARLIER, Slot
from engine.explore.evidence import CheckAnswer
from engine.explore.renaming import renamed_text
from engine.explore.workspace import Workspace
from engine.storage import history
from engine.storage.history import note, redo, undo
from engine.storage.workspace_file import open_workspace, save_workspace, workspace_bytes


def begun():
    space = Workspace()
    note(space)
    return space


def change(space, **choices):
    vars(space.setup).update(choices)
    note(space)


def add_upload(space, rate):
    t = np.arange(50_000.0)
    space.use_upload(Trajectories(t, np.sin(rate * t)), f"{rate}.csv")
    note(space)


def slot(space, key):
    return Slot(space, "check", "check", key, CheckAnswer)


def test_undone_work_stays_within_reach_after_other_work():
    space, seen = begun(), []
    for text in "abc":
        change(space, model=text)
    undo(space)
    undo(space)
    change(space, model="d")
    assert space.history.past[-1].label == "changing your model"
    while space.history.past:
        undo(space)
        seen.append(space.setup.model)
    assert seen == ["a", "c", "b", "a", ""]
    while space.history.future:
        redo(space)
    assert space.setup.model == "d"


def test_steps_share_an_upload_on_disk_and_a_saved_file_has_none(tmp_path):
    space = begun()
    add_upload(space, 1)
    for seed in range(1, 20):
        change(space, seed=seed)
    add_upload(space, 2)
    save_workspace(space, tmp_path / "kept", history=True)
    assert (tmp_path / "kept").stat().st_size < 2.1 * 800_000
    past = open_workspace(tmp_path / "kept").history.past
    assert len(past) == 21 and len({id(step.state.upload) for step in past[1:]}) == 1
    assert not open_workspace(io.BytesIO(workspace_bytes(space))).history.past


def test_the_history_is_bounded_in_steps_and_in_bytes(monkeypatch):
    space = begun()
    for seed in range(1, 120):
        change(space, seed=seed)
    assert len(space.history.past) == history.MAX_STEPS
    monkeypatch.setattr(history, "MAX_BYTES", 2_000_000)
    for rate in range(1, 6):
        add_upload(space, rate)
    assert [step.state.upload.title for step in space.history.past] == ["3.csv", "4.csv"]


def test_results_return_with_their_settings_and_a_late_one_displaces_none():
    space = begun()
    for key in range(MAX_EARLIER + 2):
        slot(space, str(key)).keep(key)
    assert slot(space, "0").current is None and slot(space, "1").current.answer == 1
    slot(space, "late").deliver(99)
    assert space.check.key == "1" and slot(space, "late").current.answer == 99


def test_undo_finds_a_result_that_came_later_and_brings_back_a_removed_one():
    space = begun()
    change(space, seed=1)
    slot(space, "of seed 0").deliver("found")
    undo(space)
    assert slot(space, "of seed 0").current.answer == "found"
    note(space)
    slot(space, "of seed 0").clear()
    undo(space)
    assert space.check.answer == "found"
    redo(space)
    assert slot(space, "of seed 0").current is None


def test_names_are_swapped_at_once_and_quoted_where_they_must_be():
    assert renamed_text("dx/dt = y - xy", {"x": "y", "y": "x"}) == "y' = x - xy"
    assert (
        renamed_text("`T (K)`' = -T (K) + `u T`", {"T (K)": "T", "u": "a b"}) == "T' = -T + `u T`"
    )
