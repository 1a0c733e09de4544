"""The tables that pages show and exports write: lists of rows, each a dictionary of cells."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from engine.evaluation.forecasts import ErrorCurve
from engine.formulas.parser import written_name
from engine.formulas.printing import formula_text, number_text
from engine.formulas.terms import term_order, terms_of
from engine.methods.result import Result

Row = dict[str, Any]
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def term_label(term: sympy.Expr) -> str:
    """x1^2*x2 as x1²·x2, for places that cannot typeset."""

    def shorten(match: re.Match[str]) -> str:
        name, power = match.groups()
        return name or (power.translate(_SUPERSCRIPTS) if power else "·")

    return re.sub(r"(`[^`]*`)|\^(\d+)(?![.\d])|\*", shorten, formula_text(term))


def cell_text(value: object) -> str:
    """A cell for people to read: numbers keep their significant digits."""
    return number_text(value) if isinstance(value, float) else "" if value is None else str(value)


def coefficient_table(
    models: Mapping[str, Result], truth: Sequence[sympy.Expr] | None = None
) -> list[Row]:
    """A row for each term that any model or the truth has; None where one lacks it."""
    columns = {} if truth is None else {"True": dict(_entries(truth))}
    for label, model in models.items():
        columns[label] = dict(_entries(model.equations))
        if (known := model.uncertainty) is not None:
            for title, values in (("±", known.standard_errors), ("support", known.support)):
                cells = zip(known.entries, values.tolist(), strict=True)
                columns[f"{label} {title}"] = dict(cells)
    names = next(iter(models.values())).names
    places = {place for column in columns.values() for place in column}
    return [
        {"Equation": f"{written_name(names[row])}'", "Term": formula_text(term)}
        | {title: column.get((row, term)) for title, column in columns.items()}
        for row, term in sorted(places, key=lambda place: (place[0], term_order(place[1])))
    ]


def _entries(equations: Sequence[sympy.Expr]) -> list[tuple[tuple[int, sympy.Expr], float]]:
    return [
        ((row, term), value)
        for row, equation in enumerate(equations)
        for term, value in terms_of(equation).items()
    ]


def error_table(curves: Mapping[str, ErrorCurve]) -> list[Row]:
    """Each model's error. The means leave out runs from where they diverge, and say so."""
    rows = []
    for label, curve in curves.items():
        finite, lost = curve.errors[np.isfinite(curve.errors)], curve.diverged
        first = f", from t = {curve.t[(lost > 0).argmax()]:.3g}" if lost[-1] else ""
        rows.append(
            {
                "Method": label,
                "Mean squared error": float(finite.mean()) if finite.size else None,
                "At the end": float(curve.mean[-1]) if np.isfinite(curve.mean[-1]) else None,
                "Diverged": f"{lost[-1]} of {len(curve.errors)}{first}",
            }
        )
    return rows
