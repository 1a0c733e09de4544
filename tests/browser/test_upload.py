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
