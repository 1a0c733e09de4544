"""The search for a law: propose terms about the best law so far, fit them, and go round again."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy

from engine.arrays import Array
from engine.data.noise_model import NoiseModel, fit_noise
from engine.inference.likelihood import Breakdown, require_resolved
from engine.inference.merit import LAWLESS, RUNG, Law, Merit, is_per_head
from engine.inference.model import Model
from engine.inference.nodes import Nodes
from engine.inference.screening import Proposal, Screen
from engine.inference.shooting import (
    FIRST_MEMORY,
    Linearised,
    Solution,
    fit_solution,
    likeliest_memory,
    settle,
    slopes_at_samples,
    smoothed_states,
)
from engine.inference.vocabulary import (
    Form,
    Term,
    Terms,
    complements,
    freed_exponents,
    hard_limits,
    special_cases,
    with_principal_phases,
)
from engine.regression.subspaces import coupled_columns

RIVAL = 14.0
"""A law this far behind the leader has a thousandth of its probability."""

_MAX_WORK = 12_000_000  # nodes × states × unknowns, over all fits: about a quarter of a minute
_ROUNDS = 4  # the leader seldom changes after the second
# In nodes: from a law that holds nowhere to one that holds throughout.
_MEMORIES = (0.3, 1.0, 3.0, 10.0, 30.0, 100.0, np.inf)
# Factors on the price, each with the highest kind of proposal allowed; the likeliest first.
_RATES = ((20, 3), (2, 0), (6, 1), (80, 3), (5, 3), (2, 3), (2, 1), (1, 3), (1, 2), (0.5, 0))
_SIMPLIFIED = 3  # a runner-up with an idle term may win without it
_SWAPS = 6  # laws fitted in a round that differ from the best proposal in one equation
_UNEXPLAINED = 0.02  # of a rate's mean square: what filters and lags leave of x' = v
_OUT_OF_PHASE = 0.3  # of the spread: the misfit of a wave that slips by a twentieth of a turn
_WEIGHTS_SHIFT = 0.35  # in their logarithm; a smaller shift changes no choice


@dataclass(frozen=True, eq=False)
class Space:
    """The laws that add `terms`, and functions of the `families`, to a `known` model.

    `known_values` and `states` are where a fit of that model begins.
    `suspects` narrows a search to some equations, and to functions of these variables in each.
    """

    known: Model
    terms: Sequence[Term]
    families: Sequence[str] = ()
    known_values: tuple[float, ...] = ()
    states: Array | None = None
    suspects: Mapping[int, Collection[sympy.Symbol]] | None = None

    @cached_property
    def groups(self) -> list[list[Term]]:
        """The terms by equation; equations that a symmetry ties are taken together."""
        touched = np.zeros((len(self.terms), len(self.known.names)), dtype=bool)
        for row, term in zip(touched, self.terms, strict=True):
            row[[equation for equation, _ in term.parts]] = True
        sets = coupled_columns(touched)
        return [own for group in sets if (own := [t for t in self.terms if t.equation in group])]

    @cached_property
    def _members(self) -> set[Term]:
        return set(self.terms)

    @cached_property
    def variables(self) -> set[sympy.Symbol]:
        return {symbol for term in self.terms for symbol in term.symbols}

    @cached_property
    def velocities(self) -> set[sympy.Expr]:
        """The states that are all of another's rate."""
        lone = (group[0].parts[0][1] for group in self.groups if len(group) == 1)
        return {rate for rate in (*self.known.equations, *lone) if rate in self.known.states}

    def without(self, gone: set[sympy.Symbol]) -> "Space":
        """With no term in the equations of these states, and none that uses them."""
        states = self.known.states
        terms = [t for t in self.terms if gone.isdisjoint({states[t.equation], *t.symbols})]
        return replace(self, terms=terms)

    def holds(self, form: Form) -> bool:
        return form.known == self.known and all(
            term.equation in self._open if term.piece else term in self._members
            for term in form.terms
        )

    @cached_property
    def _open(self) -> set[int]:
        """The equations that may have named functions."""
        groups = self.groups if self.families else []
        return {term.equation for group in groups if len(group) > 1 for term in group}


