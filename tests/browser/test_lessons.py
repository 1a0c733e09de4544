"""A student goes through the lessons and on into the app."""

import numpy as np

_RUNNERS = """plot => plot._fullData.slice(-2).map(runner => [runner.x[0], runner.y[0]])"""


def test_from_the_first_lesson_to_the_app(tab):
    tab.open("lesson_symmetry")
    routes = tab.page.locator(".st-key-lesson-routes .js-plotly-plot")
    ends = routes.evaluate(_RUNNERS)
    assert np.allclose(*ends)
    tab.main.get_by_text("▶ Play").click(force=True)
    for apart in ("> 0.3", "< 1e-6"):
        tab.page.wait_for_function(
            f"plot => {{ const [a, b] = ({_RUNNERS})(plot); return Math.abs(a[1]-b[1]) {apart} }}",
            arg=routes.element_handle(),
        )
    tab.click("Stretch")
    tab.wait_for("No longer a solution")
    assert not np.allclose(*routes.evaluate(_RUNNERS), atol=0.01)

    tab.click("Next lesson")
    tab.wait_for("Your field is symmetric")
    before = tab.traces("lesson-field")
    tab.slide("β₂", -1)
    assert tab.traces("lesson-field")[3]["y"] != before[3]["y"]

    for words in ("Finite differences find the right terms", "The constraint does harm"):
        tab.click("Next lesson")
        tab.wait_for(words)
    tab.click("Next lesson")
    tab.wait_for("Found: Sign flip")
    tab.click("Open in the app")
    tab.wait_for("Use this")
    assert "Sign flip of x1, x2" in tab.text
