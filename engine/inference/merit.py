"""One score for every law, whether its solution passes through the noise or only near the data.

A law is read in two ways, and the kinder reading counts. On the scale of −2 log probability:

    exact       n log(χ² / χ²₀) + price                  the residual is white noise
    tolerant    N log(1 + e / (F + N)) + k log(1 + e / k) + price + rung

summed over the measured states. χ²₀ is what white noise alone leaves, and e = χ² − χ²₀ is the
smooth misfit, in units of the noise. It counts as N observations however many samples show it,
and hardly at all below F, a few percent of the spread. The term in k rewards a law that removes
the misfit altogether. The rung is the price of each step up from linear.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy

from engine.arrays import Array
from engine.data.noise_model import NOISE_FLOOR
from engine.data.trajectories import Trajectories
from engine.formulas.numeric import symbols_of
from engine.inference.criterion import parameter_price
from engine.inference.nodes import Nodes
from engine.inference.shooting import Solution
from engine.inference.vocabulary import Form, Term

SMOOTH_OBSERVATIONS = 40
"""N. A smooth misfit has about this many independent values at most."""

SMALL_MISFIT = 0.04
"""Sensors drift and lag by this share of a record's spread, so a smaller misfit says little."""

LAWLESS = 0.5
"""A law that misses more of a column's spread has not explained it."""

RUNG = 7.0  # 2 log N
_DISTORTION = 0.08  # F for a steady wave, whose shape a bent sensor changes as a law would
_ZERO_ERROR = 0.05  # of a state's size: what drift leaves of a sensor that was zeroed
_TRACED = 0.3  # of the spread: a free wave or trend can come about this near to any column
_EXPLAINED = 0.2  # of the spread: a smaller misfit shows that a state has a law
_DRIFT_PRICE = 8.0  # that of a parameter
_WANDER = 5.0  # a random walk's slowest mode, which any term can mimic, is this many steps²
_MAX_LEGS = 4  # k: a drift can mimic a term on one rise or fall, but hardly on several
_MAX_REWARD = 30.0  # beyond it no law is exact, and the misfit alone should decide
_KINEMATIC = 6.0  # x' = v has, in effect, no free parameter
_FEW_TO_TEST = 45  # samples of a state; fewer cannot show that a residual is white
_START = 7.0  # the price of an unmeasured start, for two runs; later ones add the logarithm


