"""Two tabs of one browser keep their own work through a reload and a restart."""

import copy
from pathlib import Path

from benchmarks.browser import Tab, free_port, running_app
from engine.storage.workspace_file import open_workspace

EXAMPLES = Path(__file__).parents[2] / "assets" / "examples"
FILES = ("cooling-cup.csv", "heated-tank.csv")
NOTICE_REDRAWING = """() => new MutationObserver(() => { window.drawnAgain = true; })
    .observe(document.querySelector(".stApp"), {attributeFilter: ["data-test-script-state"]})"""


def tab_in(context, first):
    tab = copy.copy(first)
    tab.page = context.new_page()
    return tab


def stored(folder):
    return list(map(open_workspace, folder.glob("home/browsers/*/*.equiscope")))


def test_each_tab_keeps_its_own_file(browser, tmp_path, wait_until):
    port = free_port()
    with Tab(browser, f"http://127.0.0.1:{port}") as model, browser.new_context() as context:
        context.set_default_timeout(60_000)
        tabs = [tab_in(context, model) for _ in FILES]
        with running_app(tmp_path, port=port):
            for tab, name in zip(tabs, FILES, strict=True):
                tab.open("data")
                tab.click("Upload a file")
                tab.upload(EXAMPLES / name)
                tab.wait_for(f"{name}: 1 run")
            tabs[0].open("data")
            tabs[0].wait_for(f"{FILES[0]}: 1 run")
            wait_until(lambda: {space.data_title for space in stored(tmp_path)} == set(FILES))
            for tab in tabs:
                tab.page.evaluate(NOTICE_REDRAWING)
        with running_app(tmp_path, port=port):
            for tab, name in zip(tabs, FILES, strict=True):
                tab.page.wait_for_function("window.drawnAgain")
                tab.wait_for(f"{name}: 1 run")
                tab.page.get_by_role("button", name=f"Undo uploading {name}").click()
                tab.page.get_by_role("button", name=f"Redo uploading {name}").click()
                tab.wait_for(f"{name}: 1 run")
            for words in ("Save, open, share", "Erase my work", "Erase everything"):
                tabs[0].page.get_by_text(words).click()
                tabs[0].settle()
            tabs[1].go("Symmetry")
            tabs[1].page.get_by_test_id("stSidebar").get_by_text("Damped oscillator").wait_for()
            assert not any(space.upload or space.history.past for space in stored(tmp_path))
