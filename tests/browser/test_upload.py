"""A user brings a file with no time column, mends that, and corrects a role."""

import numpy as np


def test_a_messy_file_is_mended_on_the_page(tab, tmp_path):
    t = np.arange(60) * 0.1
    rows = [f"{np.cos(s):.4f};{np.sin(s):.4f};ok".replace(".", ",") for s in t]
    rows[5] = "n/a;0,4794;ok"
    path = tmp_path / "bench.csv"
    path.write_text("\r\n".join(["Bench test", "**x**;<i>θ</i>;note", *rows]), encoding="utf-16")
    tab.open("data")
    tab.click("Upload a file")
    tab.upload(path)
    tab.wait_for("No column looks like time")
    tab.fill("Step", 0.5)
    tab.wait_for("1 missing value: 1 in '**x**'")
    assert "semicolon" in tab.text and "Ignored 'note'" in tab.text
    assert max(max(trace["x"]) for trace in tab.traces("time-series")) == 29.5
    assert "<i>θ</i>" in tab.text
    tab.main.get_by_role("combobox", name="θ").scroll_into_view_if_needed()
    tab.settle()
    tab.choose("θ", "input")
    tab.go("Home")
    tab.go("Data")
    tab.wait_for("bench.csv: 1 run")
    assert "Reset roles" in tab.text and "a step of 0.5" in tab.text


def test_a_drag_sets_the_window_and_a_second_file_replaces_the_first(tab, tmp_path):
    t = np.linspace(0, 10, 101)
    for name, rate in (("first", 0.2), ("second", 0.5)):
        table = np.c_[t, np.exp(-rate * t)]
        np.savetxt(tmp_path / f"{name}.csv", table, delimiter=",", header="t,x", comments="")
    tab.open("data")
    tab.click("Upload a file")
    tab.upload(tmp_path / "first.csv")
    tab.wait_for("101 samples. The smooth")
    box, mouse = tab.main.locator(".st-key-time-series .nsewdrag").bounding_box(), tab.page.mouse
    mouse.move(box["x"] + 0.25 * box["width"], box["y"] + 30)
    mouse.down()
    mouse.move(box["x"] + 0.75 * box["width"], box["y"] + 30, steps=4)
    mouse.up()
    tab.wait_for("Use it all")
    smoothed = next(trace for trace in tab.traces("time-series") if trace["name"] == "Smoothed")
    assert np.allclose([min(smoothed["x"]), max(smoothed["x"])], [2.3, 7.7], atol=0.4)

    tab.upload(tmp_path / "second.csv")
    tab.wait_for("second.csv: 1 run, 101 samples")
    assert "first.csv" not in tab.page.inner_text("body")
