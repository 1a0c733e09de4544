"""One method's result in one trial, and its line in `trials.csv`."""

import csv
import io
import json
import math
from dataclasses import dataclass, field
from typing import Any, get_args

import sympy

from engine.storage.expressions import tree_expression
from engine.studies.plan import Condition
from engine.verdict.trust import Level

CURVE_POINTS = 25  # a smooth line on a chart, and a short cell in the file
_FORMULA_SIGNS = ("=", "+", "-", "@", "'")

csv.field_size_limit(2**24)  # a dense model of many states is a long cell


@dataclass(frozen=True)
class Outcome:
    """A failed fit has an `error`; where the truth is known it is scored as having found nothing.

    `right` and `squared_errors` have an entry for each true equation. `curve` is the forecast's
    squared error at even steps up to `horizon`, infinite once it has diverged. `terms` has each
    equation's coefficients by the text of their terms, and `trees` the equations in full. `trust`
    is the verdict's level: empty for a failure, a network, or a folder of version 1.
    """

    method: str
    condition: Condition
    trial: int
    seed: int
    error: str = ""
    seconds: float = math.nan
    right: tuple[bool, ...] = ()
    squared_errors: tuple[float, ...] = ()
    horizon: float = math.nan
    curve: tuple[float, ...] = ()
    symmetry: str = ""
    text: str = ""
    warnings: list[str] = field(default_factory=list)
    terms: list[dict[str, float]] = field(default_factory=list)
    trees: list[Any] = field(default_factory=list)
    trust: str = ""

    @property
    def success(self) -> bool | None:
        """None where there is no true form to compare with."""
        return all(self.right) if self.right else None

    @property
    def forecast_error(self) -> float:
        known = [value for value in self.curve if not math.isnan(value)]
        return sum(known) / len(known) if known else math.nan

    def equations(self) -> list[sympy.Expr]:
        return [tree_expression(tree) for tree in self.trees]


def columns(equations: int) -> list[str]:
    numbers = range(1, equations + 1)
    return [
        *("method", "noise", "runs", "samples", "trial", "success", "status"),
        *("coefficient_error", "forecast_error", "seconds"),
        *(f"success_{number}" for number in numbers),
        *(f"squared_error_{number}" for number in numbers),
        *("seed", "symmetry", "equations", "error", "warnings"),
        *("horizon", "forecast_curve", "terms", "trees", "trust"),
    ]


def header_line(equations: int) -> bytes:
    return _line(columns(equations))


def outcome_line(outcome: Outcome, equations: int, with_trust: bool = True) -> bytes:
    """Always one line, so that a write which was cut short can be told by its missing end."""
    blank = [""] * equations
    distance = math.sqrt(sum(outcome.squared_errors)) if outcome.squared_errors else math.nan
    return _line(
        [
            outcome.method,
            *outcome.condition,
            outcome.trial,
            "" if outcome.success is None else int(outcome.success),
            "failed" if outcome.error else "done",
            *map(_number, (distance, outcome.forecast_error, outcome.seconds)),
            *(list(map(int, outcome.right)) or blank),
            *(list(map(_number, outcome.squared_errors)) or blank),
            outcome.seed,
            *map(_text, (outcome.symmetry, outcome.text, outcome.error)),
            _json(outcome.warnings),
            _number(outcome.horizon),
            " ".join(f"{value:.4g}" for value in outcome.curve),
            _json(outcome.terms),
            _json(outcome.trees),
            *([outcome.trust] if with_trust else []),
        ]
    )


def line_outcome(line: bytes, equations: int, with_trust: bool = True) -> Outcome:
    """The inverse of `outcome_line`; a ValueError for a line that is not one."""
    try:
        cells = next(csv.reader([line.decode()])) + ([] if with_trust else [""])
        row = dict(zip(columns(equations), cells, strict=True))
    except csv.Error as error:
        raise ValueError(error) from None
    numbers = range(1, equations + 1) if row["success"] else ()
    curve = tuple(map(float, row["forecast_curve"].split()))
    if len(curve) not in (0, CURVE_POINTS):
        raise ValueError("the forecast has the wrong length")
    if row["trust"] not in ("", *get_args(Level)):
        raise ValueError("the verdict is unknown")
    return Outcome(
        row["method"],
        Condition(float(row["noise"]), int(row["runs"]), int(row["samples"])),
        int(row["trial"]),
        int(row["seed"]),
        error=row["error"].removeprefix("'"),
        seconds=float(row["seconds"] or "nan"),
        right=tuple(row[f"success_{number}"] == "1" for number in numbers),
        squared_errors=tuple(float(row[f"squared_error_{number}"]) for number in numbers),
        horizon=float(row["horizon"] or "nan"),
        curve=curve,
        symmetry=row["symmetry"].removeprefix("'"),
        text=row["equations"].removeprefix("'"),
        warnings=list(map(str, _listed(row["warnings"], str))),
        terms=[
            {term: float(value) for term, value in equation.items()}
            for equation in _listed(row["terms"], dict)
        ],
        trees=_listed(row["trees"], object),
        trust=row["trust"],
    )


def _listed(cell: str, kind: type) -> list[Any]:
    values = json.loads(cell or "[]")
    if not isinstance(values, list) or not all(isinstance(value, kind) for value in values):
        raise ValueError("a cell is not a list")
    return values


def _line(cells: list[Any]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().encode(errors="replace")


def _number(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.6g}"


def _text(text: str) -> str:
    """A spreadsheet must not take it for a formula."""
    line = " ".join(text.split())
    return f"'{line}" if line.startswith(_FORMULA_SIGNS) else line


def _json(values: list[Any]) -> str:
    return json.dumps(values, separators=(",", ":")) if values else ""
