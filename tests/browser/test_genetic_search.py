"""A genetic search in a real browser: watch it, stop it, pick a model and forecast with it."""

import numpy as np


def test_a_stopped_search_keeps_its_front(tab):
    tab.open("discover")
    for method in ("Auto", "D-CODE"):
        tab.click(method)
    tab.click("Terms and settings")
    settings = tab.page.get_by_test_id("stPopoverBody")
    settings.get_by_text("log", exact=True).click()
    tab.settle()
    settings.get_by_label("Generations", exact=True).fill("100000")
    tab.page.keyboard.press("Enter")
    tab.settle()
    tab.page.keyboard.press("Escape")
    tab.main.get_by_role("button", name="Discover").click()
    tab.main.get_by_text("Best of each size").wait_for()
    front = tab.traces("front-D-CODE")[0]
    assert (np.diff(front["x"]) > 0).all() and (np.diff(front["y"]) < 0).all()

    tab.main.get_by_role("button", name="Stop").click()
    tab.wait_for("Search again with D-CODE")
    card = tab.main.locator("[data-slot=card-d-code]").text_content()
    assert all(words in card for words in ("stopped early", "ran in DEAP", "exp log"))
    tab.click("Rival models")
    tab.main.get_by_role("combobox").last.scroll_into_view_if_needed()
    tab.settle()
    tab.choose("The model that is used for D-CODE", "2. Size")
    assert "picked from the rivals" in tab.main.locator(".cards").text_content()
    tab.go("Forecast")
    tab.main.get_by_role("heading", name="Forecast").first.wait_for()
    tab.wait_for("Error on test runs")
    assert tab.drawn("forecast-0", "D-CODE").size
