"""A result beside its data, with the measurements of it that the checks share."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import sympy

from engine.data.trajectories import Trajectories
from engine.formulas.printing import sum_text
from engine.formulas.terms import terms_of
from engine.inference.replay import ROUGH
from engine.methods.result import Evidence, Result
from engine.verdict.probes import Probes, probes_around

NOTICEABLE = 0.02  # a smaller misfit is within what chance makes of the noise
SMALL = 0.1  # a misfit that sensors and surroundings commonly cause
LAWLESS = 0.5  # a constant rate with this misfit explains nothing


class Replayed:
    """`failed` and `lawless` have a flag for each measured state: the replay does not follow it,
    or the model gives it no law and lets nothing depend on it. `misfit` is the worst of the
    states that have a law."""

    def __init__(self, result: Result, data: Trajectories) -> None:
        self.result, self.data, self.evidence = result, data, result.evidence or Evidence()
        self.names, self.equations = result.names, result.equations
        self.replay = played = result.replay or result.replayed(data)
        self.failed = (played.misfit > ROUGH) | (played.r2 < 0.2)
        if self.evidence.pooled_noise:
            self.failed &= played.r2 < 0.5  # a small state is missed by no more than the others
        rates = dict(zip(map(sympy.Symbol, self.names), self.equations, strict=True))
        measured, hidden = list(rates)[: data.dimension], list(rates)[data.dimension :]
        still = [(rates[rates[x]] if rates[x] in hidden else rates[x]).is_number for x in measured]
        unused = [not any(rate.has(x) for rate in self.equations) for x in measured]
        self.lawless = ((played.misfit > LAWLESS) | (played.r2 < 0.3)) & still & unused
        self.misfit = float(played.misfit[~self.lawless | self.lawless.all()].max())

    @cached_property
    def probes(self) -> Probes:
        pairs = zip(self.replay.x, self.replay.hidden, strict=True)
        return probes_around(self.data, self.names, [np.hstack(pair) for pair in pairs])

    def beats(self, other: "Replayed") -> bool:
        """Whether it follows the data, and clearly more closely than the other does."""
        if not (lawful := ~self.lawless).any() or self.failed[lawful].any():
            return False
        margin = max(1.5 * self.misfit, self.misfit + NOTICEABLE)
        return bool(other.failed[lawful].any() or other.replay.misfit[lawful].max() > margin)


def form_of(equations: Sequence[sympy.Expr]) -> set[tuple[int, sympy.Expr]]:
    """Each term with its equation's number, and with one symbol for every fitted number in it."""
    return {
        (row, term.xreplace(dict.fromkeys(term.atoms(sympy.Float), sympy.Symbol(" "))))
        for row, equation in enumerate(equations)
        for term in terms_of(equation)
    }


def curved_terms(*equations: sympy.Expr) -> list[sympy.Expr]:
    return [t for equation in equations for t in terms_of(equation) if not (t.is_Symbol or t == 1)]


def law_text(name: str, rate: sympy.Expr) -> str:
    return f"{name}' = {sum_text(rate, 3)}"