@dataclass(frozen=True, eq=False)
class Law:
    """A form fitted to the nodes. `covariance` takes the residuals to be independent."""

    form: Form
    solution: Solution
    covariance: Array
    nodes: Nodes

    def starts(self, data: Trajectories) -> Array | None:
        """Where its solution of each run begins, if the nodes hold every run from end to end."""
        nodes = self.nodes
        whole = nodes.first.sum() == data.run_count == len(np.unique(nodes.run))
        covered = nodes.steps.sum() > 0.95 * sum(np.ptp(t) for t in data.t)
        return self.solution.states[nodes.first] if whole and covered else None

    @cached_property
    def residuals(self) -> Array:
        """In noise levels, (nodes, measured states)."""
        nodes = self.nodes
        return (nodes.measured - self.solution.states[:, : len(nodes.names)]) / nodes.variance**0.5

    @cached_property
    def squares(self) -> Array:
        return (self.residuals**2).sum(axis=0)

    @cached_property
    def white_squares(self) -> Array:
        """The part of `squares` that is white, from the changes between neighbours."""
        columns = zip(self.residuals.T, self.nodes.seen.T, strict=True)
        return np.array([(np.diff(z[seen]) ** 2).sum() / 2 for z, seen in columns])

    @cached_property
    def drift(self) -> Array:
        """The part of `squares` that a sensor's steady drift over each run would explain."""
        nodes, found = self.nodes, np.zeros(self.residuals.shape[1])
        for run in np.unique(nodes.run):
            rows = nodes.run == run
            trend = (nodes.t[rows] - nodes.t[rows].mean())[:, None] / nodes.variance[rows] ** 0.5
            sizes = np.maximum((trend**2).sum(axis=0), 1e-300)
            gains = (trend * self.residuals[rows]).sum(axis=0) ** 2 / sizes
            found += np.maximum(gains - _DRIFT_PRICE * self.white_squares / len(nodes.t), 0)
        return found

    @cached_property
    def wander(self) -> Array:
        """How much more than white noise the residual changes from one Nth of the record to the
        next, on the scale of `squares`."""
        found = []
        columns = zip(self.residuals.T, self.nodes.seen.T, self.white_squares, strict=True)
        for z, seen, white in columns:
            block = max(int(seen.sum()) // SMOOTH_OBSERVATIONS, 1)
            means = z[seen][: seen.sum() // block * block].reshape(-1, block).mean(axis=1)
            found.append(max(block * (np.diff(means) ** 2).sum() - 2.5 * white / block, 0))
        return np.array(found)

    @cached_property
    def inflation(self) -> float:
        """How many residuals make one independent observation, by the means of batches."""
        ratios = [1.0]
        for z, seen in zip(self.residuals.T, self.nodes.seen.T, strict=True):
            block = max(int(seen.sum()) // 12, 1)
            batches = z[seen][: seen.sum() // block * block].reshape(-1, block)
            # The second kind catches a misfit that oscillates with the data.
            rough = (np.diff(z[seen]) ** 2).sum() / 2 + 1e-300
            smooth = min((z**2).sum() / rough, len(z) / SMOOTH_OBSERVATIONS * 2)
            slow = block**2 * (batches.mean(axis=1) ** 2).sum() / ((z**2).sum() + 1e-300)
            ratios += [smooth, slow] if smooth > 1.3 else []
        return max(ratios)


def is_per_head(terms: Sequence[Term], states: Sequence[sympy.Symbol]) -> bool:
    """Whether each rate is its state times a linear function, as in Lotka and Volterra's laws."""
    return all(
        term.piece is None and term.degree < 3 and states[term.equation] in term.symbols
        for term in terms
    )


def rungs(terms: Sequence[Term]) -> int:
    """The steps up from linear: one for a product or a named function, two for a cubic term.

    A function of time can trace any single record, so it takes two as well.
    """
    steps = {
        term.piece or term.parts[0][1]: term.degree - 1
        if term.piece is None
        else 1 + (term.piece.shape.family == "time") * (1 + bool(term.symbols))
        for term in terms
    }
    return sum(max(step, 0) for step in steps.values())


def _implied_terms(terms: Sequence[Term], least: dict[sympy.Symbol, float]) -> int:
    """A sensor's zero is arbitrary, so x² brings x unless x nears zero, and nearer still beside a
    constant. Counts the terms so brought that the law lacks. `least` is min |x| over max |x|."""
    present = {term.parts[0] for term in terms if term.piece is None and len(term.parts) == 1}
    powers = [(t.equation, t.piece.expression) for t in terms if t.piece and not t.symbols]
    return sum(
        least.get(power.base, 0) > (0.05 if (equation, sympy.S.One) in present else 0.3)
        and (equation, power.base) not in present
        for equation, power in [*present, *powers]
        if power.is_Pow and power.base.is_Symbol
    )


def _slight_constants(terms: Sequence[Term], sizes: dict[sympy.Symbol, float]) -> int:
    """Constants so small beside a power of a state that an error in its zero would explain them."""
    constants = {t.equation: abs(t.coefficient) for t in terms if not (t.piece or t.symbols)}
    beside = {
        term.equation
        for term in terms
        if term.equation in constants and term.piece is None and len(term.symbols) == 1
        for state in term.symbols
        if constants[term.equation]
        < _ZERO_ERROR * abs(term.coefficient) * sizes.get(state, 0) ** term.degree
    }
    return len(beside)


def _skewing_terms(terms: Sequence[Term], velocities: Sequence[sympy.Symbol]) -> int:
    """Terms such as x x', which tilt a wave as a lagging sensor does. Few laws have one."""
    products = (t.symbols for t in terms if t.piece is None and t.degree == len(t.symbols) == 2)
    return sum(len(pair.intersection(velocities)) == 1 for pair in products)


def _relaxes(form: Form, runs: int) -> bool:
    """Whether a second-order law is of the kinds that suit a record which never turns: linear and
    damped, or a steady push. Others can trace half a wave of any rise."""
    velocities = set(form.known.states[len(form.known.states) // 2 :])
    linear = all(term.degree < 2 and term.piece is None for term in form.terms)
    used = {symbol for term in form.terms for symbol in term.symbols}
    # In one run, x'' = −a x' is only a first-order law with its constant hidden in the start.
    return linear and (not used or bool(used & velocities and (runs > 1 or used - velocities)))


def _velocities(terms: Sequence[Term]) -> list[Term]:
    """Those of the equations that say no more than x' = v."""
    equations = [term.equation for term in terms]
    lone = (term for term in terms if equations.count(term.equation) == 1)
    return [term for term in lone if term.degree == 1 and abs(term.coefficient - 1) < 0.05]


def _undamped_positions(terms: Sequence[Term], states: Sequence[sympy.Symbol]) -> int:
    """Forces that depend on the position and not on the velocity. In a record that never turns,
    such as a fall, they trace half a wave where drag is at work."""
    count = 0
    for kinematic in _velocities(terms):
        own = (term for term in terms if states[term.equation] in kinematic.symbols)
        used = {s for t in own for s in (*t.symbols, *(t.piece.arguments if t.piece else ()))}
        count += states[kinematic.equation] in used and used.isdisjoint(kinematic.symbols)
    return count


class Merit:
    """Scores the laws fitted to one set of nodes. `entries` is how many terms were on offer."""

    def __init__(self, nodes: Nodes, entries: int) -> None:
        self.nodes = nodes
        # An absent species, zero throughout a run, is no evidence for any law.
        self.counts = np.maximum((nodes.seen & (nodes.measured != 0)).sum(axis=0), 1)
        self.runs = int(nodes.first.sum())
        self.rows = max(int(self.counts.sum()) - self.runs * len(nodes.names), 2)
        self.base, self.caution = parameter_price(self.rows, entries)
        weights = (nodes.measured != 0) / nodes.variance
        means = (weights * nodes.measured).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-300)
        self.total = np.maximum((weights * (nodes.measured - means) ** 2).sum(axis=0), 1e-300)
        self.noise = self.total.copy()
        self._least = NOISE_FLOOR**2 * self.total
        self._spare = self.counts * self.rows / self.counts.sum()
        self._wander = np.full(len(self.total), np.inf)
        self._small = np.where(_is_steady(nodes), _DISTORTION, SMALL_MISFIT)
        self._turns = _turns(nodes)
        self._legs = min(self.runs * (1 + self._turns), _MAX_LEGS)
        sizes = np.abs(nodes.measured)
        shares = sizes.min(axis=0) / np.maximum(sizes.max(axis=0), 1e-300)
        self._least_sizes = dict(zip(symbols_of(nodes.names), shares.tolist(), strict=True))
        typical = np.sqrt((sizes**2).mean(axis=0)).tolist()
        self._sizes = dict(zip(symbols_of(nodes.names), typical, strict=True))
        self._scores: dict[Law, float] = {}
        self._prices: dict[object, tuple[float, float]] = {}

    def note(self, law: Law) -> None:
        """Learn how little white noise and wander there is."""
        white = law.white_squares * (1 + 3 / np.sqrt(self.counts))  # by chance it seems less
        noise = np.minimum(self.noise, np.minimum(law.squares, white) + self._least)
        wander = np.minimum(self._wander, law.wander)
        if (noise < self.noise).any() or (wander < self._wander).any():
            self.noise, self._wander, self._scores = noise, wander, {}

    def term_price(self, term: Term) -> float:
        return self.caution * (self.base + term.complexity)

    @property
    def inner_price(self) -> float:
        return self.caution * math.log(self.rows)

    def price(self, form: Form) -> float:
        return self._price_and_rung(form)[0] - _KINEMATIC * len(_velocities(form.terms))

    def _price_and_rung(self, form: Form) -> tuple[float, float]:
        if form.key not in self._prices:
            terms, states = form.terms, form.known.states
            hidden = len(states) - len(self.nodes.names)
            price = sum(map(self.term_price, terms)) + len(form.inner) * self.inner_price
            price += hidden * _START * (min(self.runs, 2) + math.log(max(self.runs / 2, 1)))
            steps = rungs(terms)
            if steps and is_per_head(terms, states):
                steps = 1
            if hidden and not self._turns and not _relaxes(form, self.runs):
                steps += 1
            if not hidden and not self._turns:
                steps += _undamped_positions(terms, states)
            shapes = [term.piece.shape for term in terms if term.piece]
            steps += any(shape.family == "time" for shape in shapes)  # the last resort
            omitted = _implied_terms(terms, self._least_sizes) + sum(s.unitless for s in shapes)
            omitted += _skewing_terms(terms, states[len(self.nodes.names) :])
            rung = RUNG * (steps + hidden / 2) + self.base * omitted
            self._prices[form.key] = price, self.caution * rung
        return self._prices[form.key]

    def readings(self, form: Form, squares: Array) -> tuple[float, float]:
        """The exact and the tolerant score of a form that leaves this χ² in each state."""
        spare, squares = self._spare, np.maximum(squares + self._least, 1e-300)
        idle = np.array([state not in form.variables for state in form.known.states[: len(spare)]])
        if (squares < self.noise + _EXPLAINED**2 * self.total)[~idle].any():
            # Beside a law, tracing part of a column that has none earns nothing.
            traced = idle & (squares > self.noise + _TRACED**2 * self.total)
            squares = np.where(traced, self.total + self._least, squares)
        exact = (spare * np.log(squares / self.noise)).sum()
        excess = np.maximum(squares / self.noise - 1, 0) * spare
        few = np.minimum(spare, SMOOTH_OBSERVATIONS)
        wander = np.where(np.isfinite(self._wander), self._wander, 0)
        floor = (self._small**2 * self.total + _WANDER * wander) / self.noise * spare
        reward = np.minimum(self._legs * np.log1p(excess / self._legs), _MAX_REWARD)
        tolerant = (few * np.log1p(excess / (floor + few)) + reward).sum()
        price, rung = self.price(form), self._price_and_rung(form)[1]
        rung += self.caution * RUNG * _slight_constants(form.terms, self._sizes)
        untested = min(_FEW_TO_TEST / spare.mean(), 1) ** 3
        return float(exact + price + untested * rung), float(tolerant + price + rung)

    def prospect(self, form: Form, squares: Array) -> float:
        """The score that a form would have with these χ²."""
        return min(self.readings(form, squares))

    def prospect_of(self, law: Law) -> float:
        """The score of a law that was fitted under other weights."""
        return self.prospect(law.form, self._steady(replace(law, nodes=self.nodes)))

    def score(self, law: Law) -> float:
        if law not in self._scores:
            self._scores[law] = self.prospect(law.form, self._steady(law))
        return self._scores[law]

    def deviance(self, law: Law) -> float:
        """−2 log likelihood, but for a constant."""
        return float((self.counts * np.log(law.squares + self._least)).sum())

    def _steady(self, law: Law) -> Array:
        """Its χ² without any slight drift, which is likelier in the sensor than in the law."""
        return law.squares - np.minimum(law.drift, SMALL_MISFIT**2 / 4 * self.total)

    def lawless(self, law: Law) -> set[sympy.Symbol]:
        """The columns that it neither explains nor uses, beside others that it explains well."""
        states, misfit = law.form.known.states, self.misfit(law)
        idle = np.array([state not in law.form.variables for state in states[: len(misfit)]])
        idle &= misfit > LAWLESS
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


def _is_steady(nodes: Nodes) -> Array:
    """For each state, whether a single undriven run swings as widely in every quarter."""
    quarters = np.array([part.std(axis=0) for part in np.array_split(nodes.measured, 4)])
    alone = nodes.run[0] == nodes.run[-1] and not nodes.input_names
    return alone & (np.abs(quarters / nodes.spread - 1) < 0.15).all(axis=0)


def _turns(nodes: Nodes) -> int:
    """How often the first run reverses by a fifth of its range, in its liveliest state."""
    end = np.append(np.flatnonzero(nodes.first), len(nodes.t))[1]
    block = max(1, end // 24)
    means = nodes.measured[: end // block * block].reshape(-1, block, len(nodes.names)).mean(axis=1)
    travel = np.abs(np.diff(means, axis=0)).sum(axis=0) / np.maximum(np.ptp(means, axis=0), 1e-300)
    return int(travel.max() - 0.5) if travel.max() > 0.5 else 0
