"""A student goes through the lessons and on into the app."""

import numpy as np


def runners(tab):
    return [tab.drawn("right", place) for place in (-6, -3)]


def test_from_the_first_lesson_to_the_app(tab):
    tab.open("lesson_symmetry")
    assert np.allclose(*runners(tab), atol=0.002)
    tab.main.get_by_role("slider", name="Time").fill("0.5")
    assert not np.allclose(*runners(tab), atol=0.3)
    tab.click("▶ Play")
    tab.wait_for("▶ Play")
    assert np.allclose(*runners(tab), atol=0.002)
    tab.click("Stretch")
    tab.wait_for("No longer a solution")
    assert not np.allclose(*runners(tab), atol=0.01)
    tab.page.get_by_text("Save, open, share").click()
    tab.settle()
    link = tab.page.get_by_test_id("stPopoverBody").locator("code").inner_text()
    assert link.startswith(f"{tab.url}/lesson_symmetry?") and "move=Stretch" in link
    tab.page.keyboard.press("Escape")

    tab.click("Next lesson")
    tab.wait_for("Your field is symmetric")
    before = tab.drawn("left", "Your solution")
    tab.page.mouse.click(*tab.point("right", 0.5, 0.2))
    tab.settle()
    assert not np.allclose(tab.drawn("left", "Your solution"), before)
    assert np.allclose(tab.drawn("right", "Your β").ravel(), [-0.1, -0.9], atol=0.01)

    for words in ("Finite differences find the right terms", "The constraint does harm"):
        tab.click("Next lesson")
        tab.wait_for(words)
    tab.click("Next lesson")
    tab.wait_for("Found: Sign flip")
    tab.click("Open in the app")
    tab.wait_for("Use this")
    assert "Sign flip of x1, x2" in tab.text


def test_open_in_the_app_works_while_a_lesson_fills_in(tab):
    for seed in range(100, 400, 100):  # new draws, which the server has not computed yet
        tab.page.goto(f"{tab.url}/lesson_noise?lesson_noise.seed={seed}")
        tab.main.get_by_text("Open in the app").locator("visible=true").first.click()
        tab.page.wait_for_url(lambda url: "lesson" not in url)
        tab.main.get_by_role("heading", name="Discover").first.wait_for()
