"""Workbooks, NumPy and MATLAB files, archives, frames and the limits."""

import gzip
import io
import pickle
import struct
import subprocess
import sys
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from engine import InputError, load
from engine.data.readers import limits, load_frames

T = np.arange(40) * 0.1
X = np.column_stack([np.cos(T), np.sin(2 * T)])
RUNS = np.stack([X, 2 * X + 1, -X])
CSV = b"t,x\n0,1\n1,3\n2,2\n"


def written(name, write):
    stream = io.BytesIO()
    write(stream)
    return name, stream.getvalue()


def npy(array):
    return written("a.npy", lambda stream: np.save(stream, array))


def npz(**arrays):
    return written("a.npz", lambda stream: np.savez_compressed(stream, **arrays))


def mat(**arrays):
    return written("a.mat", lambda stream: savemat(stream, arrays, do_compression=True))


def mat73(**arrays):
    """HDF5 as MATLAB lays it out: a text header, reversed axes, and cells as references."""

    def write(stream):
        with h5py.File(stream, "w", userblock_size=512) as file:
            for name, value in arrays.items():
                if value.dtype != object:
                    file[name] = np.atleast_2d(value).T
                    continue
                parts = [
                    file.create_dataset(f"#refs#/{name}{k}", data=np.atleast_2d(cell).T).ref
                    for k, cell in enumerate(value)
                ]
                file.create_dataset(name, data=[parts], dtype=h5py.ref_dtype)
        stream.seek(0)
        stream.write(b"MATLAB 7.3 MAT-file")

    return written("a.mat", write)


def cells(*arrays):
    holder = np.empty(len(arrays), dtype=object)
    for k, array in enumerate(arrays):
        holder[k] = array
    return holder


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return written("a.xlsx", book.save)


