"""Proposing terms from a regression that is linearised about a fitted law.

A term φ moves the end of an interval by about h (1 + A)/2 φ(midpoint), where A is the interval's
transition matrix. Such columns rank thousands of laws for the cost of one fit. The ranking is
rough, so the best few are then fitted in full.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

import numpy as np
import sympy

from engine.arrays import Array, nonzero_scale
from engine.formulas.fields import time_symbol
from engine.inference.beam import Offer, beam_search
from engine.inference.families import Span
from engine.inference.score import Scorer, steps_from_linear
from engine.inference.shooting import Linearised
from engine.inference.spaces import Offered
from engine.inference.terms import Form, Points, Prior, Term, Terms

_DEPTH = 7  # terms in one equation; a law with more is no explanation
_TUNED = 24  # subsets whose inner constants are refined
_MAX_CELLS = 8_000_000  # rows times columns of one regression: a screen then takes 0.3 s


@dataclass(frozen=True)
class Proposal:
    """Terms for a group of equations. `deviance` is the linearised one, without the `penalty`."""

    terms: Terms
    deviance: float
    penalty: float

    @cached_property
    def steps(self) -> int:
        return steps_from_linear(self.terms)

    @cached_property
    def kind(self) -> int:
        """0 if linear, 1 if quadratic, 2 for any other polynomial, 3 with a named function."""
        if any(term.shape for term in self.terms):
            return 3
        return min(max((term.degree for term in self.terms), default=0), 3) - 1 if self.steps else 0


@dataclass(frozen=True)
class _Goal:
    """What one group of equations must explain, beside the `fixed` columns of the others."""

    fixed: Array
    target: Array
    rows: int
    prior: Prior

    def deviance(self, rss: float) -> float:
        return float(self.rows * np.log(rss + 1e-3))


class Screen:
    """`linear` is bound about a solution of `form`."""

    def __init__(self, linear: Linearised, form: Form, scorer: Scorer) -> None:
        self.linear, self.form, self.scorer = linear, form, scorer
        nodes, states = linear.nodes, linear.at.states
        values = nodes.surroundings(0.5)
        values.update(zip(form.known.states, (states[1:] + states[:-1]).T / 2, strict=True))
        values.update(zip(form.known.constants, form.known_values, strict=True))
        self.points = Points(values, len(nodes.steps))
        unit = np.eye(states.shape[1])
        self._carry = (linear.transitions + unit) * nodes.steps[:, None, None] / 2
        self._columns: dict[Term, Array] = {}

    def series(self, variable: sympy.Expr) -> Array:
        return self.points.series(variable)[self.linear.nodes.active]

    def _whitened(self, offered: Offered, differenced: bool = False) -> Array:
        """A column for each start of each term; if `differenced`, less the first of them."""
        equations = sorted({site.equation for term, _ in offered for site in term.sites})
        fields = np.concatenate([self.points.field(*pair, equations) for pair in offered])
        fields[~(np.abs(fields) < 1e100).all(axis=(1, 2))] = 0
        fields[1:] -= fields[0] if differenced else 0
        return self.linear.whiten_fields(self._carry[:, :, equations], fields)

    def columns(self, terms: Sequence[Term]) -> Array:
        if fresh := [term for term in terms if not term.shape and term not in self._columns]:
            columns = self._whitened([(term, np.empty((1, 0))) for term in fresh])
            self._columns.update(zip(fresh, columns.T, strict=True))
        own = (self._with_tangents(t)[:, 0] if t.shape else self._columns[t] for t in terms)
        return np.array([*own]).reshape(len(terms), self.linear.gaps.size).T

    def _with_tangents(self, term: Term) -> Array:
        """A term's column, then its derivatives by the inner constants."""
        if term.shape is None:
            return self.columns([term])
        nudges = 1e-6 * nonzero_scale(np.abs(term.inner))
        inner = np.array(term.inner) + np.vstack([0 * nudges, np.diag(nudges)])
        return self._whitened([(term, inner)], differenced=True) / np.append(1, nudges)

    @cached_property
    def target(self) -> Array:
        """The gaps that would be left without any of the form's terms."""
        coefficients = [term.coefficient for term in self.form.terms]
        return self.linear.rows[:, -1] + self.columns(self.form.terms) @ coefficients

    @cached_property
    def _known_columns(self) -> Array:
        return self.linear.rows[:, -1 - len(self.form.known_values) : -1]

    def clock(self) -> tuple[sympy.Expr, Span]:
        """The time as a variable, with its values and the data's strongest frequencies."""
        nodes = self.linear.nodes
        # A clock that began long before the record would make every inner constant collinear.
        begin = nodes.t.min() if abs(nodes.t.min()) > 2 * np.ptp(nodes.t) else 0
        time = time_symbol([*self.form.known.names, *nodes.input_names])
        return time - begin, Span(nodes.t - begin, tuple(self._frequencies()))

    def _frequencies(self) -> Iterator[float]:
        """The peaks in the spectra of what the law misses, and of the data's rates of change."""
        nodes = self.linear.nodes
        rows = np.flatnonzero(np.cumsum(nodes.first[:-1]) == 1)
        missed = self.linear.rows[:, -1].reshape(len(nodes.steps), -1)
        for block in (missed[rows], nodes.rates()[rows]) if len(rows) >= 12 else ():
            even = np.linspace(nodes.t[rows[0]], nodes.t[rows[-1]], len(rows))
            series = np.array([np.interp(even, nodes.t[rows], column) for column in block.T])
            series = series - series.mean(axis=1, keepdims=True)
            series /= nonzero_scale(series.std(axis=1, keepdims=True))
            power = (np.abs(np.fft.rfft(series, 8 * len(rows))) ** 2).max(axis=0)[: 2 * len(rows)]
            peaks = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
            turns = peaks[np.argsort(-power[peaks])[:3]] / (8 * len(rows))
            yield from (2 * np.pi * turns / (even[1] - even[0])).tolist()

    def propose(
        self, group: list[int], plain: list[Term], named: Offered, prior: Prior, tuned: list[Term]
    ) -> list[Proposal]:
        """Terms for a group of equations, while the others are refitted as they are.

        `tuned` are named terms whose inner constants are good already.
        """
        own = tuple(term for term in self.form.terms if term.equation in group)
        others = [self._with_tangents(term) for term in self.form.terms if term not in own]
        fixed = _basis(np.hstack([*others, self._known_columns]))
        # A term with many sites is slow to evaluate too.
        cells = self.linear.gaps.size * max(len(group) // 10, 1)
        named = _within_budget(named, _MAX_CELLS // cells, self.form.known.states)
        terms = [*plain, *tuned, *(term for term, _ in named)]
        singles = len(plain) + len(tuned)
        columns = self.columns(terms[:singles])
        columns = np.hstack([columns, self._whitened(named)]) if named else columns
        sizes = np.array([1] * singles + [len(starts) for _, starts in named])
        term_of, offsets = np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes) - sizes

        def term_at(column: int) -> Term:
            if (k := term_of[column]) < singles or not terms[k].inner:
                return terms[k]
            inner = named[k - singles][1][column - offsets[k]]
            return replace(terms[k], inner=tuple(inner.tolist()))

        # Rows that these terms cannot reach hold other equations' misfit, which would hide gains.
        live = columns[:, : len(plain) or None].any(axis=1)
        share = live.reshape(self.linear.gaps.shape).any(axis=0).mean()
        columns -= fixed @ (fixed.T @ columns)
        target = (self.target - fixed @ (fixed.T @ self.target)) * live
        goal = _Goal(fixed, target, max(int(self.scorer.rows * share), 2), prior)
        depth = min(_DEPTH * len({term.equation for term in terms}), max(goal.rows // 3, 1), 24)
        if share < 1:
            columns, target = columns[live], target[live]
        offer = Offer(
            term_of,
            np.array([self.scorer.terms_penalty([term], prior) for term in terms]),
            np.array(
                [-1 if t.shape and k >= len(plain) else t.degree for k, t in enumerate(terms)]
            ),
            np.array([k < singles and (t in own or t.factor == 1) for k, t in enumerate(terms)]),
            np.repeat([term.sign for term in terms], sizes),
        )
        proposals = [
            self._proposal(chosen, entry.rss, goal)
            for entry in beam_search(columns, target, offer, depth, goal.rows)
            if len(set(chosen := tuple(map(term_at, entry.columns)))) == len(chosen)
        ]
        rough = [proposal for proposal in proposals if any(term.inner for term in proposal.terms)]
        proposals = [p for p in proposals if not any(term.inner for term in p.terms)]
        starts = [own] * (self.form.prior is prior) + [p.terms for p in _worth_tuning(rough)]
        ranges = dict(named)
        refined = (proposal for terms in starts for proposal in self._tune(terms, goal))
        return proposals + [p for p in refined if all(_in_range(t, ranges) for t in p.terms)]

    def _proposal(self, terms: Terms, rss: float, goal: _Goal) -> Proposal:
        return Proposal(terms, goal.deviance(rss), self.scorer.terms_penalty(terms, goal.prior))

    def _tune(self, terms: Terms, goal: _Goal) -> list[Proposal]:
        """Refine the inner constants by variable projection; again if a term then proves idle."""
        fixed, target = goal.fixed, goal.target
        best: tuple[float, Terms, Array] | None = None
        trial, share, change = terms, 1.0, np.empty(0)
        for _ in range(8 if terms else 0):
            blocks = [self._with_tangents(term) for term in trial]
            design = np.column_stack([b[:, 0] for b in blocks] + [b[:, 1:] for b in blocks])
            design -= fixed @ (fixed.T @ design)
            sizes = nonzero_scale(np.linalg.norm(design, axis=0))
            design /= sizes
            gram, pulls, count = design.T @ design, target @ design, len(trial)
            gram += 1e-12 * np.eye(len(gram))
            weights = np.linalg.solve(gram[:count, :count], pulls[:count])
            rss = float(((target - design[:, :count] @ weights) ** 2).sum())
            if best is None or rss < best[0]:
                inverse = np.linalg.inv(gram)
                joint = inverse @ pulls
                best, share = (rss, trial, (joint**2 / np.abs(np.diag(inverse)))[:count]), 1.0
                if rss - (target @ target - joint @ pulls) < 0.3 * rss / goal.rows:
                    break
                owners = np.repeat(weights / sizes[:count], [len(term.inner) for term in trial])
                change = joint[count:] / sizes[count:] / np.where(owners == 0, np.inf, owners)
            else:
                share /= 3
            trial = _moved(best[1], share * change)
        if best is None:
            return []
        rss, terms, losses = best
        found = [self._proposal(terms, rss, goal)]
        weakest = int(losses.argmin())
        rest = terms[:weakest] + terms[weakest + 1 :]
        idle = goal.deviance(rss + losses[weakest]) - found[0].deviance < self.scorer.base
        return found + (self._tune(rest, goal) if idle else [])

    def start(self, terms: Terms, prior: Prior) -> tuple[Form, float]:
        """A form with the coefficients that suit the linearisation, and the share of the target
        that it leaves beyond the noise. A term of the wrong sign is dropped."""
        design = np.hstack([self.columns(terms), self._known_columns])
        sizes = nonzero_scale(np.linalg.norm(design, axis=0))
        weights = np.linalg.lstsq(design / sizes, self.target, rcond=1e-9)[0] / sizes
        pairs = zip(terms, weights.tolist(), strict=False)
        terms = tuple(replace(term, coefficient=weight) for term, weight in pairs)
        if len(kept := tuple(t for t in terms if t.sign * t.coefficient >= 0)) < len(terms):
            return self.start(kept, prior)
        values = np.array(self.form.known_values) + weights[len(terms) :]
        rss, rows = ((self.target - design @ weights) ** 2).sum(), self.scorer.rows
        left = (rss - rows) / max(self.target @ self.target - rows, 1)
        return Form(self.form.known, terms, tuple(values.tolist()), prior), float(left)


def _within_budget(named: Offered, columns: int, states: Sequence[sympy.Symbol]) -> Offered:
    """If the terms have too many starts in all, the rarest terms are left out. A factor is
    most often the equation's own state."""
    costs = [
        term.complexity + len(term.inner) + 3 * (term.factor not in (1, states[term.equation]))
        for term, _ in named
    ]
    order = np.argsort(costs, kind="stable")
    kept = np.cumsum([len(named[k][1]) for k in order]) <= columns
    return [named[k] for k in sorted(order[kept])]


def _in_range(term: Term, ranges: dict[Term, Array]) -> bool:
    """Far beyond its starts a shape becomes a simpler one, as tanh(a x) becomes x or sign x."""
    if term.shape is None or term not in ranges or term.shape.family == "time":
        return True
    return all(
        starts.min() / 4 < value < starts.max() * 4
        for constant, starts, value in zip(
            term.shape.inner, ranges[term].T, term.inner, strict=True
        )
        if constant in term.shape.positive
    )


def _basis(columns: Array) -> Array:
    if columns.shape[1] == 0:
        return columns
    unit = columns / nonzero_scale(np.linalg.norm(columns, axis=0))
    left, strengths, _ = np.linalg.svd(unit, full_matrices=False)
    return left[:, strengths > 1e-8]


def _worth_tuning(rough: list[Proposal]) -> list[Proposal]:
    """The best at several weights of the penalty, and the best short ones, since rough inner
    constants harm those most. No set of functions gets more than two places."""
    rankings = [sorted(rough, key=lambda p: p.deviance + rate * p.penalty) for rate in (1, 5, 20)]
    lone = [p for p in rankings[1] if sum(term.shape is not None for term in p.terms) == 1]
    rankings += [[p for p in lone if len(p.terms) == size] for size in (1, 2, 3)]
    chosen: dict[frozenset[Term], Proposal] = {}
    places: dict[frozenset[object], int] = {}
    for row in zip_longest(*rankings):
        for proposal in filter(None, row):
            used = frozenset(term.function for term in proposal.terms if term.shape)
            if places.get(used, 0) < 2 and frozenset(proposal.terms) not in chosen:
                places[used] = places.get(used, 0) + 1
                chosen[frozenset(proposal.terms)] = proposal
        if len(chosen) >= _TUNED:
            break
    return list(chosen.values())


def _moved(terms: Terms, change: Array) -> Terms:
    moved, changes = [], iter(change.tolist())
    for term in terms:
        values = []
        for constant, value in zip(term.shape.inner if term.shape else (), term.inner, strict=True):
            new, positive = value + next(changes), term.shape and constant in term.shape.positive
            values.append(min(max(new, value / 3), value * 3) if positive else new)
        moved.append(replace(term, inner=tuple(values)) if values else term)
    return tuple(moved)
