"""The tables that pages show and exports write: lists of rows, each a dictionary of cells."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from engine.evaluation.forecasts import ErrorCurve
from engine.formulas.numeric import symbols_of
from engine.formulas.parser import written_name
from engine.formulas.printing import formula_text, number_text
from engine.formulas.symbols import symbol_text
from engine.formulas.terms import split_terms, term_order, terms_of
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


ERRORS_NOTE = (
    "± is one standard error. Twice that gives a 95% interval. If the residuals have a pattern, "
    "the error is made larger. It then includes differences between parts of the data, and a "
    "possible drift of the sensor. It assumes that the terms, the calibration, the clock and "
    "your fixed numbers are right."
)
READINGS_NOTE = (
    "Readings hold for small motions about the resting state, without dry friction or forcing, and "
    "with any input at its mean. The time constant is the time in which the distance from rest, or "
    "the amplitude, falls to 1/e."
)


def quantity_label(name: str, symbols: Mapping[str, str] | None = None) -> str:
    """A constant or a reading in plain text, with a column by its short symbol."""
    kind, of, column = name.partition(" of ")
    return kind + of + symbol_text((symbols or {}).get(column, column)) if of else symbol_text(name)


def findings_table(models: Mapping[str, Result], numbers: bool = False) -> list[Row]:
    """A row for each named constant, fixed or open start, and reading. With `numbers`, the value,
    the error and the unit have columns of their own, and are not rounded."""
    rows = []
    for label, model in models.items():
        if (findings := model.findings) is None:
            continue
        starts = {f"{name}(0)": start for name, start in findings.starts.items()}
        for name, x in (findings.constants | starts | findings.readings).items():
            notes = {
                "not determined": not x.is_determined and numbers,
                "fixed": x.error == 0 and name not in findings.readings,
                "mean of the runs": name in findings.varying,
            }
            row: Row = {"Model": label, "Quantity": name if numbers else quantity_label(name)}
            if numbers:
                known = (x.value, x.error) if x.is_determined else (None, None)
                row |= dict(zip(("Value", "Standard error", "Unit"), (*known, x.unit), strict=True))
            else:
                row["Value"] = str(x)
            rows.append(row | {"Note": ", ".join(note for note in notes if notes[note])})
    return rows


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
            columns[f"{label} ±"] = _errors_of_terms(model) if known.template else {}
            entries = [(model.names[row], term) for row, term in known.entries]
            for title, values in (("±", known.standard_errors), ("support", known.support)):
                cells = dict(zip(entries, values.tolist(), strict=True))
                if model.printed_equations != model.equations:
                    cells = {entry: cells[entry] for entry in cells.keys() & printed.keys()}
                columns[f"{label} {title}"] = cells | columns.get(f"{label} {title}", {})
    places = {place for column in columns.values() for place in column}
    return [
        {"Equation": f"{written_name(name)}'", "Term": formula_text(term)}
        | {title: column.get((name, term)) for title, column in columns.items()}
        for name, term in sorted(places, key=lambda at: (names.index(at[0]), term_order(at[1])))
    ]


def _errors_of_terms(model: Result) -> dict[tuple[str, sympy.Expr], float]:
    """The errors that named constants give the coefficients, once the law is multiplied out."""
    findings, errors = model.findings, {}
    assert findings is not None
    template, constants = findings.template, set(symbols_of(findings.template.names))
    for name, rate, printed in zip(
        model.names, template.equations, model.printed_equations, strict=True
    ):
        for term, factor in split_terms(rate, rate.free_symbols - constants).items():
            [filled] = replace(template, equations=[term]).filled()
            found = findings.quantity(factor)
            if filled in terms_of(printed) and found.is_determined and found.error:
                errors[name, filled] = found.error
    return errors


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
        finite, lost = curve.scored[np.isfinite(curve.scored)], curve.diverged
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
