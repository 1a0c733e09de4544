"""Work that outlasts a reload, travels as a file or a link, and stays its owner's."""

import re
from pathlib import Path

from benchmarks.browser import Tab

FORMAT_1 = Path(__file__).parents[1] / "storage" / "format-1.equiscope"


def sidebar(tab):
    return tab.page.get_by_test_id("stSidebar")


def menu(tab):
    body = tab.page.get_by_test_id("stPopoverBody").filter(has_text="Save workspace")
    if not body.is_visible():
        sidebar(tab).get_by_text("Save, open, share").click()
    return body


def open_file(tab, path, expected):
    menu(tab).locator("input[type=file]").set_input_files(path)
    tab.page.get_by_text(expected).locator("visible=true").wait_for()
    tab.settle()


def test_work_outlasts_a_reload_and_reaches_others_only_as_a_file(tab, browser, tmp_path):
    tab.open("study?system=hopf&runs=2&noise=0.07")
    assert "system" not in tab.page.url
    link = menu(tab).locator("code").inner_text()
    open_file(tab, FORMAT_1, "Undo opening format-1")
    tab.open("study")
    assert "driven.csv" in sidebar(tab).inner_text() and "Finished: 3 fits" in tab.text
    with tab.page.expect_download() as download:
        menu(tab).get_by_text("Save workspace").click()
    saved, cut = tmp_path / "saved.equiscope", tmp_path / "cut.equiscope"
    download.value.save_as(saved)
    cut.write_bytes(saved.read_bytes()[:-100])
    [token] = [c["value"][:48] for c in tab.page.context.cookies() if c["name"] == "equiscope"]
    assert token not in link + tab.page.url

    with Tab(browser, tab.url) as other:
        other.open(link.removeprefix(f"{tab.url}/"))
        assert "Hopf normal form, 2 runs, 7% noise" in sidebar(other).inner_text()
        assert "Results of" not in other.text
        open_file(other, cut, "damaged")
        open_file(other, saved, "Undo opening saved")
        assert "driven.csv" in sidebar(other).inner_text() and "Finished: 3 fits" in other.text
        menu(other).get_by_text("Erase my work").click()
        other.settle()
        menu(other).get_by_text("Erase everything").click()
        sidebar(other).get_by_text("Damped oscillator").wait_for()
        other.open("study")
        assert "driven.csv" not in sidebar(other).inner_text() and "Results of" not in other.text


def test_a_study_fills_in_live_outlasts_a_reload_and_can_be_stopped(tab):
    def wait_for_more_than(count):
        more = "n => +document.body.innerText.match(/(\\d+) of 6,000 fits/)?.[1] > n"
        # Studies have a low priority, so they are slow on a busy machine.
        tab.page.wait_for_function(more, arg=count, polling=200, timeout=400_000)
        return int(re.search(r"(\d+) of 6,000 fits", tab.text).group(1))

    tab.open("study?system=oscillator&runs=1&methods=wsindy")
    tab.fill("Trials", 1000)
    tab.main.get_by_text("Start the study").click()
    before = wait_for_more_than(0)
    tab.page.reload()
    wait_for_more_than(max(before, 12))
    tab.main.get_by_text("Wilson").wait_for()
    tab.main.get_by_role("button", name="Stop").click()
    tab.wait_for("Stopped at")
    assert tab.traces("study-success")[0]["x"] == [10, 20, 40]
    tab.page.locator(".st-key-study_view").get_by_text("Trials").click()
    tab.wait_for("Open trial")
    assert tab.main.locator(".katex-display").count() == 2  # a warning can hold a formula too


def test_a_phone_shows_why_a_link_was_refused_and_keeps_its_work(browser, app_url):
    with Tab(browser, app_url, size=(390, 800)) as phone:
        phone.open("data?system=hopf")
        phone.open("data?system=unheard-of")
        phone.wait_for("This link was not followed")
        assert "Hopf normal form" in phone.text
