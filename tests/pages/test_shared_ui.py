import base64
import json
import threading

import numpy as np
import pytest

from engine.methods.registry import METHODS
from pages.ui.charts.colours import method_colour
from pages.ui.charts.figures import thin, thin_curve
from pages.ui.shell import background
from pages.ui.shell.cache import BoundedCache
from pages.ui.stage.plot import Axis, Plot
from pages.ui.widgets.text import chart_text, plain


def test_the_cache_drops_the_least_recently_used():
    cache = BoundedCache(2)
    for key in "abac":
        cache.get(key, lambda: "first")
    assert cache.get("a", lambda: "second") == "first"
    assert cache.get("b", lambda: "second") == "second"


def test_the_cache_is_bounded_by_weight_but_keeps_the_newest():
    cache = BoundedCache(10, weight=5, weigh=len)
    cache.get("small", lambda: "abc")
    cache.get("large", lambda: "abcdefg")
    assert cache.get("large", lambda: "") == "abcdefg"
    assert cache.get("small", lambda: "") == ""


def test_markup_is_escaped():
    assert plain("![a](b) $x$ *y*\n# z") == r"!\[a\](b) \$x\$ \*y\* # z"
    assert "://" not in plain("http://host")
    assert chart_text("<b>") == "&lt;b&gt;"


def test_thinning_keeps_both_ends():
    assert list(thin(np.arange(1001), 3)) == [0, 500, 1000]


def test_arrows_point_along_the_field_and_skip_its_poles():
    plot = Plot(Axis("x", 0, 1), Axis("y", 0, 1))
    plot.arrows(np.array([[0.5, 0.5], [1.0, 1.0]]), np.array([[0.0, 2.0], [np.inf, 0.0]]))
    steps = np.frombuffer(base64.b64decode(json.loads(plot.layers[0])["points"]), "<i2")
    (tail, head), at_pole = steps.reshape(2, 2, 2)
    assert tail[0] == head[0] and tail[1] < head[1]
    assert np.array_equal(*at_pole)


def test_work_that_nobody_waits_for_is_skipped_until_it_is_asked_for_again(monkeypatch):
    worker, gate = background.Worker(4), threading.Event()
    slow, later = worker.task("slow", gate.wait), worker.task("later", lambda: 1 / 0)
    assert background.begin([slow, later], patient=False) == [slow, later]
    monkeypatch.setattr(background, "_ABANDONED_SECONDS", 0.0)
    gate.set()
    later._future.result()
    assert not later.done
    monkeypatch.setattr(background, "PATIENCE_SECONDS", None)
    assert background.begin([later]) == []
    with pytest.raises(ZeroDivisionError):
        _ = later.value


def test_every_method_has_a_colour_of_its_own():
    assert len({method_colour(name) for name in METHODS}) == len(METHODS)


def test_a_thinned_curve_stays_within_a_pixel_and_keeps_where_it_diverges():
    t = np.linspace(0, 200, 5000)
    points = np.column_stack([t, np.exp(-0.05 * t) * np.cos(t)])
    few = thin_curve(points)
    assert len(few) < 1000
    assert np.abs(np.interp(t, *few.T) - points[:, 1]).max() < 0.003
    points[3333:, 1] = np.nan
    few = thin_curve(points)
    assert few[np.isfinite(few[:, 1])][-1, 0] == t[3332]
