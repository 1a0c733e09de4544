"""Exports of laboratory programs, simulated here, are read as their makers meant them."""

import io
import struct

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

from engine import InputError, load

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


def same(data, times, *runs):
    """Each run is a list of columns."""
    assert data.run_count == len(runs)
    for t, x, time, columns in zip(data.t, data.x, times, runs, strict=True):
        np.testing.assert_allclose(t, time, atol=1e-9)
        np.testing.assert_allclose(x, np.transpose(columns), rtol=1e-6)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("Run 1: Time (s),Run 1: T (°C),Latest: Time (s),Latest: T (°C)", ["Run 1", "Latest"]),
        ("Hot: Time (s),Hot: T (°C),Cold cup: Time (s),Cold cup: T (°C)", ["Hot", "Cold cup"]),
        ("Trial 1,,Trial 2,\nt,T (°C),t,T (°C)", ["Trial 1", "Trial 2"]),
        ("t,T (°C),t,T (°C)", ["Run 1", "Run 2"]),
    ],
)
def test_runs_side_by_side_keep_their_own_clocks(header, names):
    data = load(text(header, T, X, [*(2 * T[:30]), *[""] * 10], [*Y[:30], *[""] * 10]))
    same(data, [T, 2 * T[:30]], [X], [Y[:30]])
    assert (data.names, data.run_names) == (["T (°C)"], names)


@pytest.mark.parametrize(
    "header",
    [
        "mass A,,mass B,\nt,x,t,x",
        "t1,x1,t2,x2",
        "time,x,time,y",
        "Time (s),x,Time (s).1,y",
        "A_time,A_x,B_time,B_x",
        "Cart 1: Time,Cart 1: x,Cart 2: Time,Cart 2: x",
        "Force: Time,Force: F,Motion: Time,Motion: x",
    ],
)
@pytest.mark.parametrize("delay", [0, 0.1, 1])
def test_bodies_side_by_side_keep_their_own_clocks(header, delay):
    data = load(text(header, T, X, T + delay, Y))
    assert (data.run_count, data.dimension) == (1, 2)
    for series, t, values in zip(data.x[0].T, (T, T + delay), (X, Y), strict=True):
        np.testing.assert_allclose(data.t[0][np.isfinite(series)], t)
        np.testing.assert_array_equal(series[np.isfinite(series)], values)
    same(load(text(header, T, X, T + delay, Y), side_by_side="runs"), [T, T + delay], [X], [Y])


def test_clocks_that_stand_together_are_matched_by_name():
    data = load(text("t_a,t_b,x_a,x_b", T, T + 20, X, Y))
    np.testing.assert_array_equal(data.x[0][40:, 1], Y)


@pytest.mark.parametrize(
    ("header", "second"),
    [("t,x,time_ms,y", 1000 * T), ("t,x,timestamp,y", T + 1.7e9), ("t,x,minutes,y", T / 60)],
)
def test_the_same_clock_in_other_units_is_no_body(header, second):
    np.testing.assert_array_equal(load(text(header, T, X, second, Y)).x, [np.c_[X, Y]])


@pytest.mark.parametrize("name", ["N_t", "T", "doubling time", "Heater T"])
def test_a_rising_state_is_no_clock(name):
    same(load(text(f"t,{name},y", T, 100 - X, Y)), [T], [100 - X, Y])


NOISY = (X + 0.3 * np.random.default_rng(0).normal(size=(3, 40))).round(3)


@pytest.mark.parametrize(
    "names", ["rep1,rep2,rep3", "OD Replicate A,OD Replicate B,OD Replicate C", "A1,A2,A3", "T,T,T"]
)
def test_replicate_columns_are_runs(names):
    content = text(f"time,{names}", T, *NOISY)
    same(load(content), [T] * 3, *NOISY[:, None])
    assert load(content, side_by_side="states").dimension == 3


def test_numbered_columns_that_differ_stay_states():
    assert load(text("t,x1,x2", T, NOISY[0], NOISY[1] + 2)).names == ["x1", "x2"]


def test_the_summary_of_replicates_is_no_state():
    content = text("t,rep1,rep2,rep3,mean,sd", T, *NOISY, NOISY.mean(0), NOISY.std(0))
    same(load(content), [T] * 3, *NOISY[:, None])


def test_replicate_rows_are_all_used():
    data = load(text("t,x", np.repeat(T, 3), NOISY.T.ravel()))
    same(data, [T], [NOISY.mean(axis=0)])
    np.testing.assert_allclose(data.uncertainties["x"], 0.3 / np.sqrt(3), rtol=0.15)


