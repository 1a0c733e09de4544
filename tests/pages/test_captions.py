"""What a picture shows and what is written beside it agree."""

import json
from dataclasses import replace

import numpy as np
import pytest

from engine.symmetry.laligan import load_symmetry
from pages.ui.charts.figures import axis
from pages.ui.lessons.approximate import _orbits_caption
from pages.ui.lessons.planes import plane, rings
from pages.ui.shell.navigation import ROOT
from pages.ui.stage.plot import Plot


def test_lesson_four_says_when_fits_leave_the_chart():
    chart, orbits = plane((-2, 2), (-2, 2)), np.zeros((4, 10, 2))
    assert "leave" not in _orbits_caption(chart, orbits)
    orbits[0, -1], orbits[1, -1] = 3.0, np.nan
    assert "2 of the 4 fits leave the chart" in _orbits_caption(chart, orbits)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_learned_generator_is_drawn_in_the_direction_of_its_formula(sign):
    learned, points = load_symmetry(ROOT / "assets/lessons/hopf-learned.json"), rings(1.0)
    facing = replace(learned, algebra=sign * learned.algebra).facing_formula(points)
    assert (facing.field(points) * learned.closed_form.field(points)).sum(axis=-1).min() > 0


def test_a_log_axis_is_labelled_with_plain_numbers():
    assert axis("Error", type="log")["tickformat"] == "~g"


def test_a_box_has_twelve_edges_and_names_its_axes():
    box = Plot.plane("abc", np.array([[0.0, 0, 0], [1, 2, 3]]))
    edges, *labels = map(json.loads, box.layers)
    assert len(edges["heights"]) == 12 * 3 * 2 * 4 / 3  # two ends and a gap, as base 64
    assert [layer["texts"][1] for layer in labels] == ["a", "b", "c"]
