"""The app as a new user meets it, in a real browser."""

import csv
import runpy
import sys

import numpy as np
import pytest

from benchmarks.browser import ROOT, Tab, running_app

OVERFLOWING = """() => [...document.querySelectorAll(
    '.katex-display, .equations, [data-testid=stMain], [data-testid=stSidebarNavLink] *')]
    .filter(element => element.scrollWidth > element.clientWidth + 2).length"""
UNLABELLED = """() => [...document.querySelectorAll('.js-plotly-plot')]
    .filter(plot => !(plot.layout.xaxis.title.text && plot.layout.yaxis.title.text)).length"""


def save(tab, button, folder):
    with tab.page.expect_download() as started:
        tab.click(button)
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def named(traces, name):
    return next(np.array([trace["x"], trace["y"]]) for trace in traces if trace["name"] == name)


def test_from_the_first_result_to_the_report(tab, tmp_path):
    tab.open()
    assert "SINDy, 12 unknowns" in tab.text and "EquivSINDy-c, 2 unknowns" in tab.text
    before = tab.drawn("data", -1)
    tab.slide("Noise", -1)
    assert not np.array_equal(tab.drawn("data", -1), before)

    tab.click("Explore this")
    tab.choose("System", "Growth")
    tab.fill("Runs", 5)
    tab.click("Next: symmetry")
    assert "12 → 3" in tab.text
    tab.fill("Formula", "x1, x3")
    assert "Unknown name 'x3'" in tab.text
    tab.fill("Formula", "")  # a preset is added to what is typed
    tab.click("Scaling")
    tab.slide("Move along the group", 1)
    run, moved = (tab.drawn("portrait", name)[:, :1] for name in ("A solution", "Moved"))
    assert moved[0] / run[0] == pytest.approx((moved[1] / run[1]) ** 2, rel=0.02)
    assert moved[1, 0] > run[1, 0]

    tab.click("Next: discover")
    tab.wait_for("Right form")
    tab.click("Next: forecast")
    methods = {"Auto", "SINDy", "EquivSINDy-c"}
    assert methods <= {trace["name"] for trace in tab.traces("forecast-error")}
    t, drawn = tab.drawn("forecast-0", "Auto")

    tab.click("Next: export")
    model = runpy.run_path(str(save(tab, "Script", tmp_path)))["results"]["auto"]
    with save(tab, "Forecasts", tmp_path).open(encoding="utf-8-sig") as file:
        table = np.array([row[1:] for row in csv.reader(file) if row[0] == "Auto"], float)
    times, states = table[:, 0], table[:, 1:3]
    assert np.interp(t, times, states[:, 0]) == pytest.approx(drawn, abs=1e-3 * np.ptp(drawn))
    assert model.simulate(states[0], times) == pytest.approx(states, rel=1e-6)
    tab.page.goto(save(tab, "HTML report", tmp_path).as_uri())
    tab.page.locator(".js-plotly-plot .main-svg").last.wait_for(state="attached")
    assert tab.page.locator(".js-plotly-plot").count() == 3 + len(methods)  # with the residuals
    assert f"{abs(next(iter(model.coefficients[0].values()))):.4g}" in tab.page.inner_text("body")


def test_an_upload_is_explained_and_stays_with_its_user(tab, browser, app_url, tmp_path):
    t = np.linspace(0, 20, 200)
    x = np.exp(-0.1 * t) * [np.cos(t), np.sin(t)]
    x += 0.01 * np.random.default_rng(0).normal(size=x.shape)
    file = tmp_path / "mine.csv"
    header = "t,**a** <i>$x$</i>,www.b :smile:"
    np.savetxt(file, np.column_stack([t, *x]), delimiter=",", header=header, comments="")

    tab.open("data")
    tab.click("Upload a file")
    tab.upload(file)
    tab.wait_for("1 run, 200 samples. The smooth")
    assert "**a** <i>$x$</i>" in tab.main.locator(".ytitle").first.text_content()
    tab.go("Symmetry")
    tab.click("Rotation")
    assert "20 → 4" in tab.text and "Supported" in tab.text
    assert "**a** <i>$x$</i>" in tab.main.get_by_test_id("stAlert").inner_text()
    assert tab.main.get_by_role("link").count() == 0
    tab.go("Forecast")
    tab.wait_for("Error on held-out data")
    assert named(tab.traces("forecast-error"), "Auto")[1].max() < 0.01

    with Tab(browser, app_url) as other:
        other.open("data")
        assert "Damped oscillator: 1 run" in other.text
        assert "mine.csv" not in other.page.inner_text("body")


