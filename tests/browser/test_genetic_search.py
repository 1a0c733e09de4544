"""A genetic search in a real browser: watch it, stop it, pick a model and forecast with it."""

import numpy as np


def test_a_stopped_search_keeps_its_front(tab):
    tab.open("discover")
    for method in ("Auto (ours)", "D-CODE"):
        tab.click(method)
    tab.click("Library of terms, threshold and other settings")
    tab.click("log")
    tab.fill("Generations", 100_000)
    tab.click("Library of terms, threshold and other settings")
    tab.main.get_by_role("button", name="Discover").click()
    tab.main.get_by_text("Best of each size").wait_for()
    front = tab.traces("front-D-CODE")[0]
    assert (np.diff(front["x"]) > 0).all() and (np.diff(front["y"]) < 0).all()

    tab.main.get_by_role("button", name="Stop").click()
    tab.wait_for("stopped early")
    assert "engine: DEAP" in tab.text and "exp log" in tab.text
    tab.click("Rival models")
    tab.main.get_by_role("combobox").last.scroll_into_view_if_needed()
    tab.settle()
    tab.choose("The model that stands for D-CODE", "2. Size")
    tab.wait_for("picked from the rivals")
    tab.go("Forecast")
    tab.main.get_by_role("heading", name="Forecast").first.wait_for()
    tab.wait_for("Error on test runs")
    assert "D-CODE: This model was picked" in tab.text
    assert tab.drawn("forecast-0", "D-CODE").size
