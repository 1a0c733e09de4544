"""Which column is what, and how rows become runs."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from engine import InputError, load


def table(header, *columns, **options):
    rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    return load(("data.csv", "\n".join([header, *rows]).encode()), **options)


def wave(t):
    return np.sin(1 + 1.7 * np.asarray(t, dtype=float)).round(6)


def timed(cells, header="time,x", **options):
    return table(header, cells, wave(range(len(cells))), **options)


T = np.arange(20) * 0.5
X = wave(T)


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%Y", "%Y%m%d"),
        *('"%B %d, %Y"', "%a %d %b %y", "%Y年%m月%d日", "%Y-%m-%dT00:00:00Z"),
    ],
)
def test_dates_count_in_days(form):
    days = [0, 1, 3, 10, 30, 45, 400]
    cells = [(datetime(2024, 1, 25) + timedelta(day)).strftime(form) for day in days]
    assert timed(cells, "Date,x").t[0].tolist() == days


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d %H:%M:%S.%f", "%Y-%m-%dT%H:%M:%S.%f+02:00", "%d/%m/%Y %I:%M:%S.%f %p"),
        *("%H:%M:%S.%f", '"%H:%M:%S,%f"', "%M:%S.%f"),
    ],
)
def test_moments_count_in_seconds_past_midnight(form):
    seconds = [0, 0.001, 30.5, 61, 120.25, 300]
    start = datetime(2024, 3, 31, 23, 59)
    data = timed([(start + timedelta(seconds=s)).strftime(form) for s in seconds])
    np.testing.assert_allclose(data.t[0], seconds, atol=1e-9)


def test_offsets_undo_summer_time():
    cells = ["2024-10-27 02:30+02:00", "2024-10-27 02:00+01:00", "2024-10-27 02:30+01:00"]
    assert timed(cells, time_unit="hours").t[0].tolist() == [0, 0.5, 1]
    odd = [cell.replace("-", "/") for cell in cells]
    assert timed(odd, time_unit="minutes").t[0].tolist() == [0, 30, 60]


def test_time_in_several_columns():
    clock = ["23:00:00", "00:00:00", "02:00:00"]
    days = ["2024-01-31", "2024-02-01", "2024-02-01"]
    assert table("Date,Time,x", days, clock, X[:3]).t[0].tolist() == [0, 3600, 10800]
    spaced = "time x\n" + "".join(map("{} {} {}\n".format, days, clock, X))
    data = load(spaced.encode())
    assert (data.names, data.t[0].tolist()) == (["x"], [0, 3600, 10800])
    monthly = table("year,month,x", [2023, 2024, 2024], [12, 1, 2], X[:3])
    assert (monthly.names, monthly.t[0].tolist()) == (["x"], [0, 31, 62])


def test_ambiguous_dates_are_asked_about():
    cells = ["01/02/2024", "01/03/2024", "01/04/2024"]
    with pytest.raises(InputError, match="'01/02/2024'.*day_first"):
        timed(cells)
    assert timed(cells, day_first=True).t[0].tolist() == [0, 29, 60]
    assert timed(cells, day_first=False).t[0].tolist() == [0, 1, 2]


def test_an_hourly_record_settles_the_order_of_day_and_month():
    cells = [
        (datetime(2024, 1, 5) + timedelta(hours=7 * k)).strftime("%d/%m/%Y %H:%M") for k in T * 2
    ]
    assert timed(cells, time_unit="hours").t[0].tolist() == (14 * T).tolist()


def test_numbers_stay_as_they_are():
    epoch = 1_700_000_000 + T
    np.testing.assert_array_equal(timed(epoch, "timestamp,x").t, [epoch])


@pytest.mark.parametrize("header", ["x,y", "x,T", "index,x"])
def test_without_time_the_step_is_asked_for(header):
    first = range(20) if header == "index,x" else np.exp(T / 3)
    with pytest.raises(InputError, match="'step'"):
        table(header, first, X)
    data = table(header, first, X, step=0.5)
    assert data.names == header.removeprefix("index,").split(",")
    np.testing.assert_array_equal(data.t, [T])


def test_a_row_of_gaps_keeps_its_place_when_time_is_a_step():
    data = load(b"x,y\n1,2\nNaN,NaN\n3,5\n4,1\nMean,2\n", step=1)
    np.testing.assert_array_equal(data.x[0][:, 0], [1, np.nan, 3, 4])


def test_a_single_column():
    assert load(b"x\n1.5\n2.5\n2\n", step=2).x[0][:, 0].tolist() == [1.5, 2.5, 2]


def test_a_switch_can_be_an_input():
    columns = "t,x,valve", T, X, T > 4
    assert table(*columns).names == ["x"]
    np.testing.assert_array_equal(table(*columns, inputs="valve").inputs["valve"], [T > 4])


def test_temperature_is_not_time():
    assert table("T,t,x", 300 + T, T, X).names == ["T", "x"]
    assert table("day,T,x", T, 300 + np.exp(T), X).names == ["T", "x"]


@pytest.mark.parametrize(
    ("header", "options", "states", "inputs"),
    [
        ("t,x,u", {}, ["x"], ["u"]),
        ("t,x,u", {"inputs": []}, ["x", "u"], []),
        ("t,x,u", {"states": ["x", "u"]}, ["x", "u"], []),
        ("t,u,v", {}, ["u", "v"], []),
        ("t,u1,u2", {}, ["u1", "u2"], []),
        ("t,x,heat (W)", {"inputs": "heat"}, ["x"], ["heat (W)"]),
        ("t,x,y", {"states": [2, 1]}, ["y", "x"], []),
        ("t,x,y", {"ignore": "X", "names": ["z"]}, ["z"], []),
        ("", {"states": [2]}, ["x2"], []),
        ("", {"inputs": "x2"}, ["x1"], ["x2"]),
    ],
)
def test_states_and_inputs(header, options, states, inputs):
    data = table(header, T, X, wave(2 * T), **options)
    assert (data.names, list(data.inputs)) == (states, inputs)


@pytest.mark.parametrize("header", ["run,t,x", "Patient ID,t,x", "site,t,x", ""])
@pytest.mark.parametrize("labels", [(2, 1), ("b", "a")])
@pytest.mark.parametrize("interleaved", [False, True])
def test_runs_by_a_column(header, labels, interleaved):
    order = np.arange(40).reshape(2, 20).T.ravel() if interleaved else np.arange(40)
    columns = [np.repeat(labels, 20), np.tile(T, 2), np.concatenate([X, -X])]
    data = table(header, *(column[order] for column in columns))
    np.testing.assert_array_equal(data.t, [T, T])
    np.testing.assert_array_equal(data.x, [X[:, None], -X[:, None]])


def test_runs_labelled_on_their_first_row_only():
    labels = ["A", *[""] * 9, "B", *[""] * 9]
    assert [len(t) for t in table("run,t,x", labels, T, X).t] == [10, 10]


@pytest.mark.parametrize("starts", [(0, 0, 0), (0.1, 0.3, 0.2)])
def test_runs_by_time_starting_again(starts):
    runs = [start + T[:count] for start, count in zip(starts, (7, 20, 12), strict=True)]
    data = timed(np.concatenate(runs))
    assert [t.tolist() for t in data.t] == [t.tolist() for t in runs]
    assert "2 places" in data.notes[0]


@pytest.mark.parametrize(
    "order",
    [
        np.arange(20)[::-1],
        np.random.default_rng(0).permutation(20),
        np.r_[0:5, 6, 5, 7:20],
        np.r_[0:3, 15, 3:15, 16:20],
        np.r_[1:20, 0],
        np.r_[1:10, 0, 10:20],
        np.r_[10:20, 0:10],
    ],
)
def test_rows_out_of_order_are_sorted(order):
    data = table("t,x", T[order], X[order])
    np.testing.assert_array_equal(data.t, [T])
    np.testing.assert_array_equal(data.x, [X[:, None]])
    assert "in the wrong order" in data.notes[0]


def test_repeated_times_are_merged_and_counted():
    data = table("t,x", [0, 1, 1, 2, 2, 3, 4], [5, 1, 1, 2, 4, 7, 8])
    assert data.x[0][:, 0].tolist() == [5, 1, 3, 7, 8]
    assert [note.split()[:2] for note in data.notes] == [["Merged", "1"], ["Averaged", "1"]]


def test_rows_that_share_times_and_keep_their_distance_are_runs():
    columns = np.repeat(T, 2), np.column_stack([X, 3 * X]).ravel()
    assert table("t,x", *columns).run_count == 2
    np.testing.assert_allclose(table("t,x", *columns, repeats="mean").x[0][:, 0], 2 * X)
    np.testing.assert_allclose(table("t,x", *columns, repeats="runs").x[1][:, 0], 3 * X)


def test_a_long_table_has_a_state_for_each_name():
    columns = np.tile(T, 2), np.repeat(["prey", "predator"], 20), np.concatenate([X, -X])
    data = table("time,variable,value", *columns)
    assert data.names == ["prey", "predator"]
    np.testing.assert_array_equal(data.x, [np.column_stack([X, -X])])


def test_runs_side_by_side():
    data = load(b"t,x,,t,x\n0,1,,0,5\n1,3,,2,6\n2,2,,,\n")
    assert [t.tolist() for t in data.t] == [[0, 1, 2], [0, 2]]
    assert [x[:, 0].tolist() for x in data.x] == [[1, 3, 2], [5, 6]]


def test_spreadsheet_serial_dates():
    assert timed([45296, 45297, 45300], "Date,x").t[0].tolist() == [0, 1, 4]
    unsure = timed([45296, 45297, 45300], "time,x")
    assert unsure.t[0][0] == 45296 and "spreadsheet dates" in unsure.notes[0]


def test_several_files_are_matched_by_name():
    data = load([("a.csv", b"t,x,y\n0,1,2\n1,3,4\n"), ("b.txt", b"Y;Time;X\n6;5;7\n8;6;9\n")])
    assert data.names == ["x", "y"]
    assert [x.tolist() for x in data.x] == [[[1, 2], [3, 4]], [[7, 6], [9, 8]]]


def test_a_column_that_one_file_lacks_is_a_gap():
    files = [("a.csv", b"t,x,y\n0,1,2\n1,3,4\n"), ("b.csv", b"t,x\n0,1\n1,3\n")]
    data = load(files)
    np.testing.assert_array_equal(data.x[1], [[1, np.nan], [3, np.nan]])
    assert (data.run_names, data.notes) == (
        ["a.csv", "b.csv"],
        ["The data has 2 missing values: 2 in 'y'."],
    )
    assert load(files, states=["x"]).run_count == 2


LONG = np.arange(60) * 0.5
TWICE = np.tile(LONG[:30], 2) + np.random.default_rng(0).uniform(0, 0.01, 60)


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ((np.arange(60) + 250) % 256, "a counter"),
        ([0.05] * 60, "constant"),
        (np.repeat([2.5, 4.5], 30), "constant within each run"),
        ([70, *[""] * 29, 82, *[""] * 29], "constant within each run"),
        ([2500, 4e-6, "CH1", 5, *[""] * 56], "a few cells of settings"),
    ],
)
def test_columns_that_are_no_states_are_noted(cells, reason):
    data = table("t,x,other", TWICE, wave(LONG), cells)
    assert (data.names, data.inputs, data.run_count) == (["x"], {}, 2)
    assert any(note.startswith(f"Ignored 'other' ({reason}") for note in data.notes)
    assert table("t,other", LONG, cells).names == ["other"]


@pytest.mark.parametrize(
    "cells",
    [
        np.round(20 + 10 * (1 - np.exp(-LONG / 9))),
        np.repeat([20.4, 20.5, 20.4], 20),
        [50, 20, 5, *[0] * 57],
        [k if k % 20 == 0 else "" for k in range(60)],
    ],
    ids=["coarse", "flickering", "dying out", "seldom measured"],
)
def test_dull_states_stay_states(cells):
    assert table("t,x,y", LONG, wave(LONG), cells).names == ["x", "y"]


def test_a_step_is_an_input_and_holds_from_its_own_time():
    t = np.sort(np.r_[LONG, 10])
    data = table("t,x,power", t, wave(t), 50 * (np.arange(61) > 20))
    np.testing.assert_array_equal(data.inputs["power"], [50 * (LONG >= 10)])


def test_a_number_that_goes_up_at_each_restart_is_the_run():
    data = table("Drop #,t,x", np.repeat([1, 2], 30), TWICE, wave(LONG))
    assert (data.names, data.run_count) == (["x"], 2)
    assert "'Drop #' as the run" in data.notes[0]


def test_a_parameter_is_an_input_with_one_value_a_run():
    columns = "t,x,dose", TWICE, wave(LONG), [2.5, *[""] * 29, 4, *[""] * 29]
    data = table(*columns, parameters="dose")
    np.testing.assert_array_equal(data.inputs["dose"], [[2.5] * 30, [4] * 30])
    with pytest.raises(InputError, match="'x' has 30 values in run 1"):
        table(*columns, parameters="x")


@pytest.mark.parametrize("run", [None, []])
def test_a_parameter_tells_interleaved_runs_apart(run):
    columns = "t,x,dose", np.repeat(T, 2), wave(range(40)), [5, 9] * 20
    data = table(*columns, parameters="dose", run=run)
    np.testing.assert_array_equal(data.inputs["dose"], [[5] * 20, [9] * 20])


@pytest.mark.parametrize(("name", "value"), [("Ts", 0.5), ("Sample rate (Hz)", 2)])
@pytest.mark.parametrize("chosen", [False, True])
def test_a_column_may_state_the_step(name, value, chosen):
    data = table(f"x,{name}", X, [value, *[""] * 19], time=name if chosen else None)
    assert (data.names, data.t[0].tolist()) == (["x"], T.tolist())


@pytest.mark.parametrize("form", ["{} Run #{}", "Run {1}: {0}", "{}_trial{}"])
def test_numbered_runs_side_by_side(form):
    header = ",".join(form.format(name, run) for run in (1, 2) for name in ("Time", "a", "b"))
    columns = header, T, X, 2 * X, 2 * T, -X, 3 * X
    data = table(*columns)
    assert data.names == ["a", "b"]
    np.testing.assert_array_equal(data.t, [T, 2 * T])
    for choice in ({"states": form.format("a", 2)}, {"states": "a", "only_runs": 2}):
        alone = table(*columns, **choice)
        np.testing.assert_array_equal([alone.t[0], alone.x[0][:, 0]], [2 * T, -X])
    with pytest.raises(InputError, match="no run '3'"):
        table(*columns, only_runs=[3])


@pytest.mark.parametrize(
    ("top", "name"),
    [("gain, rate\n2, 100", "x1"), ("rate: 100 Hz", "x1"), ("rate=100\nAngle, deg", "Angle, deg")],
)
def test_settings_above_one_column_are_noted_and_are_not_its_name(top, name):
    data = table(top, X, step=1)
    assert (data.names, data.x[0][:, 0].tolist()) == ([name], X.tolist())
    assert "above the data" in data.notes[0]


def test_columns_by_a_word_of_their_name_or_in_a_list_with_commas():
    columns = 't,"Spin x (a, b)","Spin, z"', T, X, -X
    assert (
        table(*columns, states="z").names == table(*columns, states="Spin, z").names == ["Spin, z"]
    )
    assert table(*columns, states="z,Spin x (a, b)").names == ["Spin, z", "Spin x (a, b)"]
    with pytest.raises(InputError, match="Unknown column 'Spin'"):
        table(*columns, states="Spin")


def test_an_infinite_time_begins_no_run():
    t = np.where(np.arange(60) == 19, np.inf, LONG)
    data = table("t,x,power", t, wave(LONG), 50 * (np.arange(60) >= 20))
    assert (data.run_count, list(data.inputs)) == (1, ["power"])


def test_repairs_in_several_runs_add_up_to_one_note():
    t = [0, 1, 1, 2, 3, 4] * 3
    data = table("run,t,x", np.repeat([1, 2, 3], 6), t, wave(range(18)))
    assert data.notes == ["Averaged 3 rows into others with the same time."]
