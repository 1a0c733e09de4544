"""Proposing terms for one equation at a time, from a regression linearised about a fitted law.

A term φ in equation i moves the end of an interval by about h (1 + A)/2 eᵢ φ(midpoint), where A
is the interval's transition matrix. Whitened like the gaps, such columns rank thousands of laws
for the cost of one fit. The ranking is rough, so its leaders are then fitted in earnest.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

import numpy as np
import sympy

from engine.arrays import Array, nonzero_scale
from engine.formulas.evaluation import evaluator
from engine.formulas.fields import time_symbol
from engine.formulas.numeric import symbols_of
from engine.inference.beam import Offer, beam_search
from engine.inference.families import Span, X, Y
from engine.inference.merit import Merit, rungs
from engine.inference.shooting import Linearised
from engine.inference.vocabulary import Form, Piece, Term, Terms, named_term, pieces

_DEPTH = 7  # terms in one equation; a law with more is no explanation
_TUNED = 22  # subsets whose inner constants are refined
_MAX_CELLS = 6_000_000  # rows times columns of one equation's regression


@dataclass(frozen=True)
class Proposal:
    """Terms for a group of equations. `deviance` is the linearised one, without their price."""

    terms: Terms
    deviance: float
    price: float

    @cached_property
    def rungs(self) -> int:
        return rungs(self.terms)

    @cached_property
    def kind(self) -> int:
        """0 if linear, 1 if quadratic, 2 for any other polynomial, 3 with a named function."""
        if any(term.piece for term in self.terms):
            return 3
        return min(max((term.degree for term in self.terms), default=0), 3) - 1 if self.rungs else 0


@dataclass(frozen=True)
class _Goal:
    """What one group of equations must explain, beside the `fixed` columns of the others."""

    fixed: Array
    target: Array
    rows: int

    def deviance(self, rss: float) -> float:
        return float(self.rows * np.log(rss + 1e-3))


class Screen:
    """`linear` is bound about a solution of `form`."""

    def __init__(self, linear: Linearised, form: Form, merit: Merit) -> None:
        self.linear, self.form, self.merit = linear, form, merit
        nodes, states = linear.nodes, linear.at.states
        self.middles = (states[1:] + states[:-1]) / 2
        self.values = nodes.surroundings(0.5)
        self.values.update(zip(linear.at.model.states, self.middles.T, strict=True))
        self._carry = (
            (linear.transitions + np.eye(states.shape[1])) * nodes.steps[:, None, None] / 2
        )
        self._columns: dict[Term, Array] = {}

    def _whitened(self, equation: int, series: Array) -> Array:
        """Functions of time (count, intervals), added to one equation, as columns."""
        series = np.where((np.abs(series) < 1e100).all(axis=1, keepdims=True), series, 0.0)
        effects = np.empty((len(series), *self._carry.shape[:2]))
        for state in range(effects.shape[2]):
            np.multiply(series, self._carry[:, state, equation], out=effects[:, :, state])
        return self.linear.whiten(effects.transpose(1, 2, 0))

    def _series(self, expression: sympy.Expr) -> Array:
        return evaluator(expression)(self.values) + np.zeros(len(self.middles))

    def _piece_series(self, piece: Piece, inner: Array) -> Array:
        """(starts, intervals), without building the piece's expression."""
        values = self.values | dict(zip(piece.shape.inner, inner.T[:, :, None], strict=True))
        values.update(zip((X, Y), map(self._series, piece.arguments), strict=False))
        if isinstance(piece.shape.template, sympy.sign):
            # At rest, an estimated velocity takes either sign while friction does nothing.
            return np.tanh(50 * values[X] / np.abs(values[X]).max())[None]
        with np.errstate(all="ignore"):
            return np.atleast_2d(evaluator(piece.shape.template)(values))

    def column(self, term: Term) -> Array:
        if term.piece is not None:
            return self._with_tangents(term)[:, 0]
        if term not in self._columns:
            with np.errstate(all="ignore"):
                parts = [self._whitened(k, self._series(factor)[None]) for k, factor in term.parts]
            self._columns[term] = sum(parts, np.zeros((self.linear.gaps.size, 1)))[:, 0]
        return self._columns[term]

    def _with_tangents(self, term: Term) -> Array:
        """A term's column, then its derivatives by the inner constants."""
        if term.piece is None:
            return self.column(term)[:, None]
        nudges = 1e-6 * nonzero_scale(np.abs(term.inner))
        inner = np.array(term.inner) + np.vstack([0 * nudges, np.diag(nudges)])
        with np.errstate(all="ignore"):
            series = self._piece_series(term.piece, inner)
            series = np.vstack([series[:1], (series[1:] - series[0]) / nudges[:, None]])
            parts = [self._whitened(k, series * self._series(factor)) for k, factor in term.parts]
        return sum(parts[1:], parts[0])

    @cached_property
    def _target(self) -> Array:
        """The gaps that would be left without any of the form's terms."""
        parts = (term.coefficient * self.column(term) for term in self.form.terms)
        return sum(parts, self.linear.rows[:, -1])

    def regression(self, terms: Sequence[Term]) -> Array:
        """The terms' columns, then the target."""
        return np.column_stack([*map(self.column, terms), self._target])

    def _rhythms(self) -> tuple[float, ...]:
        """The strongest frequencies in the data's rates of change, and in what the law misses."""
        nodes = self.linear.nodes
        rows = np.flatnonzero(np.cumsum(nodes.first[:-1]) == 1)
        if len(rows) < 12:
            return ()
        t, even = nodes.t[rows], np.linspace(nodes.t[rows[0]], nodes.t[rows[-1]], len(rows))
        missed = self.linear.rows[:, -1].reshape(len(self.middles), -1)
        found: list[float] = []
        for block in (missed[rows], nodes.rates()[rows]):
            series = np.array([np.interp(even, t, column) for column in block.T])
            series = series - series.mean(axis=1, keepdims=True)
            series /= nonzero_scale(series.std(axis=1, keepdims=True))
            power = (np.abs(np.fft.rfft(series, 8 * len(rows))) ** 2).max(axis=0)[: 2 * len(rows)]
            peaks = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
            turns = peaks[np.argsort(-power[peaks])[:3]] / (8 * len(rows))
            found += (2 * np.pi * turns / (even[1] - even[0])).tolist()
        return tuple(found)

    def named_series(
        self, families: Sequence[str], variables: Collection[sympy.Symbol]
    ) -> list[tuple[Piece, Array, Array]]:
        """Each piece with its starts, and its values (starts, intervals) at them."""
        nodes = self.linear.nodes
        names = [*self.form.known.names, *nodes.input_names]
        offered = (name for name in symbols_of(names) if name in variables)
        spans = {name: Span(self.values[name][nodes.active]) for name in offered}
        begin, length = nodes.t.min(), np.ptp(nodes.t)
        # A clock that began long before the record would make every inner constant collinear.
        origin = sympy.Float(begin) if abs(begin) > 2 * length else sympy.S.Zero
        clock = Span(nodes.t - float(origin), self._rhythms() if "time" in families else ())
        return [
            (piece, starts, self._piece_series(piece, starts))
            for piece, starts in pieces(families, spans, time_symbol(names) - origin, clock)
        ]

    def _named_columns(
        self, equation: int, named: list[tuple[Piece, Array, Array]], offered: set[sympy.Symbol]
    ) -> tuple[list[tuple[Piece, sympy.Expr, Array]], Array]:
        """Groups (piece, factor, starts), and their columns side by side."""
        states = self.linear.at.model.states
        variables = [*states, *symbols_of(self.linear.nodes.input_names)]
        factors = [variable for variable in variables if variable in offered]
        cells = self.linear.gaps.size * sum(len(starts) for _, starts, _ in named)
        crowded = cells * (1 + len(factors)) > _MAX_CELLS
        series = {factor: self._series(factor) for factor in [sympy.S.One, *factors]}
        groups, blocks = [], []
        for piece, starts, values in named:
            for factor, scale in series.items():
                if factor is sympy.S.One or _may_multiply(piece, factor, crowded, states[equation]):
                    groups.append((piece, factor, starts))
                    blocks.append(values * scale)
        return groups, self._whitened(equation, np.concatenate(blocks))

    def propose(
        self, plain: list[Term], named: list[tuple[Piece, Array, Array]], tuned: Iterable[Term]
    ) -> list[Proposal]:
        """Terms for the equations that `plain` enters, the others being refitted as they are.

        `tuned` are named terms with good inner constants, from any equation of any law so far.
        """
        equations = sorted({equation for term in plain for equation, _ in term.parts})
        own = tuple(term for term in self.form.terms if term.equation in equations)
        others = [self._with_tangents(term) for term in self.form.terms if term not in own]
        known = len(self.form.known.constants)
        fixed = _basis(np.hstack([*others, self.linear.rows[:, -1 - known : -1]]))
        singles, offered = list(plain), {symbol for term in plain for symbol in term.symbols}
        groups: list[tuple[Piece, sympy.Expr, Array]] = []
        named = named if len(plain) > 1 else []  # a lone term is all that its equation may have
        if named:
            factors = [sympy.S.One, *(s for s in self.linear.at.model.states[:4] if s in offered)]
            singles += [
                named_term(term.piece, equations[0], factor, term.inner)
                for term in tuned
                for factor in dict.fromkeys([term.parts[0][1], *factors])
                if term.piece and (factor == 1 or _may_multiply(term.piece, factor, False, factor))
            ]
        columns = np.column_stack([self.column(term) for term in singles])
        firsts = list(singles)
        if named:
            groups, block = self._named_columns(equations[0], named, offered)
            firsts += [named_term(p, equations[0], factor, s[0]) for p, factor, s in groups]
            columns = np.hstack([columns, block])
        sizes = np.array([1] * len(singles) + [len(starts) for _, _, starts in groups])
        group_of = np.repeat(np.arange(len(sizes)), sizes)
        offsets = np.cumsum(sizes) - sizes

        def term_at(column: int) -> Term:
            group = group_of[column]
            if group < len(singles):
                return singles[group]
            starts = groups[group - len(singles)][2]
            return replace(firsts[group], inner=tuple(starts[column - offsets[group]].tolist()))

        prices = np.array([self._price([term]) for term in firsts])
        kinds = np.array([-1 if term.piece else term.degree for term in firsts])
        # Rows that these terms cannot reach hold other equations' misfit, which would hide gains.
        live = columns[:, : len(plain)].any(axis=1)
        share = live.reshape(self.linear.gaps.shape).any(axis=0).mean()
        columns -= fixed @ (fixed.T @ columns)
        target = (self._target - fixed @ (fixed.T @ self._target)) * live
        goal = _Goal(fixed, target, max(int(self.merit.rows * share), 2))
        depth = min(_DEPTH * len(equations), max(goal.rows // 3, 1), 24)
        if share < 1:
            columns, target = columns[live], target[live]
        familiar = [
            k < len(singles) and (term in own or term.parts[0][1] == 1)
            for k, term in enumerate(firsts)
        ]
        offer = Offer(group_of, prices, kinds, np.array(familiar))
        found = beam_search(columns, target, offer, depth, goal.rows)
        proposals = [
            Proposal(terms, goal.deviance(entry.rss), self._price(terms))
            for entry in found
            if len(set(terms := tuple(map(term_at, entry.columns)))) == len(terms)
        ]
        rough = [proposal for proposal in proposals if any(term.inner for term in proposal.terms)]
        proposals = [p for p in proposals if not any(term.inner for term in p.terms)]
        starts = [own, *(proposal.terms for proposal in _worth_tuning(rough))]
        ranges = {piece: starts for piece, starts, _ in named}
        refined = (proposal for terms in starts for proposal in self._tune(terms, goal))
        return proposals + [p for p in refined if all(_in_range(t, ranges) for t in p.terms)]

    def _price(self, terms: Sequence[Term]) -> float:
        merit = self.merit
        return sum(merit.term_price(term) + merit.inner_price * len(term.inner) for term in terms)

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
        found = [Proposal(terms, goal.deviance(rss), self._price(terms))]
        weakest = int(losses.argmin())
        rest = terms[:weakest] + terms[weakest + 1 :]
        idle = goal.deviance(rss + losses[weakest]) - found[0].deviance < self.merit.base
        return found + (self._tune(rest, goal) if idle else [])

    def start(self, terms: Terms) -> Form:
        """A form with these terms, and the coefficients that suit the linearisation."""
        known = self.linear.rows[:, -1 - len(self.form.known_values) : -1]
        design = np.column_stack([*map(self.column, terms), known])
        sizes = nonzero_scale(np.linalg.norm(design, axis=0))
        weights = np.linalg.lstsq(design / sizes, self._target, rcond=1e-9)[0] / sizes
        pairs = zip(terms, weights.tolist(), strict=False)
        terms = tuple(replace(term, coefficient=weight) for term, weight in pairs)
        values = np.array(self.form.known_values) + weights[len(terms) :]
        return Form(self.form.known, terms, tuple(values.tolist()))


def _may_multiply(piece: Piece, factor: sympy.Expr, crowded: bool, own: sympy.Expr) -> bool:
    """A factor on its own function would mostly spell another shape: x · x/(K + x), x · xᵃ."""
    if piece.shape.lone or (crowded and factor != own and piece.shape.inner):
        return False
    template = piece.shape.template
    return factor not in piece.arguments or (template.is_Function and template != sympy.log(X))


def _in_range(term: Term, ranges: dict[Piece, Array]) -> bool:
    """Far beyond its starts a shape becomes a simpler one, as tanh(a x) becomes x or sign x."""
    if term.piece not in ranges or term.piece.shape.family == "time":
        return True
    shape, starts = term.piece.shape, ranges[term.piece]
    return all(
        starts[:, k].min() / 4 < value < starts[:, k].max() * 4
        for k, value in enumerate(term.inner)
        if shape.inner[k] in shape.positive
    )


def _basis(columns: Array) -> Array:
    if columns.shape[1] == 0:
        return columns
    unit = columns / nonzero_scale(np.linalg.norm(columns, axis=0))
    left, strengths, _ = np.linalg.svd(unit, full_matrices=False)
    return left[:, strengths > 1e-8]


def _worth_tuning(rough: list[Proposal]) -> list[Proposal]:
    """The best by several rates of exchange between fit and price, and the best short ones, since
    a rough fit wrongs those most. No set of pieces gets more than two places."""
    rankings = [sorted(rough, key=lambda p: p.deviance + rate * p.price) for rate in (1, 5, 20)]
    lone = [p for p in rankings[1] if sum(term.piece is not None for term in p.terms) == 1]
    rankings += [[p for p in lone if len(p.terms) == size] for size in (2, 3)]
    chosen: dict[frozenset[Term], Proposal] = {}
    places: dict[frozenset[Piece | None], int] = {}
    for row in zip_longest(*rankings):
        for proposal in filter(None, row):
            used = frozenset(term.piece for term in proposal.terms if term.piece)
            if places.get(used, 0) < 2 and frozenset(proposal.terms) not in chosen:
                places[used] = places.get(used, 0) + 1
                chosen[frozenset(proposal.terms)] = proposal
        if len(chosen) >= _TUNED:
            break
    return list(chosen.values())


def _moved(terms: Terms, change: Array) -> Terms:
    moved, done = [], 0
    for term in terms:
        values = []
        for place, value in enumerate(term.inner):
            assert term.piece is not None
            new = value + float(change[done])
            kept = term.piece.shape.inner[place] in term.piece.shape.positive
            values.append(min(max(new, value / 3), value * 3) if kept else new)
            done += 1
        moved.append(replace(term, inner=tuple(values)) if values else term)
    return tuple(moved)