SD = (0.1 + 0.01 * T).round(4)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        *((f"t,T,{name},y", None) for name in ("T_sd", "σ_T", "SD", "Terr", "T std dev", "δT")),
        ("t,Mean T (K),Uncertainty in T (K),y", None),
        ("t,T,y,T_err", "{0},{1},{3},{2}"),
        ("t,T,y", "{},{} ± {},{}"),
        ("t,T,y", "{},({} +/- {}) K,{}"),
        ("t T y", "{} {} ± {} {}"),
        ("", "{};{}±{};{}"),
    ],
)
def test_an_uncertainty_weights_its_state(header, row):
    data = load(text(header, T, X, SD, Y, row=row))
    same(data, [T], [X, Y])
    assert list(data.uncertainties) == data.names[:1]
    np.testing.assert_array_equal(data.uncertainties[data.names[0]], [SD])


def test_uncertainties_can_be_relative_chosen_or_refused():
    relative = load(text("t,x,x error (%)", T, X, 10 * SD))
    np.testing.assert_allclose(relative.uncertainties["x"], [X * SD / 10])
    chosen = load(text("t,x,w", T, X, SD), uncertainties="w", names=["z"])
    np.testing.assert_array_equal(chosen.uncertainties["z"], [SD])
    assert load(text("t,x,x_sd", T, X, SD), uncertainties=[]).names == ["x", "x_sd"]
    assert load(text("t,x,error", T, X, Y - 5)).names == ["x", "error"]
    assert not load(text("t,x,y,y_sd", T, X, Y, SD), states="x").uncertainties


@pytest.mark.parametrize("count", [2, 3])
def test_a_magnitude_is_no_state(count):
    parts = np.array([np.sin(T), 2 * np.cos(1.3 * T), 0.5 + 0.1 * T**1.5])[:count]
    header = ",".join(["t", *"xyz"[:count], "Absolute"])
    length = np.linalg.norm(parts, axis=0)
    assert load(text(header, T, *parts.round(3), length.round(3))).dimension == count
    assert load(text(header, T, *parts, length + 0.1 * Y)).dimension == count + 1


@pytest.mark.parametrize("name", ["trial", "Trial #", "second_try", ""])
@pytest.mark.parametrize("labels", [(0, 1), (1, 0)])
@pytest.mark.parametrize("late", [0, 0.01])
def test_a_column_of_0_and_1_is_the_run(name, labels, late):
    header = name and f"t,x,{name}"
    data = load(text(header, np.r_[T, T + late], np.r_[X, Y], np.repeat(labels, 40)))
    same(data, [T, T + late], [X], [Y])
    assert not data.inputs


def test_trials_may_take_turns_at_unequal_times():
    t, x = np.c_[T, T + 0.01].ravel(), np.c_[X, Y].ravel()
    same(load(text("trial,t,x", [0, 1] * 40, t, x)), [T, T + 0.01], [X], [Y])


CLOCK = [f"10:15:{t:06.3f}" for t in T]


@pytest.mark.parametrize(
    ("top", "row", "names"),
    [
        ("", "t={0}, T={2}, H={3}", ["T", "H"]),
        ("5, H=3\nReady", "time:{0},x:{2},y:{3}", ["x", "y"]),
        ("", "Time = {0} s  Air temp = {2} °C\tHumidity: {3} %", ["Air temp", "Humidity"]),
        ("baud: 9600", "t: {0}\nx: {2}\ny: {3}", ["x", "y"]),
        ("", "{1} -> {2},{3}", ["x1", "x2"]),
        ("10:14:59.000 -> Ready", "{1} -> {2} {3}", ["x1", "x2"]),
        ("10:14:59.000 -> T,H", "{1} -> {2}, {3}", ["T", "H"]),
        ("", "{1} -> T={2} H={3}", ["T", "H"]),
        ("", "[{1}] x:{2}\ty:{3}", ["x", "y"]),
        ("", "{0}, x={2}, y={3}", ["x", "y"]),
    ],
)
def test_serial_logs(top, row, names):
    data = load(text(top, T, CLOCK, X, Y, row=row))
    known = np.isfinite(data.x[0][:, 0])
    same(data.select([(0, known)]), [T], [X, Y])
    assert data.names == names


def test_a_log_without_time_asks_for_the_step():
    content = text("", X, Y, row="x:{},y:{}")
    with pytest.raises(InputError, match="'step'"):
        load(content)
    same(load(content, step=0.25), [T], [X, Y])


def test_an_input_may_switch_twice_in_a_row():
    t = np.arange(200.0)
    power = np.repeat([0, 75, 48, 76, 14, 10, 0], [50, 30, 30, 30, 30, 1, 29])
    assert list(load(text("t,heater,x", t, power, np.sin(t / 9))).inputs) == ["heater"]


@pytest.mark.parametrize("header", ["", "stamp,a,b"])
def test_a_first_column_that_jitters_is_time(header):
    t = (np.arange(40) / 145).round(3) + 0.0005 * (np.arange(40) % 3)
    same(load(text(header, t, X, Y)), [t], [X, Y])


