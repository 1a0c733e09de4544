"""Typeset equations, with right, missing and spurious terms marked by words as well as colour."""

from collections.abc import Sequence

import streamlit as st
import sympy

from engine.data.preparation import velocity_names
from engine.errors import counted
from engine.evaluation.forms import FormScore, TermComparison, score_form
from engine.explore.textbook import textbook_html
from engine.formulas.printing import derivative_latex, term_latex
from engine.formulas.symbols import short_symbols, shortened
from engine.formulas.terms import terms_of
from engine.methods.result import Result
from engine.systems.system import System
from pages.ui.charts.colours import GREEN, ORANGE, TRUTH, VERMILION
from pages.ui.stage.markup import box

_TICK = r"\checkmark\rule[-0.6em]{0em}{0em}"  # as deep as a word, so that lines stay level


def _sign(value: float, first: bool) -> str:
    # The empty group keeps the spacing of a binary sign at the head of a term.
    return ("-" if value < 0 else "") if first else "{}-" if value < 0 else "{}+"


def _marked_term(entry: TermComparison, first: bool) -> str:
    value = entry.found or entry.true
    sign, body = _sign(value, first), term_latex(entry.term, value)
    if entry.far_off:
        return rf"{sign} \underset{{\textcolor{{{ORANGE}}}{{\textsf{{wrong value}}}}}}{{{body}}}"
    if entry.status == "right":
        return rf"{sign} \underset{{\textcolor{{{GREEN}}}{{{_TICK}}}}}{{{body}}}"
    if entry.status == "spurious":
        marked = rf"\underset{{\textsf{{spurious}}}}{{\underline{{{body}}}}}"
        return rf"{sign} {{\textcolor{{{VERMILION}}}{{{marked}}}}}"
    marked = rf"\underset{{\textsf{{missing}}}}{{[{_sign(value, True) or '+'}{body}]}}"
    return rf"\;\; \textcolor{{{TRUTH}}}{{{marked}}}"


def _wrapping_equation(name: str, summands: Sequence[str]) -> str:
    """Each summand is a group with its sign, so that a line breaks only before a sign."""
    body = r" \allowbreak ".join(f"{{{summand}}}" for summand in summands)
    return f"{derivative_latex(name)} = {body or 0}"


def plain_latex(name: str, equation: sympy.Expr) -> str:
    terms = enumerate(terms_of(equation).items())
    return _wrapping_equation(
        name, [_sign(value, not place) + term_latex(term, value) for place, (term, value) in terms]
    )


def marked_latex(name: str, terms: Sequence[TermComparison]) -> str:
    """The equation as found, followed by the true terms that it lacks, in brackets."""
    found = [entry for entry in terms if entry.found]
    parts = [_marked_term(entry, not place) for place, entry in enumerate(found)] or ["0"]
    parts += [_marked_term(entry, False) for entry in terms if not entry.found]
    return _wrapping_equation(name, parts)


def show_equations(
    names: Sequence[str],
    equations: Sequence[sympy.Expr],
    truth: Sequence[sympy.Expr] | None = None,
) -> None:
    """One line for each state, wrapped to the width that it is given."""
    if truth is None:
        short = short_symbols(names)
        lines = [
            plain_latex(short[n], shortened(e, short))
            for n, e in zip(names, equations, strict=True)
        ]
    else:
        lines = list(map(marked_latex, names, score_form(equations, truth).terms))
    with st.container(gap=None):
        for name, equation, latex in zip(names, equations, lines, strict=True):
            if equation != sympy.Symbol(velocity_names([name])[0]):  # that would read ẋ = ẋ
                st.latex(latex)


def law_html(source: Result | System, whole: str) -> str:
    """For a stage: the law as a textbook would write it, and the `whole` equations in a fold."""
    if not (short := textbook_html(source)):
        return box("equations", whole)
    return box("equations", short, f"<details><summary>All equations</summary>{whole}</details>")


def form_text(score: FormScore) -> str:
    """How a model's terms compare with the truth's."""
    if score.success:
        off = sum(entry.far_off for equation in score.terms for entry in equation)
        return f"Right form, {counted(off, 'wrong value')}" if off else "✓ Right form"
    statuses = [entry.status for equation in score.terms for entry in equation]
    faults = [f"{statuses.count(s)} {s}" for s in ("missing", "spurious") if s in statuses]
    return f"✕ {', '.join(faults)}"


def form_tone(score: FormScore) -> str:
    off = any(entry.far_off for equation in score.terms for entry in equation)
    return "bad" if not score.success else "doubtful" if off else "good"


def form_badge(score: FormScore) -> str:
    colour = {"good": "green", "doubtful": "orange", "bad": "red"}[form_tone(score)]
    return f":{colour}-badge[{form_text(score)}]"
