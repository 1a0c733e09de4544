"""A law as LaTeX for a report. Users' names and units are escaped."""

from collections.abc import Mapping

import sympy

from engine.formulas.printing import (
    derivative_latex,
    name_latex,
    sum_latex,
    text_latex,
    written_text,
)
from engine.formulas.symbols import shortened
from engine.quantities.findings import Findings


def latex_of(
    rates: Mapping[str, sympy.Expr], symbols: dict[str, str], digits: int, findings: Findings | None
) -> str:
    """An `aligned` block, for amsmath. A law of second order is its accelerations alone."""
    lines = [
        f"{derivative_latex(symbols[name])} &= {sum_latex(shortened(rate, symbols), digits)}"
        for name, rate in rates.items()
        if rate != sympy.Symbol(f"{name}_dot")
    ]
    lines += _finding_lines(findings) if findings else []
    lines += [
        rf"{name_latex(symbol)} &: {text_latex(name)}"
        for name, symbol in symbols.items()
        if symbol != name and not name.endswith("_dot")
    ]
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"


def _finding_lines(findings: Findings) -> list[str]:
    lines = [
        f"{derivative_latex(symbol)} &= {written_text(summands, findings.variables, latex=True)}"
        for symbol, summands in findings.short_lines
    ]
    named = {f"{name_latex(findings.symbols[n])}(0)": x for n, x in findings.starts.items()}
    for name, quantity in (findings.constants | findings.readings).items():
        named[r"\text{mean of }" * (name in findings.varying) + name_latex(name)] = quantity
    lines += [
        f"{left} &{'=' if x.is_determined else ':'} {x.to_latex()}" for left, x in named.items()
    ]
    return lines