class Search:
    """Holds every law fitted so far, on one scale.

    `entries` sets the price of a parameter. `report` hears of each new leader.
    """

    def __init__(self, nodes: Nodes, noise: NoiseModel, entries: int) -> None:
        self.nodes, self.noise, self._entries = nodes, noise, entries
        self.report: Callable[[Law], None] = lambda _: None
        self.merit = Merit(nodes, entries)
        self.laws: dict[object, Law] = {}
        self._work = 0
        self._failed: set[object] = set()
        self._screened: set[object] = set()

    @property
    def exhausted(self) -> bool:
        """Whether the search has to end, with a law in hand."""
        return self._work > _MAX_WORK and bool(self.laws)

    def ranked(self, space: Space | None = None) -> list[Law]:
        laws = (law for law in self.laws.values() if space is None or space.holds(law.form))
        return sorted(laws, key=self.merit.score)

    def best_score(self, space: Space | None = None) -> float:
        return min(map(self.merit.score, self.ranked(space)[:1]), default=np.inf)

    def fit(self, form: Form, states: Array, bar: float = np.inf) -> Law | None:
        """Fit a form, unless it is known or cannot score under `bar`."""
        merit = self.merit
        known = form.key in self.laws or form.key in self._failed
        if known or self.exhausted or merit.price(form) > bar + 2 * RIVAL:
            return self.laws.get(form.key)
        self._work += states.size * (states.shape[1] + len(form.values))

        closest = np.min([merit.total, *(law.squares for law in self.laws.values())], axis=0)

        def hopeless(squares: Array) -> bool:
            # The first law to follow a state tells the score what is signal, so its fit goes on.
            first = (closest > LAWLESS**2 * merit.total) & (squares < closest / 3)
            return merit.prospect(form, squares) > bar and not first.any()

        try:
            form = with_principal_phases(form)
            start = Solution(form.model, form.values, states)
            solution, covariance = fit_solution(self.nodes, start, hopeless)
            if not form.known.may_be_stiff:
                slopes = slopes_at_samples(self.nodes, solution)
                require_resolved(slopes, self.nodes.steps, self.nodes.measured)
        except Breakdown:
            self._failed.add(form.key)
            return None
        law = Law(form.with_values(solution.values), solution, covariance, self.nodes)
        self.laws[form.key] = law
        merit.note(law)
        if self.ranked()[0] is law:
            self.report(law)
        return law

    def blank(self, space: Space) -> Screen:
        """The regression about no law at all, with the states on the data."""
        form = Form(space.known, (), space.known_values)
        states = space.states
        if states is None:
            states = smoothed_states(self.nodes, len(space.known.names))
        linear = Linearised(self.nodes, Solution(form.model, form.values, states))
        ones = np.ones(len(self.nodes.names))
        return Screen(linear.bind(2 * FIRST_MEMORY, ones), form, self.merit)

    def kinematic(self, space: Space) -> Space:
        """The part of a space in which x' = v, wherever the rate of x is plainly the column v."""
        if len(space.known.names) > len(self.nodes.names):
            return space
        fixed: dict[int, Term] = {}
        with suppress(Breakdown):
            screen = self.blank(space)
            for term in space.terms:
                others = set(space.known.states) - {space.known.states[term.equation]}
                if any(factor not in others for _, factor in term.parts):
                    continue
                column, target = screen.regression([term]).T
                size, left = column @ column, (target - column)[column != 0]
                close = left @ left < _UNEXPLAINED * size + 2 * len(left)
                if close and abs(column @ target - size) < 0.05 * size:
                    fixed[term.equation] = term
        terms = [term for term in space.terms if fixed.get(term.equation, term) == term]
        return replace(space, terms=terms) if fixed else space

    def loses_phase(self) -> bool:
        """Whether no law so far follows even the states that move the most smoothly."""
        lively = self.merit.total > 10 * self.merit.counts
        misfits = [self.merit.misfit(law)[lively].max(initial=0) for law in self.laws.values()]
        return min(misfits, default=1) > _OUT_OF_PHASE

    def restart_every(self, duration: float) -> bool:
        """Begin again on runs cut into stretches, unless they are that short already."""
        nodes = self.nodes.restarted(duration)
        if self.exhausted or nodes.first.sum() == self.nodes.first.sum():
            return False
        self._take_over(Search(nodes, self.noise, self._entries), self.ranked()[:3])
        return True

    def _take_over(self, fresh: "Search", laws: Sequence[Law]) -> None:
        for law in laws:
            fresh.fit(law.form, law.solution.states)
        vars(self).update(vars(fresh), report=self.report, _work=self._work + fresh._work)

    def about(self, law: Law) -> Screen:
        """The regression about a law, with as much slack as its misfit needs."""
        level = np.maximum(self.merit.noise / self.merit.counts, 1e-3)
        linear = Linearised(self.nodes, law.solution).bind(np.inf, level)
        if not self.merit.is_exact(law):
            linear = settle(linear, 1.0, level, 2, 0.0)[0]
            memory = likeliest_memory(linear, level, _MEMORIES)
            # Less slack than this law needs, since a better one is sought.
            linear = settle(linear, memory, level, 3, 3.0)[0].bind(3 * memory, level)
        return Screen(linear, law.form.with_values(linear.at.values), self.merit)

    def advance(self, space: Space, law: Law | None, named: bool) -> None:
        """One round: fit the best that a screen about the law, or about none, proposes."""
        key = space, law and law.form.key, named and bool(space.families)
        if key in self._screened or self.exhausted:
            return
        self._screened.add(key)
        with suppress(Breakdown):
            screen = self.blank(space) if law is None else self.about(law)
            options = list(self._options(space, screen, named))
            for terms in _combinations(options, screen.form):
                if space.suspects is None or any(term.piece for term in terms):
                    bar = self.best_score(space) + RIVAL
                    self.fit(screen.start(terms), screen.linear.at.states, bar)

    def _options(self, space: Space, screen: Screen, named: bool) -> Iterator[list[Proposal]]:
        """The proposals for each group of equations."""
        suspects = space.suspects
        families, variables = space.families, space.variables
        if suspects is not None:
            families = [family for family in families if family != "time"]
            variables = set().union(*suspects.values())
        series = screen.named_series(families, variables) if named and families else []
        # A velocity is no angle, though its sine may by chance fit better than itself.
        series = [
            entry
            for entry in series
            if entry[0].shape.family != "waves" or space.velocities.isdisjoint(entry[0].arguments)
        ]
        leaders = self.ranked(space)[2::-1]
        tuned = {term.piece: term for law in leaders for term in law.form.terms if term.piece}
        for group in space.groups:
            if suspects is None or group[0].equation in suspects:
                yield screen.propose(group, series, tuned.values())
            else:
                own = tuple(term for term in screen.form.terms if term in group)
                yield [Proposal(own, 0.0, 0.0)]

    def climb(self, space: Space, named: bool) -> None:
        """Rounds about the space's leader, until it stays."""
        if not self.ranked(space):
            self.advance(space, None, named)
        for _ in range(_ROUNDS if self.ranked(space) else 0):
            leader = self.ranked(space)[0]
            self.advance(space, leader, named)
            if self.ranked(space)[0] is leader:
                break
            self.simplify(space)

    def simplify(self, space: Space) -> None:
        """Try the best laws without their weakest terms, and with round inner constants."""
        while ranked := self.ranked(space)[:_SIMPLIFIED]:
            bar = self.merit.score(ranked[0]) + RIVAL
            close = (law for law in ranked if self.merit.score(law) < bar + RIVAL)
            if (law := next((law for law in close if law not in self._screened), None)) is None:
                return
            self._screened.add(law)
            terms, states = law.form.terms, law.solution.states
            errors = np.sqrt(np.maximum(np.diag(law.covariance) * law.inflation, 1e-300))
            strengths = np.abs(law.solution.values / errors)[: len(terms)]
            for form in (*special_cases(law.form, errors), *hard_limits(law.form, space.families)):
                self.fit(form, states, bar)
            # The screen is too rough to tell a cube from a fourth power.
            for form in freed_exponents(law.form) if law is ranked[0] else ():
                self.fit(form, states, bar + RIVAL)
            doubtful = (strengths < (20 if law is ranked[0] else 8)).sum()
            with suppress(Breakdown):
                level = np.maximum(law.squares / self.merit.counts, 1e-3)
                linear = Linearised(self.nodes, law.solution).bind(np.inf, level)
                screen = Screen(linear, law.form, self.merit)
                for form in complements(law.form):
                    self.fit(screen.start(form.terms), states, bar)
                for weak in np.argsort(strengths)[: min(doubtful, 3)]:
                    self.fit(screen.start(terms[:weak] + terms[weak + 1 :]), states, bar)

    def reweigh(self) -> bool:
        """Fit the noise to the leader's residuals. If that shifts the weights, refit the best."""
        nodes, leaders = self.nodes, self.ranked()
        if not leaders or self.exhausted:
            return False
        states = leaders[0].solution.states[:, : len(nodes.names)]
        present = nodes.seen & (nodes.measured != 0)
        errors = np.where(present, (nodes.measured - states) * np.sqrt(nodes.counts), np.nan)
        positive = ~((nodes.measured < 0) & present).any(axis=0)
        noise = fit_noise(errors, states**2, self.noise.floor, positive, leaders[0].inflation)
        weighted = nodes.weighted(noise, states)
        columns = zip(weighted.variance.T, nodes.variance.T, present.T, strict=True)
        shifts = [np.log(new[seen] / old[seen]).std() for new, old, seen in columns if seen.any()]
        if max(shifts, default=0) < _WEIGHTS_SHIFT:
            return False
        fresh = Search(weighted, noise, self._entries)
        if fresh.fit(leaders[0].form, leaders[0].solution.states) is None:
            return False
        firsts = {law.form.known: law for law in leaders[::-1]}
        self._take_over(fresh, [*leaders[:8], *firsts.values()])
        return True


