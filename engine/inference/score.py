"""One score for every law: −2 log likelihood plus a penalty for its length, as in BIC.

Measured curves are never exact, so a law is scored in two ways, and the lower score counts:

    exact       n log(χ² / χ²₀) + penalty                            the residual is white noise
    tolerant    N log(1 + e / (F + N)) + k log(1 + e / k) + penalty + steps

Both are summed over the measured states. χ²₀ is what white noise alone leaves, and e = χ² − χ²₀ is
the smooth misfit, in units of the noise. It counts as N observations however many samples show it,
and hardly at all below F, a few percent of the spread. The term in k rewards a law that removes
the misfit altogether. `steps` is a further penalty for each step away from a linear law.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import sympy

from engine.arrays import Array
from engine.data.noise_model import NOISE_FLOOR
from engine.inference.criterion import parameter_penalty
from engine.inference.law import SMOOTH_OBSERVATIONS, Law
from engine.inference.nodes import Nodes
from engine.inference.sensors import RULES, Record
from engine.inference.terms import Form, Prior, Term

SMALL_MISFIT = 0.04
"""Sensors drift and lag by this share of a record's spread, so a smaller misfit says little."""

LAWLESS = 0.5
"""A law that misses more of a column's spread has not explained it."""

RIVAL = 14.0
"""A law this far behind the best has a thousandth of its probability."""

STEP_PENALTY = 7.0  # 2 log N
_DISTORTION = 0.08  # F for a steady wave, whose shape a bent sensor changes as a law would
_TRACED = 0.3  # of the spread: a free wave or trend can come about this near to any column
_EXPLAINED = 0.2  # of the spread: a smaller misfit shows that a state has a law
_WANDER = 5.0  # a random walk's slowest mode, which any term can mimic, is this many steps²
_MAX_LEGS = 4  # k: a drift can mimic a term on one rise or fall, but hardly on several
_MAX_REWARD = 30.0  # beyond it no law is exact, and the misfit alone should decide
_KINEMATIC = 6.0  # x' = v has, in effect, no free parameter
_FEW_TO_TEST = 45  # samples of a state; fewer cannot show that a residual is white
_START = 7.0  # the penalty of an unmeasured start or a level, for two runs; more add the logarithm
_RESPONSE_FLOOR = 0.015  # of the spread, from one Nth of the record to the next: a sensor's lag
_OUTDONE = 4.0  # a ratio of χ²: half the error is more than a sensor's flaw gives by chance


def steps_from_linear(terms: Sequence[Term]) -> int:
    """One for a product or a named function, and two for a cubic term or a composed function.

    A function of time can trace any single record, so it takes two as well.
    """
    steps = {
        term.function or term.factor.as_coeff_Mul()[1]: term.degree - 1
        if term.shape is None
        else 1 + term.shape.composed + (term.shape.family == "time") * (1 + bool(term.symbols))
        for term in terms
    }
    return sum(max(step, 0) for step in steps.values())


def _velocities(terms: Sequence[Term]) -> int:
    """How many terms say no more than x' = v."""
    equations = [term.equation for term in terms]
    lone = (term for term in terms if equations.count(term.equation) == 1 and not term.shape)
    return sum(term.factor.is_Symbol and abs(term.coefficient - 1) < 0.05 for term in lone)