def test_a_deep_link_as_the_servers_first_request(browser, tmp_path):
    bare = [
        sys.executable,
        "-m",
        "streamlit",
        "run",
        str(ROOT / "app.py"),
        "--server.headless=true",
    ]
    command = [*bare, "--server.address=127.0.0.1", "--server.port"]
    with running_app(tmp_path, command) as url, Tab(browser, url) as tab:
        tab.open("symmetry")
        assert "Find equations" in tab.page.get_by_test_id("stSidebarNav").inner_text()
        tab.click("Rotation")
        tab.click("Uniform scaling")
        assert "12 → 4" in tab.text
    assert "Traceback" not in (tmp_path / "server.log").read_text()


def test_clicking_a_rival_puts_it_in_the_comparison(tab):
    tab.open("discover")
    tab.click("Rival models")
    chart = tab.page.locator(".st-key-rivals-auto")
    chart.scroll_into_view_if_needed()
    chart.locator(".scatterlayer .point").last.click(force=True)
    tab.main.get_by_text("picked from the rivals").wait_for(state="attached")
    assert tab.text.count("Right form") == 1


@pytest.mark.parametrize(
    ("system", "size", "dark"),
    [("SEIR", (1280, 720), False), ("Lorenz", (1920, 1080), True), (None, (1366, 768), True)],
)
def test_nothing_overflows_and_every_axis_is_labelled(browser, app_url, system, size, dark):
    with Tab(browser, app_url, size, dark) as tab:
        tab.open("data")
        if system:
            tab.choose("System", system)
            tab.click("One run only")
        else:
            tab.click("Type equations")
            tab.fill("Equations", "N' = N - N^2/3")
        for page in ("Data", "Symmetry", "Discover", "Forecast", "Export", "Study"):
            tab.go(page)
            assert tab.page.evaluate(OVERFLOWING) == 0, page
            assert tab.page.evaluate(UNLABELLED) == 0, page
        assert not tab.outside_requests


def test_a_chart_is_saved_in_the_chosen_format(tab):
    for choice, signature in (("SVG", b"<svg"), ("PNG", b"\x89PNG")):
        tab.open("export")
        tab.click(choice)
        tab.go("Data")
        chart = tab.page.locator(".st-key-phase-portrait")
        chart.hover()
        with tab.page.expect_download() as started:
            chart.locator(".modebar-btn[data-title^=Download]").click()
        assert started.value.suggested_filename == f"phase-portrait.{choice.lower()}"
        assert started.value.path().read_bytes().startswith(signature)


def test_a_link_holds_the_horizon_that_was_just_set(tab):
    tab.open("forecast?system=oscillator&runs=1&methods=sindy&horizon=2")
    tab.slide("Horizon", 1)
    tab.page.get_by_text("Save, open, share").click()
    tab.settle()
    assert "horizon=2.25" in tab.page.get_by_test_id("stPopoverBody").inner_text()


def test_a_card_is_edited_and_the_new_one_stands_beside_it(tab):
    tab.open("discover?system=oscillator&runs=1&noise=0.02&methods=auto")
    tab.click("Edit this model")
    editor = tab.main.get_by_role("textbox", name="Your model")
    assert "x1' =" in editor.input_value()
    editor.fill("x1' = -k*x1 - x2 + ?")
    tab.click("Fit")
    card = tab.main.locator("[data-slot=card-model]")
    card.locator(".constants", has_text="k").wait_for()
    assert "Right form" in card.inner_text()
    assert tab.drawn("replay-1", "Your model") == pytest.approx(
        tab.drawn("replay-1", "Auto"), abs=0.03
    )


@pytest.mark.parametrize(
    ("path", "conclusion"),
    [
        ("", ".tally"),
        ("symmetry", "[data-testid=stAlert]"),
        ("discover?system=oscillator&runs=1&methods=auto,sindy,equiv-sindy-c", ".cards .heading"),
        ("forecast", ".takeaway"),
        ("lesson_unknowns", ".takeaway"),
    ],
)
def test_pictures_and_conclusion_are_on_a_projectors_first_screen(
    browser, app_url, path, conclusion
):
    with Tab(browser, app_url, (1280, 720)) as tab:
        tab.open(path)
        for selector in (conclusion, ".stage .room"):
            boxes = [one.bounding_box() for one in tab.main.locator(selector).all()]
            assert max(box["y"] + box["height"] for box in boxes) <= 720
