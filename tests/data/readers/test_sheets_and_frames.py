"""xls, ods, Parquet and JSON, and the dates of workbooks."""

import io
import json
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from engine import InputError, load

T = np.arange(12) * 0.25
X = np.column_stack([np.cos(T), np.sin(2 * T)]).round(6)
FRAME = pd.DataFrame({"t": T, "x1": X[:, 0], "x2": X[:, 1]})
RECORDS = FRAME.to_dict("records")


def ods():
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'  # noqa: E501
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    rows = [list(FRAME), *FRAME.to_numpy().tolist()]
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        file.writestr("content.xml", f'<table:table table:name="Data">{body}</table:table>')
    return stream.getvalue()


def as_json(value):
    return json.dumps(value).encode()


SAME = {
    # Written with xlwt: a sheet of notes, then FRAME.
    "xls": Path(__file__).with_name("waves.xls").read_bytes,
    "ods": ods,
    "parquet": FRAME.to_parquet,
    "parquet with time as its index": FRAME.set_index("t").to_parquet,
    "parquet with row numbers": FRAME.set_axis([*range(11), 20]).to_parquet,
    **{
        f"json {layout}": lambda layout=layout: FRAME.to_json(orient=layout).encode()
        for layout in ("records", "columns", "index", "split", "table", "values")
    },
    "json lines": lambda: FRAME.to_json(orient="records", lines=True).encode(),
    "json lists": lambda: as_json(FRAME.to_dict("list")),
    "json matrix": lambda: as_json({"t": T.tolist(), "x": X.tolist(), "by": "me"}),
    "json wrapped": lambda: as_json({"device": {"id": 3}, "result": {"samples": RECORDS}}),
    "json with a comment, in a fence": lambda: b"```json\n// log\n%b\n```" % as_json(RECORDS),
    "json in utf-16": lambda: json.dumps(RECORDS).encode("utf-16"),
}


@pytest.mark.parametrize("kind", SAME)
def test_each_format_gives_the_same_values(kind):
    data = load(SAME[kind]())
    assert data.names == ["x1", "x2"]
    np.testing.assert_array_equal(data.t, [T])
    np.testing.assert_array_equal(data.x, [X])


@pytest.mark.parametrize("kind", ["xls", "ods", "parquet", "json records"])
def test_damaged_files_load_or_are_refused(kind):
    random, whole = np.random.default_rng(0), SAME[kind]()
    refused = 0
    for _ in range(20):
        content = np.frombuffer(whole, np.uint8).copy()
        content[random.integers(len(whole), size=8)] = random.integers(256, size=8)
        try:
            assert (np.diff(load(content.tobytes()).t[0]) > 0).all()
        except InputError:
            refused += 1
    assert refused


def test_parquet_keeps_dates_labels_switches_and_gaps():
    frame = pd.DataFrame(
        {
            "when": pd.date_range("2024-03-31", periods=6, freq="h", tz="Europe/Paris"),
            "run": pd.Categorical(list("aaabbb")),
            "x": pd.array([1, None, 2, 5, 3, 9], "Int64"),
            "valve": [True, False] * 3,
        }
    )
    data = load(frame.to_parquet(), inputs="valve")
    np.testing.assert_array_equal(data.t, [[0, 3600, 7200]] * 2)
    np.testing.assert_array_equal(data.x[0][:, 0], [1, np.nan, 2])
    assert data.inputs["valve"][1].tolist() == [0, 1, 0]


def sheet_times(moments, number_format, epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.append(["when", "x"])
    for k, moment in enumerate(moments):
        book.active.append([moment, np.sin(k)])
        book.active.cell(k + 2, 1).number_format = number_format
    book.save(stream := io.BytesIO())
    (t,) = load(stream.getvalue(), time_unit="days").t
    return t


EPOCHS = pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])


@EPOCHS
@pytest.mark.parametrize(
    "dates",
    [
        [datetime(year, 1, 1) for year in range(1845, 1900)],
        [datetime(year, 7, 1) for year in range(1845, 1936)],
        [datetime(1900, 1, 1) + timedelta(day) for day in range(90)],
    ],
)
def test_early_dates_in_a_sheet_are_dates(dates, epoch):
    days = [(date - dates[0]).days for date in dates]
    assert sheet_times(dates, "yyyy-mm-dd", epoch).tolist() == days


@EPOCHS
def test_a_clock_in_a_sheet_runs_on_for_months(epoch):
    days = np.arange(0, 70, 0.25)
    np.testing.assert_array_equal(sheet_times(days, "h:mm", epoch), days)


def test_names_in_the_default_strings_of_h5py():
    with h5py.File(stream := io.BytesIO(), "w") as file:
        file.update(t=T, x=X, names=["θ", "speed"])
    assert load(stream.getvalue()).names == ["θ", "speed"]


def test_a_long_list_of_ignored_things_counts_the_rest():
    settings = {f"setting {k}": "on" for k in range(9)}
    data = load(as_json({"t": T.tolist(), "x": X.tolist(), **settings}))
    assert any("'setting 5' and 3 more, beside the table" in note for note in data.notes)
