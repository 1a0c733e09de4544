"""Comparing the form and coefficients of discovered equations with the true ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import sympy

from engine.evaluation.matching import Terms, inner_distance, rewritten, simplified_terms
from engine.formulas.terms import term_order, terms_of

_FAR = 2.0  # noise seldom doubles or halves a coefficient


@dataclass(frozen=True)
class TermComparison:
    """A coefficient is 0 on the side that lacks the term.

    A right `term` has the inner constants that were found; `inner_error` is their squared error.
    """

    term: sympy.Expr
    true: float
    found: float
    inner_error: float = 0.0

    @property
    def status(self) -> Literal["right", "missing", "spurious"]:
        return "spurious" if self.true == 0 else "missing" if self.found == 0 else "right"

    @property
    def far_off(self) -> bool:
        """Whether a right term has the wrong sign, or a size that is wrong by a large factor."""
        return self.status == "right" and not 1 / _FAR <= self.found / self.true <= _FAR


@dataclass(frozen=True)
class FormScore:
    """The paper's metrics for one fit; `terms` has a list for each equation."""

    terms: list[list[TermComparison]]

    @property
    def right(self) -> list[bool]:
        return [all(entry.status == "right" for entry in equation) for equation in self.terms]

    @property
    def success(self) -> bool:
        return all(self.right)

    @property
    def squared_errors(self) -> list[float]:
        """‖θ − θ̂‖² for each equation, over the true terms only, as in the paper."""
        return [
            sum((e.true - e.found) ** 2 + e.inner_error for e in equation if e.true)
            for equation in self.terms
        ]

    @property
    def rmse(self) -> float:
        return coefficient_rmse([self])


def score_form(found: Sequence[sympy.Expr], truth: Sequence[sympy.Expr]) -> FormScore:
    """A form is right if, once simplified, it has the true terms and no others.

    Coefficients may have any value, but constants inside a term must be near the true ones.
    """
    return FormScore([_compare(*pair) for pair in zip(found, truth, strict=True)])


def _compare(found: sympy.Expr, truth: sympy.Expr) -> list[TermComparison]:
    discovered, true = terms_of(found), terms_of(truth)
    if all(map(_is_plain, true.keys() ^ discovered.keys())):
        terms = sorted(true.keys() | discovered.keys(), key=term_order)
        return [TermComparison(t, true.get(t, 0.0), discovered.get(t, 0.0)) for t in terms]
    discovered, true = simplified_terms(found), simplified_terms(truth)
    compared = _paired(discovered, true)
    if any(entry.status == "spurious" for entry in compared):
        return _paired(rewritten(discovered, true) or discovered, true)
    return compared


def _is_plain(term: sympy.Expr) -> bool:
    """Whether it is a monomial or a function of one variable, which have only one spelling."""
    if term.is_Function:
        return bool(term.args[0].is_Symbol)
    powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(term))
    return term == 1 or all(base.is_Symbol and power.is_Integer for base, power in powers)


def _paired(discovered: Terms, true: Terms) -> list[TermComparison]:
    """Each true term takes at most one discovered term, the nearest pairs first."""
    pairs = [
        (distance, wanted, term)
        for wanted in true
        for term in discovered
        if (distance := inner_distance(wanted, term)) is not None
    ]
    missing, spurious, compared = dict(true), dict(discovered), []
    for distance, wanted, term in sorted(pairs, key=lambda pair: pair[0]):
        if wanted in missing and term in spurious:
            compared.append(TermComparison(term, missing.pop(wanted), spurious.pop(term), distance))
    compared += [TermComparison(term, value, 0.0) for term, value in missing.items()]
    compared += [TermComparison(term, 0.0, value) for term, value in spurious.items()]
    return sorted(compared, key=lambda entry: term_order(entry.term))


def coefficient_rmse(scores: Sequence[FormScore], equation: int | None = None) -> float:
    """The paper's √(Σ ‖θ − θ̂‖² / K) over K fits, for one equation or all; NaN for no fits."""
    errors = [
        sum(score.squared_errors) if equation is None else score.squared_errors[equation]
        for score in scores
    ]
    return float(np.sqrt(np.mean(errors))) if errors else float("nan")
