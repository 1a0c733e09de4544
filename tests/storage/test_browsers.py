import os
from urllib.parse import parse_qsl

import numpy as np
import pytest

from engine import InputError, Trajectories
from engine.explore.setup import Setup
from engine.explore.workspace import Workspace
from engine.storage.browsers import Bounds, BrowserStore, is_token, new_token, owner_of
from engine.storage.links import linked_setup, setup_query
from engine.storage.workspace_file import save_workspace


def with_upload(samples=50):
    space, t = Workspace(), np.arange(float(samples))
    space.use_upload(Trajectories(t, np.sin(t)), "mine.csv")
    return space


def test_work_outlasts_a_restart_and_is_its_owners_alone(tmp_path):
    store, space = BrowserStore(tmp_path), with_upload()
    store.remember("ann", "tab", space)
    store.save()
    space.setup.panel("views")["shown"] = "later"  # changed in place, with no further call
    store.save(everything=True)
    restarted = BrowserStore(tmp_path)
    assert restarted.recall("ann").setup == space.setup
    assert restarted.recall("ann").upload.key == space.upload.key
    assert store.recall("bob", "tab") is None
    store.erase("ann")
    assert store.recall("ann") is None and not list(tmp_path.iterdir())


def test_each_tab_gets_its_own_workspace_back_as_a_copy(tmp_path):
    store = BrowserStore(tmp_path)
    for runs in (2, 3):
        store.remember("ann", f"tab {runs}", Workspace(Setup(runs=runs)))
    store.recall("ann", "tab 2").setup.methods.clear()
    assert store.recall("ann", "tab 2").setup == Setup(runs=2)
    assert store.recall("ann", "a new tab").setup == Setup(runs=3)


def test_each_tab_has_its_own_work_after_a_restart_and_the_oldest_tabs_go(tmp_path):
    store = BrowserStore(tmp_path, Bounds(tabs_per_owner=2))
    for runs in (2, 3, 4):
        store.remember("ann", f"tab{runs}", Workspace(Setup(runs=runs)))
    store.save()
    assert sorted(path.stem for path in tmp_path.glob("ann/*")) == ["tab3", "tab4"]
    restarted = BrowserStore(tmp_path)
    assert [restarted.recall("ann", tab).setup.runs for tab in ("tab3", "tab4")] == [3, 4]


def test_a_reload_goes_on_with_the_same_workspace_and_a_second_tab_with_a_copy(tmp_path):
    store, space = BrowserStore(tmp_path), with_upload()
    store.remember("ann", "tab", space, "session")
    assert store.resume("ann", "tab", lambda session: False)[1] is space
    key, copy = store.resume("ann", "tab", lambda session: session == "session")
    assert key == "" and copy is not space and copy.upload is space.upload


def test_the_one_file_of_an_earlier_release_is_taken_up(tmp_path):
    save_workspace(with_upload(), BrowserStore(tmp_path).folder("ann") / "workspace.equiscope")
    _, space = BrowserStore(tmp_path).resume("ann", "", lambda session: False)
    assert space.upload.title == "mine.csv"


def test_unchanged_work_is_not_written_again(tmp_path):
    store, path = BrowserStore(tmp_path), tmp_path / "ann" / "tab.equiscope"
    store.remember("ann", "tab", with_upload())
    store.save()
    os.utime(path, (1, 1))
    store.remember("ann", *store.resume("ann", "tab", lambda session: False))
    store.save(everything=True)
    assert path.stat().st_mtime == 1


def test_memory_and_disk_are_bounded_and_the_oldest_go_first(tmp_path, monkeypatch):
    monkeypatch.setenv("EQUISCOPE_STORAGE_GB", "0.00055")  # three uploads of 160 kB
    bounds = Bounds(tabs=2, sweep_seconds=0)
    store = BrowserStore(tmp_path, bounds, busy=lambda owner: owner == "user 0")
    for user in range(6):
        store.remember(f"user {user}", "tab", with_upload(10_000))
        store.save()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["user 0", "user 4", "user 5"]
    assert store.recall("user 0").upload.title == "mine.csv"
    assert store.recall("user 1") is None


def test_trouble_with_the_disk_is_told_and_an_unreadable_file_is_kept(tmp_path):
    (tmp_path / "ann").mkdir()
    (tmp_path / "ann" / "workspace.equiscope").write_bytes(b"rubbish")
    with pytest.raises(InputError, match="could not be restored"):
        BrowserStore(tmp_path).recall("ann")
    assert (tmp_path / "ann" / "unreadable.equiscope").read_bytes() == b"rubbish"
    blocked = BrowserStore(tmp_path / "ann" / "unreadable.equiscope" / "inside a file")
    blocked.remember("ann", "tab", Workspace(Setup(runs=4)))
    blocked.save()
    assert "Cannot write" in blocked.problem("ann") and blocked.recall("ann").setup.runs == 4


def test_only_a_token_of_ours_names_a_folder():
    token = new_token()
    assert is_token(token) and not is_token("../" + token[3:]) and not is_token("")
    assert owner_of(token) not in token and owner_of(token) != owner_of(new_token())


def follow(query, current=None):
    return linked_setup(dict(parse_qsl(query, keep_blank_values=True)), current or Setup())


def test_a_link_carries_every_choice_of_a_built_in_set_up():
    setup = Setup.for_system("seir", runs=2, noise=0.125, seed=9, threshold=None, terms="S/(1 + I)")
    setup.methods, setup.functions = ["sindy", "equiv-sindy-r"], ["exp"]
    setup.method_settings = {"equiv-sindy-r": {"loss": "fgie"}}
    followed = follow(setup_query(setup))
    assert vars(followed) | {"panels": {}} == vars(setup)


def test_links_of_the_first_release_keep_working():
    setup = follow("system=growth&runs=3&noise=0.1&symmetry=2*x1,+x2&methods=auto,sindy&threshold=")
    assert (setup.system, setup.runs, setup.noise, setup.threshold) == ("growth", 3, 0.1, None)
    assert (setup.symmetry, setup.methods, setup.step) == ("2*x1, x2", ["auto", "sindy"], 0.02)


def test_a_link_sets_an_uploads_choices_aside_and_an_upload_has_no_link():
    mine = with_upload().setup
    mine.terms = "sqrt(x1)"
    setup = follow("system=hopf", mine)
    setup.choose_source("upload")
    assert setup.terms == "sqrt(x1)"
    with pytest.raises(InputError, match="Save the workspace"):
        setup_query(mine)


@pytest.mark.parametrize(
    "query",
    [
        *("system=nothing", "runs=1e9", "runs=", "noise=nan", "degree=99", "methods=guess"),
        *("functions=tan", "horizon=-1", "method_settings=[1]", f"seed={2**60}"),
    ],
)
def test_a_bad_link_is_refused(query):
    with pytest.raises(InputError):
        follow(f"system=oscillator&{query}")