def archive(**members):
    def write(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as file:
            for name, content in members.items():
                file.writestr(name, content)

    return written("a.zip", write)


ONE_RUN = {
    "npy with time": lambda: npy(np.column_stack([T, X])),
    "npy in rows": lambda: npy(np.column_stack([T, X]).T),
    "npy records": lambda: npy(np.rec.fromarrays([T, *X.T], names="time,a,b")),
    "npz": lambda: npz(t=T, x=X),
    "npz unnamed": lambda: npz(arr_0=T, arr_1=X),
    "npz of solve_ivp": lambda: npz(t=T, y=X.T, nfev=80, message="done"),
    "npz vectors": lambda: npz(a=X[:, 0], b=X[:, 1], time=T),
    "npz with derivatives": lambda: npz(t=T, dx=-X, x=X),
    "npz with a step": lambda: npz(x=X, dt=0.1),
    "mat": lambda: mat(tspan=T, Y=X.T, parameters=np.ones(5)),
    "mat struct": lambda: mat(sol={"t": T, "y": X.T, "solver": "ode45"}),
    "mat 4": lambda: written("a.mat", lambda s: savemat(s, {"t": T, "x": X}, format="4")),
    "mat 7.3": lambda: mat73(t=T, x=X),
}
THREE_RUNS = {
    "npz": lambda: npz(t=T, x=RUNS),
    "npz states in rows": lambda: npz(t=T, x=RUNS.transpose(0, 2, 1)),
    "npz a time a run": lambda: npz(t=np.tile(T, (3, 1)), x=RUNS),
    "npz a matrix a state": lambda: npz(t=np.tile(T, (3, 1)), a=RUNS[..., 0], b=RUNS[..., 1]),
    "npz numbered": lambda: npz(t=T, run1=RUNS[0], run2=RUNS[1], run3=RUNS[2]),
    "npz with a step": lambda: npz(x=RUNS, dt=0.1),
    "npy with time": lambda: npy(np.concatenate([np.tile(T, (3, 1))[..., None], RUNS], axis=2)),
    "mat pages": lambda: mat(t=T, x=RUNS.transpose(1, 2, 0)),
    "mat from numpy": lambda: mat(t=T, x=RUNS),
    "mat cells": lambda: mat(t=T, x=cells(*RUNS)),
    "mat struct array": lambda: mat(r=np.array([(T, x) for x in RUNS], [("t", "O"), ("x", "O")])),
}


@pytest.mark.parametrize("kind", ONE_RUN)
def test_arrays_with_one_run(kind):
    data = load(ONE_RUN[kind]())
    np.testing.assert_array_equal(data.t, [T])
    np.testing.assert_array_equal(data.x, [X])


@pytest.mark.parametrize("kind", THREE_RUNS)
def test_arrays_with_several_runs(kind):
    data = load(THREE_RUNS[kind]())
    np.testing.assert_array_equal(data.t, [T] * 3)
    np.testing.assert_array_equal(data.x, RUNS)


@pytest.mark.parametrize("save", [mat, mat73])
def test_cells_of_unequal_runs_with_states_in_rows(save):
    source = save(
        Time_a=cells(T, T[:25]), Y_a=cells(X.T, -X[:25].T), Time_b=cells(T + 5), Y_b=cells(3 * X.T)
    )
    data = load(source)
    assert [len(t) for t in data.t] == [40, 25]
    np.testing.assert_array_equal(data.x[1], -X[:25])
    assert "'Y_b'" in data.notes[0]
    for options in ({"variable": "Y_b"}, {"time": "Time_b", "states": ["Y_b"]}, {"time": "Time_b"}):
        other = load(source, **options)
        np.testing.assert_array_equal(other.t, [T + 5])
        np.testing.assert_array_equal(other.x, [3 * X])


def test_arrays_of_names_inputs_and_dates():
    days = np.datetime64("2024-02-27") + np.arange(40)
    data = load(npz(when=days, x=X, u=T**2, names=np.array(["prey", "predator"])))
    assert (data.names, data.t[0].tolist()) == (["prey", "predator"], list(range(40)))
    np.testing.assert_array_equal(data.inputs["u"], [T**2])


def test_an_array_without_time_needs_a_step():
    with pytest.raises(InputError, match="'step'"):
        load(npy(X))
    np.testing.assert_array_equal(load(npy(RUNS), step=0.1).x, RUNS)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    trap = Trap(tmp_path / "sprung")
    for source in (npy(cells(trap)), npz(x=cells(trap)), ("a.npy", pickle.dumps(trap))):
        with pytest.raises(InputError, match="pickle"):
            load(source)
    assert not trap.path.exists()


def test_hdf5_links_to_other_files_are_not_followed(tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["x"] = X
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["x"] = h5py.ExternalLink(tmp_path / "other.h5", "x")
    with pytest.raises(InputError, match="no array"):
        load(tmp_path / "a.h5", step=1)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (lambda: npy(np.zeros((2, 3, 4, 5))), "three axes"),
        (lambda: npz(t=T[:-1], x=X), "does not fit"),
        (lambda: npz(t=T, x=np.ones((40, 31))), "limit of 30"),
        (lambda: npy(X)[1][:200], "damaged"),
        (lambda: mat(t=T, x=X)[1][:300], "damaged"),
        (lambda: xlsx(a=[[1]])[1][:900], "damaged"),
        (lambda: b"\xd0\xcf\x11\xe0" + bytes(600), "xls"),
        (lambda: "no/such/file.csv", "no file"),
        (lambda: Path(__file__).parent, "folder"),
        (lambda: X, "Trajectories"),
        (list, "No file"),
    ],
)
def test_refusals_name_the_cause(source, cause):
    with pytest.raises(InputError, match=cause):
        load(source())


def test_sheets():
    rows = [["t", "x"], [0, 1.5], [1, "2,5"], [2, 1.234], [3, "#DIV/0!"]]
    source = xlsx(Notes=[["Read me"]], First=[[], ["Title"], *rows], Second=rows[:3])
    data = load(source)
    np.testing.assert_array_equal(data.x[0][:, 0], [1.5, 2.5, 1.234, np.nan])
    assert "'Second'" in data.notes[0]
    assert load(source, sheet="second").sample_count == load(source, sheet=2).sample_count == 2
    with pytest.raises(InputError, match="Choose from: Notes, First, Second"):
        load(source, sheet="Third")


@pytest.mark.parametrize(
    "moments",
    [
        [datetime(2024, 1, 31, 23), datetime(2024, 2, 1), datetime(2024, 2, 1, 2)],
        [time(23), time(0), time(2)],
        [timedelta(hours=23), timedelta(hours=24), timedelta(hours=26)],
    ],
)
def test_times_in_a_sheet(moments):
    data = load(xlsx(a=[["when", "x"], *zip(moments, [1, 3, 2], strict=True)]))
    assert data.t[0].tolist() == [0, 3600, 10800]