class Scorer:
    """Scores the laws fitted to one set of nodes. `entries` is how many terms were on offer."""

    def __init__(self, nodes: Nodes, entries: int) -> None:
        self.nodes, self._entries, self._record = nodes, entries, Record(nodes)
        # An absent species, zero throughout a run, is no evidence for any law.
        self.counts = np.maximum((nodes.seen & (nodes.measured != 0)).sum(axis=0), 1)
        self.runs = int(nodes.first.sum())
        self.rows = max(int(self.counts.sum()) - self.runs * len(nodes.names), 2)
        self.base, self.caution = parameter_penalty(self.rows, entries)
        weights = (nodes.measured != 0) / nodes.variance
        means = (weights * nodes.measured).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-300)
        self.total = np.maximum((weights * (nodes.measured - means) ** 2).sum(axis=0), 1e-100)
        self.noise = self.total.copy()
        self._least = NOISE_FLOOR**2 * self.total
        self._spare = self.counts * self.rows / self.counts.sum()
        self._wander = np.full(len(self.total), np.inf)
        self._small = np.where(self._record.steady, _DISTORTION, SMALL_MISFIT)
        self._legs = min(self.runs * (1 + self._record.turns), _MAX_LEGS)
        self._closest: dict[float, float] = {}
        self._scores: dict[Law, float] = {}

    def note(self, law: Law) -> None:
        """Learn how little white noise and wander there is, and how well a law this long fits."""
        white = law.white_squares * (1 + 3 / np.sqrt(self.counts))  # by chance it seems less
        self.noise = np.minimum(self.noise, np.minimum(law.squares, white) + self._least)
        self._wander = np.minimum(self._wander, law.wander)
        length, fit = self._length(law.form), np.log(self._steady(law) + self._least).mean()
        self._closest[length] = min(self._closest.get(length, np.inf), fit)
        self._scores = {}

    def _length(self, form: Form) -> float:
        """Its constants, and half for each unmeasured state."""
        return len(form.values) + (len(form.known.names) - len(self.nodes.names)) / 2

    def terms_penalty(self, terms: Sequence[Term], prior: Prior, inner: int | None = None) -> float:
        """log(rows) + log(choices) + complexity for a coefficient; log(rows) for `inner` ones."""
        base = self.base + math.log((prior.choices or self._entries) / self._entries)
        inner = sum(len(term.inner) for term in terms) if inner is None else inner
        coefficients = sum(base + term.complexity for term in terms)
        return self.caution * (coefficients + inner * math.log(self.rows))

    def penalty(self, form: Form) -> float:
        inner = len(form.inner) + len(form.known_values) * bool(form.prior.structure)
        hidden = len(form.known.names) - len(self.nodes.names)
        starts = (hidden + len(form.known.by_run)) * _START
        starts *= min(self.runs, 2) + math.log(max(self.runs / 2, 1))
        terms = self.terms_penalty(form.terms, form.prior, inner)
        return form.prior.penalty + terms + starts - _KINEMATIC * _velocities(form.terms)

    def _steps_penalty(self, form: Form) -> float:
        hidden = len(form.known.names) - len(self.nodes.names)
        penalty = STEP_PENALTY * (steps_from_linear(form.terms) + form.prior.steps + hidden / 2)
        for rule in RULES.values():
            penalty += rule.count(form, self._record) * (
                STEP_PENALTY if rule.is_step else self.base
            )
        return self.caution * penalty

    def _penalties(self, form: Form) -> tuple[float, float, Array]:
        """Kept on the form, since every new law changes the rest of each score."""
        if (kept := vars(form).get("penalties", (None,)))[0] is not self:
            measured = form.known.states[: len(self.total)]
            idle = np.array([state not in form.variables for state in measured])
            kept = vars(form)["penalties"] = (
                self,
                self.penalty(form),
                self._steps_penalty(form),
                idle,
            )
        return kept[1:]

    def prospect(self, form: Form, squares: Array) -> float:
        """The score that a form would have if it left this χ² in each state."""
        spare, squares = self._spare, np.maximum(squares + self._least, 1e-300)
        penalty, steps, idle = self._penalties(form)
        # Tolerance must not hide a law that is as short and fits several times better.
        length, fit = self._length(form), np.log(squares).mean()
        closest = min((own for k, own in self._closest.items() if k <= length), default=fit)
        outdone = RIVAL * len(spare) * max(fit - closest - math.log(_OUTDONE), 0)
        if (squares < self.noise + _EXPLAINED**2 * self.total)[~idle].any():
            # Beside a law, tracing part of a column that has none earns nothing.
            traced = idle & (squares > self.noise + _TRACED**2 * self.total)
            squares = np.where(traced, self.total + self._least, squares)
        exact = (spare * np.log(squares / self.noise)).sum()
        excess = np.maximum(squares / self.noise - 1, 0) * spare
        # Under a busy input, half of the observations go to the residual's changes.
        few = np.minimum(spare, SMOOTH_OBSERVATIONS / (1 + self._record.is_driven))
        wander = np.where(np.isfinite(self._wander), self._wander, 0)
        floor = (self._small**2 * self.total + _WANDER * wander) / self.noise * spare
        reward = np.minimum(self._legs * np.log1p(excess / self._legs), _MAX_REWARD)
        tolerant = (few * np.log1p(excess / (floor + few)) + reward).sum() + outdone
        untested = min(_FEW_TO_TEST / spare.mean(), 1) ** 3
        return float(penalty + min(exact + untested * steps, tolerant + steps))

    def score(self, law: Law) -> float:
        """The law may have been fitted under other weights."""
        if law not in self._scores:
            own = law if law.nodes is self.nodes else replace(law, nodes=self.nodes)
            self._scores[law] = self.prospect(law.form, self._steady(own)) + self._missed_response(
                own
            )
        return self._scores[law]

    def _missed_response(self, law: Law) -> float:
        """No drift of a sensor follows an input up and down. So under a busy input, how the
        residual changes from moment to moment counts too, however small it is."""
        if not self._record.is_driven:
            return 0.0
        floor = np.minimum(self._wander, law.wander) + _RESPONSE_FLOOR**2 * self.total
        floor += 4 * SMOOTH_OBSERVATIONS * self.noise / self.counts
        excess = np.maximum(law.wander - self._wander, 0)
        return float(SMOOTH_OBSERVATIONS / 2 * np.log1p(excess / floor).sum())

    def deviance(self, law: Law) -> float:
        """−2 log likelihood, but for a constant."""
        return float((self.counts * np.log(law.squares + self._least)).sum())

    def _steady(self, law: Law) -> Array:
        """Its χ² without any slight drift, which is likelier in the sensor than in the law."""
        return law.squares - np.minimum(law.drift, SMALL_MISFIT**2 / 4 * self.total)

    def lawless(self, law: Law) -> set[sympy.Symbol]:
        """The columns that it neither explains nor uses, beside others that it explains well."""
        states, misfit = law.form.known.states, self.misfit(law)
        idle = self._penalties(law.form)[2] & ((misfit > LAWLESS) | (self.total < 1.5 * self.noise))
        if idle.all() or (misfit[~idle] > _EXPLAINED).any():
            return set()
        return {state for k, state in enumerate(states) if idle[k % len(misfit)]}

    def is_exact(self, law: Law) -> bool:
        """Whether its residuals are white."""
        allowed = law.white_squares * (1 + 3.5 / np.sqrt(self.counts)) + 4 * self._least
        return bool((law.squares <= allowed).all())

    def misfit(self, law: Law) -> Array:
        """What is left beyond white noise, as a share of each state's spread."""
        return np.sqrt(np.maximum(law.squares - self.noise, 0) / self.total)