def _combinations(options: list[list[Proposal]], form: Form) -> Iterator[Terms]:
    """Whole laws from each group's proposals: the best of each kind at several prices, then the
    best of all with one group changed."""

    def best(choices: list[list[Proposal]], rate: float, highest: int = 3) -> list[Proposal]:
        def score(p: Proposal) -> float:
            return p.deviance + rate * p.price + max(rate - 1, 0) * RUNG * p.rungs

        return [min(group, key=lambda p: (p.kind > highest, score(p))) for group in choices]

    def joined(picks: Sequence[Proposal]) -> Terms:
        return tuple(term for proposal in picks for term in proposal.terms)

    # A smooth misfit overstates every gain, so high rates matter too. Simple laws come first,
    # since a good score lets later fits be abandoned early.
    for rate, highest in _RATES:
        yield joined(best(options, rate, highest))
    per_head = [[p for p in group if is_per_head(p.terms, form.known.states)] for group in options]
    if all(per_head):
        yield joined(best(per_head, 0.5))
    for rate in (1, 4):
        leaders = best(options, rate)
        swaps = [
            ((p.deviance - leader.deviance) / rate + p.price - leader.price, index, p)
            for index, (leader, proposals) in enumerate(zip(leaders, options, strict=True))
            for p in proposals
            if p.rungs <= leader.rungs + 1 and not set(p.terms) >= set(leader.terms)
        ]
        swaps = sorted((swap for swap in swaps if swap[0] < 1.5 * RIVAL), key=lambda swap: swap[0])
        distinct = {frozenset(p.terms): (index, p) for _, index, p in swaps}
        for index, proposal in list(distinct.values())[: _SWAPS // min(rate, 2)]:
            yield joined([*leaders[:index], proposal, *leaders[index + 1 :]])
