"""Exports of laboratory programs, simulated here, are read as their makers meant them."""

import numpy as np
import pytest

from engine import load

T = np.arange(40) * 0.25
X = (20 + 60 * np.exp(-0.3 * T)).round(4)
Y = (5 + np.sin(1 + T)).round(4)


def text(header, *columns, row=None):
    row = row or ",".join(["{}"] * len(columns))
    return "\n".join([header, *map(row.format, *columns)]).strip().encode()


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time (ms),Position [mm],u {V}", None),
        ("t / ms,x/mm,u in V", None),
        ("time_ms,x_mm,input_V", None),
        ("t,x,u\nms,mm,V", None),
        ("t,x,u\n(ms),[mm],V", None),
        ("t,x,u", "{} ms,{}mm,{} V"),
    ],
)
def test_units_come_from_names_rows_and_cells(header, row):
    data = load(text(header, T, X, Y, row=row), names=["h"], inputs=[2])
    assert (data.time_unit, list(data.units.values())) == ("ms", ["mm", "V"])


def test_a_silent_file_has_no_units_and_dates_have_theirs():
    data = load(text("t,x(t),y_m", T, X, Y))
    assert (data.time_unit, data.units) == (None, {"x(t)": None, "y_m": None})
    assert data.run_names == [None]
    assert load(b"date,x\n2024-01-01,1\n2024-01-03,4\n").time_unit == "day"
    assert load(text("Year,x (furlongs)", T, X)).units == {"x (furlongs)": "furlongs"}


@pytest.mark.parametrize(
    ("labels", "names"), [(("hot", "cold"), ["hot", "cold"]), ((3, 7), ["trial 3", "trial 7"])]
)
def test_runs_are_named_by_their_labels(labels, names):
    content = text("trial,t,x", np.repeat(labels, 40), np.tile(T, 2), np.r_[X, Y])
    assert load(content).run_names == names
    assert load(content, only_runs=2).run_names == names[1:]
