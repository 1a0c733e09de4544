"""Tables as CSV, in which no text can be taken for a spreadsheet's formula."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from engine.arrays import Array, chunks
from engine.data.trajectories import Trajectories
from engine.evaluation.forecasts import ErrorCurve
from engine.methods.result import Result


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if isinstance(value, float) and math.isnan(value) else value


def _csv(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def table_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    """Numbers are written in full; None and NaN are empty."""
    header = list(dict.fromkeys(title for row in rows for title in row))
    return _csv(header, (map(row.get, header) for row in rows))


def trajectories_csv(data: Trajectories) -> str:
    """The columns are the run, the time, the states and the inputs."""
    rows = (
        [run + 1, *row]
        for run, t in enumerate(data.t)
        for table in [np.column_stack([t, data.points(run)])]
        for part in chunks(len(t), 50_000)
        for row in table[part].tolist()
    )
    return _csv(["run", "time", *data.names, *data.inputs], rows)


def residuals_csv(models: Mapping[str, Result]) -> str:
    """For each model, at the data's own times: every column, its replay, and their difference."""
    header, blocks = ["model", "run", "time"], []
    for label, model in models.items():
        data, played = model.data, model.replay
        assert data is not None and played is not None
        header[3:] = [name + part for name in data.names for part in ("", " model", " residual")]
        for run, name in enumerate(data.run_labels):
            table = np.dstack([data.x[run], played.x[run], played.residuals[run]])
            blocks.append(([label, name], np.c_[data.t[run], table.reshape(len(table), -1)]))
    return _csv(header, ([*head, *row] for head, table in blocks for row in table.tolist()))


def forecasts_csv(
    t: Array,
    names: Sequence[str],
    forecasts: Mapping[str, Array],
    bands: Mapping[str, tuple[Array, Array]] | None = None,
) -> str:
    """A block of rows for each model; states are empty from where it diverged. The edges of the
    95% `bands` follow, if any model has one."""
    rows = []
    for label, x in forecasts.items():
        edges = bands.get(label, (x * np.nan,) * 2) if bands else ()
        table = np.column_stack([t, *(part[:, : len(names)] for part in (x, *edges))])
        rows += [[label, *row] for row in table.tolist()]
    sides = ("", " 95% low", " 95% high") if bands else ("",)
    return _csv(["model", "time", *(name + side for side in sides for name in names)], rows)


def errors_csv(curves: Mapping[str, ErrorCurve]) -> str:
    header = ["model", "time", "mean squared error", "10th percentile", "90th percentile"]
    rows = (
        [label, *row, int(lost)]
        for label, curve in curves.items()
        for row, lost in zip(
            np.column_stack([curve.t, curve.mean, *map(curve.quantile, (0.1, 0.9))]).tolist(),
            curve.diverged,
            strict=True,
        )
    )
    return _csv([*header, "runs diverged"], rows)
