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
    return _csv(rows[0] if rows else (), (row.values() for row in rows))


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


def forecasts_csv(t: Array, names: Sequence[str], forecasts: Mapping[str, Array]) -> str:
    """A block of rows for each model; states are empty from where it diverged."""
    rows = (
        [label, *row]
        for label, x in forecasts.items()
        for row in np.column_stack([t, x[:, : len(names)]]).tolist()
    )
    return _csv(["model", "time", *names], rows)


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
