"""Comparing the form and coefficients of discovered equations with the true ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import sympy

from engine.formulas.terms import term_order, terms_of


@dataclass(frozen=True)
class TermComparison:
    """A coefficient is 0 on the side that lacks the term."""

    term: sympy.Expr
    true: float
    found: float

    @property
    def status(self) -> Literal["right", "missing", "spurious"]:
        return "spurious" if self.true == 0 else "missing" if self.found == 0 else "right"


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
            sum((entry.true - entry.found) ** 2 for entry in equation if entry.true)
            for equation in self.terms
        ]

    @property
    def rmse(self) -> float:
        return coefficient_rmse([self])


def score_form(found: Sequence[sympy.Expr], truth: Sequence[sympy.Expr]) -> FormScore:
    compared = []
    for discovered, true in zip(map(terms_of, found), map(terms_of, truth), strict=True):
        terms = sorted(true.keys() | discovered.keys(), key=term_order)
        compared.append(
            [TermComparison(term, true.get(term, 0.0), discovered.get(term, 0.0)) for term in terms]
        )
    return FormScore(compared)


def coefficient_rmse(scores: Sequence[FormScore], equation: int | None = None) -> float:
    """The paper's √(Σ ‖θ − θ̂‖² / K) over K fits, for one equation or all; NaN for no fits."""
    errors = [
        sum(score.squared_errors) if equation is None else score.squared_errors[equation]
        for score in scores
    ]
    return float(np.sqrt(np.mean(errors))) if errors else float("nan")
