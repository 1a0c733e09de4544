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
    names = list(dict.fromkeys(name for model in models.values() for name in model.names))
    columns = {} if truth is None else {"True": _entries(names, truth)}
    for label, model in models.items():
        # A constant that the data leaves open stays in its term, by name.
        columns[label] = printed = _entries(model.names, model.printed_equations)
        if (known := model.uncertainty) is not None:
            entries = [(model.names[row], term) for row, term in known.entries]
            for title, values in (("±", known.standard_errors), ("support", known.support)):
                cells = dict(zip(entries, values.tolist(), strict=True))
                if model.printed_equations != model.equations:
                    cells = {entry: cells[entry] for entry in cells.keys() & printed.keys()}
                columns[f"{label} {title}"] = cells
    places = {place for column in columns.values() for place in column}
    return [
        {"Equation": f"{written_name(name)}'", "Term": formula_text(term)}
        | {title: column.get((name, term)) for title, column in columns.items()}
        for name, term in sorted(places, key=lambda at: (names.index(at[0]), term_order(at[1])))
    ]


def _entries(
    names: Sequence[str], equations: Sequence[sympy.Expr]
) -> dict[tuple[str, sympy.Expr], float]:
    return {
        (name, term): value
        for name, equation in zip(names, equations, strict=False)
        for term, value in terms_of(equation).items()
    }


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
