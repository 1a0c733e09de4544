"""The stage under a finger, a right click and a keyboard."""

import numpy as np

_OWN_START = "solutions from your start"


def touch(tab, *points):
    session = tab.page.context.new_cdp_session(tab.page)
    session.send("Emulation.setTouchEmulationEnabled", {"enabled": True})
    for number, (x, y) in enumerate(points):
        kind = "touchMove" if number else "touchStart"
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    tab.settle()


def press(tab, name, key="Enter"):
    """Go there with Tab alone."""
    label = "() => document.activeElement.ariaLabel ?? document.activeElement.innerText"
    for _ in range(150):
        tab.page.keyboard.press("Tab")
        said = tab.page.evaluate(label) or ""
        if name in said and len(said) < 150:
            tab.page.keyboard.press(key)
            return tab.settle()
    raise AssertionError(f"Tab never reaches {name}")


def test_a_swipe_scrolls_and_only_a_tap_or_a_left_click_picks_a_start(tab):
    tab.open("discover")
    x, y = tab.point("portrait", 0.3, 0.7)
    tab.page.mouse.click(x, y, button="right")
    touch(tab, *((x, y - 20 * step) for step in range(6)))
    assert tab.main.evaluate("main => main.scrollTop") > 0
    assert _OWN_START not in tab.text
    touch(tab, tab.point("portrait", 0.3, 0.7))
    tab.wait_for(_OWN_START)


def test_the_main_path_by_keyboard(tab):
    tab.open("data")
    press(tab, "Next:")
    press(tab, "Next:")
    press(tab, "See the model without this term")
    assert "What if" in tab.text
    assert tab.page.evaluate("document.activeElement.ariaLabel").startswith("Put this term back")
    assert tab.main.get_by_role("button", name="Save this picture").count()
    before = tab.drawn("replay-0", "Data")
    tab.main.get_by_role("slider", name="Noise").press("ArrowRight")
    tab.page.get_by_text("30% noise").wait_for()
    tab.settle()
    assert not np.allclose(tab.drawn("replay-0", "Data"), before, atol=0.01)
    press(tab, "Next:")
    press(tab, "Next:")
    assert tab.page.url.endswith("export")


def test_a_box_turns_with_a_drag_and_with_the_arrow_keys(tab):
    tab.open("discover?system=lorenz")
    box, views = tab.main.locator("svg.turns"), [tab.drawn("portrait", 0)]
    box.press("ArrowRight")
    views.append(tab.drawn("portrait", 0))
    box.drag_to(box, target_position={"x": 20, "y": 20})
    views.append(tab.drawn("portrait", 0))
    assert not any(np.allclose(views[k], views[k + 1], equal_nan=True) for k in (0, 1))
    assert _OWN_START not in tab.text
