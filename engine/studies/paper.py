"""The figures of Yang, Rao, Dehmamy, Walters and Yu (NeurIPS 2024), to stand beside ours."""

from collections.abc import Sequence
from dataclasses import dataclass

from engine.explore.tables import Row
from engine.studies.summary import Summary
from engine.studies.tables import known

Figures = Sequence[float | None]


@dataclass(frozen=True)
class Reported:
    """`success` and `successful` (errors) have each equation and then all; `overall` has each."""

    trials: int
    success: Figures
    successful: Figures
    overall: Figures = ()


def _row(trials: int, scale: float, success: Figures, *errors: Figures) -> Reported:
    scaled = ([value and value * scale for value in figures] for figures in errors)
    return Reported(trials, success, *scaled)


LOSSES = _IGFE, _FGFE, _FGIE, _IGIE = [
    f"equiv-sindy-r:loss={k}" for k in ("igfe", "fgfe", "fgie", "igie")
]
_PREDATOR_IGFE = _row(50, 0.1, (0.54, 0.58, 0.36), (1.00, 0.45, 0.79), (3.16, 3.83))
_GLYCOLYTIC_IGFE = _row(50, 0.01, (0.40, 0.70, 0.28), (0.92, 0.30, 0.71), (9.97, 7.29))

REPORTED: dict[str, dict[str, Reported]] = {
    "oscillator": {
        "gp": _row(100, 0.1, (0.00, 0.70, 0.00), (None, 0.23, None), (0.71, 0.37)),
        "d-code": _row(100, 0.1, (0.00, 0.00, 0.00), (None, None, None), (7.59, 7.53)),
        "sindy": _row(100, 0.1, (0.35, 0.38, 0.15), (0.28, 0.35, 0.33), (0.50, 0.48)),
        "wsindy": _row(100, 0.1, (0.06, 0.07, 0.00), (0.10, 0.09, None), (1.17, 1.07)),
        "equiv-sindy-c": _row(100, 0.1, (0.93, 0.97, 0.90), (0.37, 0.37, 0.37), (0.37, 0.37)),
    },
    "growth": {
        "gp": _row(100, 0.1, (0.00, 1.00, 0.00), (None, 0.16, None), (2.13, 0.16)),
        "d-code": _row(100, 0.1, (0.00, 0.65, 0.00), (None, 1.16, None), (2.17, 0.87)),
        "sindy": _row(100, 0.1, (0.26, 0.13, 0.03), (0.20, 0.06, 0.22), (0.43, 0.50)),
        "wsindy": _row(100, 0.1, (0.00, 0.00, 0.00), (None, None, None), (2.45, 4.77)),
        "equiv-sindy-c": _row(100, 0.1, (1.00, 1.00, 1.00), (0.19, 0.08, 0.15), (0.19, 0.08)),
    },
    "seir": {
        "sindy": _row(50, 1, (0.02, 0.02, 0.20, 0.10, 0.00), (1.57, 0.39, 1.42, 1.54, None)),
        "equiv-sindy-c": _row(
            50, 1, (0.26, 0.98, 0.84, 0.64, 0.14), (1.22, 0.55, 1.86, 1.62, 1.57)
        ),
    },
    "lotka-volterra": {
        "sindy": _row(50, 0.1, (0.40, 0.64, 0.24), (1.01, 0.56, 0.79), (4.01, 3.24)),
        "wsindy": _row(50, 0.1, (0.18, 0.22, 0.06), (0.59, 0.32, 0.26), (16.13, 18.66)),
        "equiv-sindy-r": _PREDATOR_IGFE,
        "gp": _row(10, 0.1, (1.0, 0.0, 0.0), (2.44, None, None), (2.44, 13.20)),
        "d-code": _row(10, 0.1, (0.0, 0.0, 0.0), (None, None, None), (10.38, 9.08)),
        "equiv-gp-r": _row(10, 0.1, (1.0, 0.8, 0.8), (2.43, 0.51, 1.58), (2.43, 1.76)),
    },
    "glycolytic": {
        "sindy": _row(50, 0.01, (0.30, 0.56, 0.14), (0.87, 0.32, 0.67), (15.86, 12.71)),
        "wsindy": _row(50, 0.01, (0.06, 0.14, 0.04), (0.11, 0.59, 0.34), (2300, 2100)),
        "equiv-sindy-r": _GLYCOLYTIC_IGFE,
        "gp": _row(10, 0.01, (0.0, 0.0, 0.0), (None, None, None), (7.57, 14.88)),
        "d-code": _row(10, 0.01, (0.0, 0.4, 0.0), (None, 0.27, None), (14.37, 8.90)),
        "equiv-gp-r": _row(10, 0.01, (0.1, 0.6, 0.1), (0.67, 0.22, 0.40), (8.59, 3.43)),
    },
    "losses-lotka-volterra": {
        _IGFE: _PREDATOR_IGFE,
        _FGFE: _row(50, 0.1, (0.54, 0.56, 0.34), (0.99, 0.45, 0.79), (3.29, 4.00)),
        _FGIE: _row(50, 0.1, (0.58, 0.58, 0.38), (0.99, 0.44, 0.79), (2.90, 3.80)),
        _IGIE: _row(50, 0.1, (0.48, 0.16, 0.08), (0.58, 0.66, 0.88), (3.31, 7.61)),
    },
    "losses-glycolytic": {
        _IGFE: _GLYCOLYTIC_IGFE,
        _FGFE: _row(50, 0.01, (0.48, 0.68, 0.28), (0.87, 0.26, 0.63), (8.38, 7.97)),
        _FGIE: _row(50, 0.01, (0.48, 0.54, 0.28), (0.99, 0.72, 0.88), (8.79, 10.85)),
        _IGIE: _row(50, 0.01, (0.50, 0.48, 0.22), (0.94, 0.89, 0.91), (8.25, 14.56)),
    },
}

MEASURE_NOTE = (
    "Figures are for each equation in turn, and last for all together. Errors are the RMS error of "
    "a trial's coefficients, averaged over trials: the paper's tables match this, not the RMSE "
    "that its text defines."
)


def _joined(figures: Figures, style: str) -> str:
    return " / ".join("–" if value is None else format(value, style) for value in figures) or "–"


def _table_row(method: str, source: str, figures: Reported) -> Row:
    return {
        "Method": method,
        "Figures of": source,
        "Trials": figures.trials,
        "Success": _joined(figures.success, ".2f"),
        "Error, successful trials": _joined(figures.successful, ".3g"),
        "Error, all trials": _joined(figures.overall, ".3g"),
    }


def comparison_table(summary: Summary) -> list[Row]:
    """Our row, then the paper's, for each method of a preset; empty if the paper has no table."""
    plan, rows = summary.plan, []
    reported = REPORTED.get(plan.preset, {})
    each = range(len(plan.truth))
    for contender in plan.methods if reported else ():
        tally = summary.tallies[contender.key, plan.conditions[0]]
        ours = Reported(
            tally.count,
            [known(tally.success(k)) for k in (*each, -1)],
            [known(tally.error_per_coefficient(k, successful=True)) for k in (*each, -1)],
            [known(tally.error_per_coefficient(k)) for k in each],
        )
        rows.append(_table_row(contender.label, "this study", ours))
        if contender.key in reported:
            rows.append(_table_row(contender.label, "the paper", reported[contender.key]))
    return rows
