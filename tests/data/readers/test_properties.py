"""Seeded properties: any dialect gives back the values, and no damage gives a crash."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from engine import InputError, load

EXAMPLES = sorted((Path(__file__).parents[3] / "assets" / "examples").glob("*-*.*"))
NAMES = ["x", "y", "S", "I", "θ", "prey, adult", "温度", "v (m/s)", 'say "a"', "lambda", "Ω_2"]


def random_runs(random):
    dimension = random.integers(1, 5)
    runs = []
    for _ in range(random.integers(1, 4)):
        count = random.integers(8, 40)
        t = np.cumsum(random.uniform(0.1, 1, count)).round(4)
        x = random.normal(size=(count, dimension)) * 10.0 ** random.integers(-8, 9, dimension)
        x[random.random(x.shape) < 0.1] = np.nan
        runs.append((t - t[0], x))
    return runs


def random_file(random, runs, names):
    def pick(*choices):
        return choices[random.integers(len(choices))]

    mark, gap, labelled = pick(".", ","), pick("", "NaN", "n/a", "#N/A"), pick(False, True)
    order = random.permutation(len(names) + 1 + labelled)
    stream = io.StringIO()
    end = pick("\n", "\r\n", "\r")
    stream.write(pick("", "# comment, 1; 2" + end, "Exported 2024-01-05" + end * 2))
    writer = csv.writer(
        stream,
        delimiter=pick(",", ";", "\t", "|"),
        lineterminator=end,
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    )
    rows = [[pick("t", "Time", "TIME (s)"), *names, "run"]]
    for label, (t, x) in enumerate(runs):
        for values in np.column_stack([t, x]).tolist():
            written = [gap if np.isnan(v) else repr(v).replace(".", mark) for v in values]
            rows.append([*written, f"R{label}"])
    writer.writerows([row[k] for k in order] for row in rows)
    return stream.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16"))


@pytest.mark.parametrize("seed", range(4))
def test_any_dialect_gives_back_the_exact_values(seed):
    random = np.random.default_rng(seed)
    for _ in range(25):
        runs = random_runs(random)
        names = random.choice(NAMES, runs[0][1].shape[1], replace=False).tolist()
        content = random_file(random, runs, names)
        data = load(content)
        assert sorted(data.names) == sorted(names), content
        columns = [data.names.index(name) for name in names]
        for (t, x), read_t, read_x in zip(runs, data.t, data.x, strict=True):
            np.testing.assert_array_equal(read_t, t, str(content))
            np.testing.assert_array_equal(read_x[:, columns], x, str(content))


def damaged(random, content):
    content = bytearray(content)
    for _ in range(random.integers(1, 6)):
        at = random.integers(min(len(content), random.choice([60, 400, 10**6])) + 1)
        pieces = [random.bytes(1), b"", b'"', b"\n", b",", b";", b"e999", b"\0", b"-", b":"]
        content[at : at + random.integers(3)] = pieces[random.integers(len(pieces))]
    return bytes(content[: random.integers(len(content))] if random.random() < 0.2 else content)


def uncompressed_arrays():
    t = np.arange(6.0)
    cell = np.empty(2, dtype=object)
    cell[0] = cell[1] = np.array([t, t**2])
    matlab, numpy = io.BytesIO(), io.BytesIO()
    savemat(matlab, {"s": {"t": t, "x": cell, "name": "text"}})
    np.save(numpy, cell[0])
    return [matlab.getvalue(), numpy.getvalue()]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(2))
def test_damaged_files_load_or_are_refused_in_words(seed):
    random = np.random.default_rng(seed)
    samples = [p.read_bytes()[: None if p.suffix in (".mat", ".xlsx") else 600] for p in EXAMPLES]
    outcomes = set()
    for content in (samples + uncompressed_arrays()) * 20:
        try:
            data = load(damaged(random, content))
        except InputError as error:
            assert str(error).endswith(".")
            outcomes.add("refused")
        else:
            assert all((np.diff(t) > 0).all() for t in data.t)
            outcomes.add("read")
    assert outcomes == {"read", "refused"}