def test_archives_paths_and_open_files(tmp_path):
    path = tmp_path / "a.csv.gz"
    path.write_bytes(gzip.compress(CSV))
    sources = [path, str(path), io.StringIO(CSV.decode()), archive(a=CSV, b=CSV, README="Hello")]
    assert [x[:, 0].tolist() for x in load(sources).x] == [[1, 3, 2]] * 5


@pytest.mark.parametrize(
    "source",
    [
        lambda: gzip.compress(bytes(2**21)),
        lambda: archive(a=bytes(2**21)),
        lambda: npz(x=np.zeros(2**18)),
        lambda: mat(x=np.zeros(2**18)),
        lambda: mat73(x=np.zeros(2**18)),
        lambda: [gzip.compress(bytes(2**19))] * 3,
    ],
)
def test_expansion_is_limited(source, monkeypatch):
    monkeypatch.setattr(limits, "MAX_EXPANDED_BYTES", limits.MEGABYTE)
    with pytest.raises(InputError, match="expands to more than the limit of 1 MB"):
        load(source())


@pytest.mark.parametrize(
    ("limit", "value", "source", "cause"),
    [
        ("MAX_FILE_BYTES", 10, lambda: CSV, "larger than the limit"),
        ("MAX_ROWS", 2, lambda: CSV, "2 rows"),
        ("MAX_ROWS", 30, lambda: npz(t=T, x=X), "30 rows"),
        ("MAX_COLUMNS", 1, lambda: CSV, "1 columns"),
        ("MAX_VALUES", 50, lambda: npy(X), "50 values"),
        ("MAX_FILES", 2, lambda: [CSV] * 3, "2 files"),
        ("MAX_RUNS", 2, lambda: CSV + CSV + CSV, "2 runs"),
        ("MAX_SHEET_CELLS", 3, lambda: xlsx(a=[[1, 2], [3, 4]]), "3 cells"),
    ],
)
def test_each_limit_is_named(limit, value, source, cause, monkeypatch):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=cause):
        load(source())


def test_a_cell_array_that_claims_to_be_huge_is_refused():
    content = bytearray(written("", lambda s: savemat(s, {"x": cells(X, X)}))[1])
    struct.pack_into("<ii", content, 160, 40_000, 40_000)
    with pytest.raises(InputError, match="larger than its contents"):
        load(bytes(content))


MOVIE = np.cos(T[:, None, None] + np.arange(30).reshape(6, 5))


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (lambda: npy(MOVIE), {"step": 0.1}),
        (lambda: npy(MOVIE.transpose(1, 0, 2)), {"step": 0.1, "axis": 1}),
        (lambda: npz(t=T[::-1], u=MOVIE[::-1]), {}),
        (lambda: mat(t=T, x=np.arange(6), uf=MOVIE.transpose(1, 2, 0)), {}),
        (lambda: mat(dt=0.1, movie=cells(*MOVIE)), {}),
        (lambda: mat73(t=T, a=0 * MOVIE, b=MOVIE), {"variable": "b"}),
    ],
)
def test_frames(source, options):
    movie = load_frames(source(), **options)
    np.testing.assert_array_equal(movie.t, T)
    np.testing.assert_array_equal(movie.frames, MOVIE)


def test_a_wide_table_of_frames():
    wide = np.cos(T[:, None] + np.arange(120))[:12]
    source = written(
        "a.csv", lambda s: np.savetxt(s, np.column_stack([T[:12], wide]), "%.17g", ",")
    )
    movie = load_frames(source)
    np.testing.assert_array_equal(movie.t, T[:12])
    np.testing.assert_array_equal(movie.frames, wide)


def test_gaps_in_frames_are_filled_and_counted():
    frames = np.arange(12.0).reshape(3, 2, 2)
    frames[1, 0, 0] = frames[:, 1, 1] = np.nan
    movie = load_frames(npy(frames))
    assert movie.frames[1].tolist() == [[4, 5], [6, 0]]
    assert [note[:9] for note in movie.notes] == ["The file ", "Filled 1 ", "Set 1 poi"]


def test_parsers_are_imported_only_when_used():
    heavy = "{'pandas', 'pyarrow', 'openpyxl', 'h5py'}"
    script = f"import sys, engine.cli; sys.exit(' '.join({heavy} & set(sys.modules)) or 0)"
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(__file__).parents[3])