@pytest.mark.parametrize(
    "header", ["Observed,Time,Value", "Compound,Day,conc (mg/L)", "what,t,value"]
)
def test_a_long_table_with_replicates_has_a_state_for_each_name(header):
    names = np.repeat(["parent", "parent", "product"], 40)
    data = load(text(header, names, np.tile(T, 3), np.r_[NOISY[0], NOISY[1], Y]))
    same(data, [T], [NOISY[:2].mean(axis=0), Y])
    assert data.names == ["parent", "product"]
    assert load(text("treatment,t,value", names[40:], np.tile(T, 2), np.r_[X, Y])).run_count == 2


def saved(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def test_a_workbook_opens_on_a_sheet_with_time():
    book = openpyxl.Workbook()
    for row in [["Soil", "pH", "Moisture"], *zip(range(40), X, Y, strict=True)]:
        book.active.append(row)
    sheet = book.create_sheet("Decay")
    for row in [["Time", "x"], *zip(T[:8], X[:8], strict=True)]:
        sheet.append(row)
    same(load(saved(book.save)), [T[:8]], [X[:8]])


Z = X + 1j * Y


def complex_hdf5(buffer):
    with h5py.File(buffer, "w") as file:
        file["t"], file["z"] = T, np.rec.fromarrays([X, Y], names="real,imag")


@pytest.mark.parametrize(
    "write",
    [
        lambda buffer: np.savez(buffer, t=T, z=Z),
        lambda buffer: savemat(buffer, {"t": T, "z": Z}),
        lambda buffer: pd.DataFrame({"t": T, "z": Z}).to_csv(buffer, index=False),
        lambda buffer: np.savetxt(buffer, np.c_[T, Z], header="t z"),
        lambda buffer: buffer.write(text("t,z", T, X, Y, row="{},{} + {}i")),
        complex_hdf5,
    ],
)
def test_a_complex_signal_becomes_two_states(write):
    data = load(saved(write))
    same(data, [T], [X, Y])
    assert data.names == ["Re z", "Im z"]


FRAMES = [pd.DataFrame({"t": T, "x": values}) for values in (X, Y)]


@pytest.mark.parametrize(
    "frame",
    [
        pd.concat(FRAMES, keys=["a", "b"]),
        pd.concat(FRAMES, keys=[0, 1]),
        pd.concat(FRAMES, keys=["a", "b"], axis=1),
        pd.concat([frame.set_index("t") for frame in FRAMES], keys=["a", "b"]),
        pd.concat(FRAMES).set_index("t", drop=False),
        pd.concat(FRAMES).assign(packet=[bytes([255, k]) for k in range(80)]),
        pd.concat(FRAMES).assign(spectrum=[[1.5, k] for k in range(80)]),
    ],
)
def test_parquet_as_pandas_writes_it(frame):
    same(load(saved(frame.to_parquet)), [T, T], [X], [Y])


def test_packed_hdf5_is_unpacked():
    packed = np.where(T == 2, -32767, np.round((X - 50) / 0.01)).astype("i2")
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        file["t"], file["x"] = T, packed
        file["x"].attrs.update(scale_factor=[0.01], add_offset=50.0, _FillValue=packed[8])
    np.testing.assert_allclose(load(buffer).x[0][:, 0], np.where(T == 2, np.nan, X), atol=0.006)


def test_a_matlab_table_is_named_with_the_remedy():
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    start = saved(lambda buffer: savemat(buffer, {"a": np.arange(6, dtype="u4")}))
    texts = b"".join(element(1, word) for word in (b"results", b"MCOS", b"table"))
    table = element(14, element(6, struct.pack("<II", 17, 0)) + texts + start[128:])
    with pytest.raises(InputError, match="'results' holds a MATLAB table.*writetable"):
        load(start[:128] + table)


def test_a_name_typed_in_two_ways_is_one_state():
    names = ["Prey", *["prey"] * 39, *["fox"] * 39, ""]
    data = load(text("species,t,count", names, np.tile(T, 2), np.r_[X, Y]))
    same(data, [T], [X, [*Y[:-1], np.nan]])


@pytest.mark.parametrize("clock", [T, [""] * 40])
def test_a_run_that_was_never_recorded_is_left_out(clock):
    content = text("Run 1: t,Run 1: x,Run 2: t,Run 2: x", clock, [""] * 40, T, X)
    same(load(content), [T], [X])


@pytest.mark.parametrize("row", ['"t={0}"," x={2}"', '"{1} -> {2}"'])
def test_a_log_that_a_spreadsheet_saved(row):
    same(load(text("sep=,", T, CLOCK, X, row=row)), [T], [X])
