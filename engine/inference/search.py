"""The moves of the search: propose terms about a law, fit the best proposals, and simplify."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from engine.arrays import Array
from engine.data.noise_model import NoiseModel, fit_noise
from engine.inference import variants
from engine.inference.law import Law
from engine.inference.likelihood import Breakdown, require_resolved
from engine.inference.nodes import Nodes
from engine.inference.score import (
    LAWLESS,
    RIVAL,
    SMALL_MISFIT,
    STEP_PENALTY,
    Scorer,
    steps_from_linear,
)
from engine.inference.screening import Proposal, Screen
from engine.inference.shooting import (
    FIRST_MEMORY,
    Linearised,
    Solution,
    chi_squares,
    fit_solution,
    likeliest_memory,
    settle,
    slopes_at_samples,
    smoothed_states,
)
from engine.inference.spaces import Level, Space
from engine.inference.terms import Form, Prior, Term, Terms

LONG_EQUATION = 4.5
"""Few laws that are not linear have more terms than this in their average equation."""

_MAX_WORK = 10_000_000  # nodes × states × unknowns, over all fits of one order: about ten seconds
_ROUNDS = 4  # the best law seldom changes after the second
# In nodes: from a law that holds nowhere to one that holds throughout.
_MEMORIES = (0.3, 1.0, 3.0, 10.0, 30.0, 100.0, np.inf)
# Weights of the penalty, each with the highest kind of proposal allowed; the likeliest first.
_RATES = ((20, 3), (2, 0), (6, 1), (80, 3), (5, 3), (2, 3), (2, 1), (1, 3), (1, 2), (0.5, 0))
_FEW_RATES = ((20, 3), (5, 3), (1.5, 3))
_SLOW_FIT = 50_000  # nodes × states²: a fit then takes over a tenth of a second
_SIMPLIFIED = 3  # a runner-up with an idle term may win without it
_SWAPS = 6  # laws fitted in a round that differ from the best proposal in one equation
_SEEDS = 3  # of a space's whole laws, those that suit the linearisation best
_UNEXPLAINED = 0.02  # of a rate's mean square: what filters and lags leave of x' = v
_PROMISING = 0.15  # of the rates' mean square: a structure that leaves more is not worth a fit
_OUT_OF_PHASE = 0.3  # of the spread: the misfit of a wave that slips by a twentieth of a turn
_WEIGHTS_SHIFT = 0.35  # in their logarithm; a smaller shift changes no choice


class Search:
    """Holds every law fitted so far, from any space, on one scale.

    `entries` sets the penalty of a parameter. `stretch` is the time after which a solution may
    begin afresh, if no law keeps in phase. `report` hears of each new best law. `unexplained` is,
    by space, the share of the rates that its best plain terms leave.
    """

    def __init__(
        self, nodes: Nodes, noise: NoiseModel, entries: int, stretch: float = np.inf
    ) -> None:
        self.nodes, self.noise, self.stretch, self._entries = nodes, noise, stretch, entries
        self.unexplained: dict[Space, float] = {}
        self.report: Callable[[Law], None] = lambda _: None
        self.scorer = Scorer(nodes, entries)
        self.laws: dict[tuple[object, Prior], Law] = {}
        self.work, self.restarted = Counter[int](), False
        self._fits: dict[object, Law | None] = {}
        self._done: set[object] = set()
        self._smoothed: dict[int, Array] = {}

    def on(self, nodes: Nodes) -> "Search":
        """A new search like this one, on other nodes."""
        return Search(nodes, self.noise, self._entries, self.stretch)

    @property
    def exhausted(self) -> bool:
        """Whether the search had to end early."""
        return any(map(self._is_spent, self.work))

    def _is_spent(self, states: int) -> bool:
        """Laws of each order have their own allowance, so that one cannot starve the other."""
        return self.work[states] > _MAX_WORK and bool(self.laws)

    def ranked(self, *spaces: Space) -> list[Law]:
        """The laws of these spaces, or of all, best first."""
        laws = self.laws.values()
        own = (law for law in laws if not spaces or any(each.holds(law.form) for each in spaces))
        return sorted(own, key=self.scorer.score)

    def best_score(self, *spaces: Space) -> float:
        return min(map(self.scorer.score, self.ranked(*spaces)[:1]), default=np.inf)

    def explains(self, law: Law) -> bool:
        """Whether it passes through the noise, and is too short to be a series that imitates."""
        terms = law.form.terms
        short = len(terms) <= LONG_EQUATION * len({term.equation for term in terms})
        return bool(terms) and (short or not steps_from_linear(terms)) and self.scorer.is_exact(law)

    def smoothed(self, dimension: int) -> Array:
        if dimension not in self._smoothed:
            self._smoothed[dimension] = smoothed_states(self.nodes, dimension)
        return self._smoothed[dimension]

    def rough_start(self, space: Space) -> Solution:
        """The known part alone, with the states on the data."""
        states = self.smoothed(len(space.known.names)) if space.states is None else space.states
        return Solution(space.known, np.array(space.known_values), states)

    def add(self, law: Law) -> Law:
        self.laws[law.form.key, law.form.prior] = self._fits[law.form.key] = law
        self.scorer.note(law)
        return law

    def fit(
        self, form: Form, near: Solution, bar: float = np.inf, rough: bool = False
    ) -> Law | None:
        """Fit a form from the states of `near`, unless it cannot score under `bar`. One that failed
        from a `rough` start may be tried again from a better one."""
        scorer, key, states = self.scorer, (form.key, form.prior), near.states
        twin = self._fits.get(form.key)
        # From a rough start, inner constants may have settled in a poor local minimum.
        stuck = twin and not rough and len(form.values) > len(form.terms)
        stuck = stuck and twin and twin.squares.sum() > 2 * chi_squares(self.nodes, states).sum()
        if (key, rough) in self._done or (key in self.laws and not stuck):
            return self.laws.get(key)
        if twin and not stuck:  # the same equations under another prior
            own = {term: term for term in form.terms}
            terms = (replace(own[term], inner=term.inner) for term in twin.form.terms)
            form = replace(form, terms=tuple(terms)).with_values(twin.solution.values)
            return self.add(replace(twin, form=form))
        if self._is_spent(states.shape[1]) or scorer.penalty(form) > bar + 2 * RIVAL:
            return None
        self.work[states.shape[1]] += states.size * (states.shape[1] + len(form.values))
        closest = np.min([scorer.total, *(law.squares for law in self.laws.values())], axis=0)

        def hopeless(squares: Array) -> bool:
            # The first law to follow a state tells the score what is signal, so its fit goes on.
            first = (closest > LAWLESS**2 * scorer.total) & (squares < closest / 3)
            # A far closer fit lowers the estimate of the noise, which raises the bar.
            closer = (squares < closest / 4).all()
            return scorer.prospect(form, squares) > bar and not (first.any() or closer)

        self._done.add((key, rough))
        try:
            form = variants.with_principal_phases(form)
            start = Solution(form.model, form.values, states, near.substeps)
            solution, covariance = fit_solution(self.nodes, start, hopeless)
            if not form.known.may_be_stiff:
                slopes = slopes_at_samples(self.nodes, solution)
                require_resolved(slopes, self.nodes.steps, self.nodes.measured)
        except Breakdown:
            return None
        form = form.with_values(solution.values)
        if any(term.sign * term.coefficient < 0 for term in form.terms):
            return None
        law = Law(form, solution, covariance, self.nodes)
        if key in self.laws and scorer.deviance(self.laws[key]) < scorer.deviance(law):
            return self.laws[key]
        self.add(law)
        if self.ranked()[0] is law:
            self.report(law)
        return law

    def blank(self, space: Space) -> Screen:
        """The regression about no law at all, with the states on the data."""
        linear = Linearised(self.nodes, self.rough_start(space))
        ones = np.ones(len(self.nodes.names))
        return Screen(linear.bind(2 * FIRST_MEMORY, ones), space.form(()), self.scorer)

    def about(self, law: Law) -> Screen:
        """The regression about a law, with as much slack as its misfit needs. May break down."""
        level = np.maximum(self.scorer.noise / self.scorer.counts, 1e-3)
        linear = Linearised(self.nodes, law.solution).bind(np.inf, level)
        if not self.scorer.is_exact(law):
            linear = settle(linear, 1.0, level, 2, 0.0)[0]
            memory = likeliest_memory(linear, level, _MEMORIES)
            # Less slack than this law needs, since a better one is sought.
            linear = settle(linear, memory, level, 3, 3.0)[0].bind(3 * memory, level)
        return Screen(linear, law.form.with_values(linear.at.values), self.scorer)

    def kinematic(self, space: Space) -> Space:
        """The part of a space in which x' = v, wherever the rate of x is plainly the column v."""
        states, close = space.known.states, []
        rates = [
            term
            for term in (space.terms if len(states) == len(self.nodes.names) else ())
            if all(site.factor in states and site.factor != states[site[0]] for site in term.sites)
        ]
        with suppress(Breakdown):
            if rates:
                screen = self.blank(space)
                for term, column in zip(rates, screen.columns(rates).T, strict=True):
                    size, left = column @ column, (screen.target - column)[column != 0]
                    fits = left @ left < _UNEXPLAINED * size + 2 * len(left)
                    if fits and abs(column @ screen.target - size) < 0.05 * size:
                        close.append((left @ left / len(left), term))
        close.sort(key=lambda pair: -pair[0])
        fixed = {site.equation: term for _, term in close for site in term.sites}
        return space.with_fixed(fixed) if fixed else space

    def advance(
        self, space: Space, law: Law | None, level: Level, bar: float | None = None
    ) -> None:
        """One round: fit the best that a screen about the law, or about none, proposes.

        With a `bar`, only promising laws that may score under it are fitted.
        """
        level = level if space.families else Level.PLAIN
        key, states = (space, law and law.form.key, level), len(space.known.names)
        settled = law and all(self._is_settled(law.form, group) for group in space.groups)
        if key in self._done or self._is_spent(states) or (settled and level is Level.COMPOSED):
            return
        self._done.add(key)
        with suppress(Breakdown):
            screen = self.blank(space) if law is None else self.about(law)
            options = list(self._proposals(space, screen, level))
            slow = len(self.nodes.t) * states**2 > _SLOW_FIT
            proposed = dict.fromkeys(_combinations(options, slow))
            starts = [screen.start(terms, space.prior) for terms in proposed]
            if not (law or level):
                seeds = (screen.start(terms, space.prior) for terms in space.seeds)
                starts[:0] = sorted(seeds, key=lambda start: start[1])[:_SEEDS]
                self.unexplained[space] = min((left for _, left in starts), default=1.0)
            promising = min(_PROMISING + 2 * max(self.least_unexplained(space), 0), 3 * _PROMISING)
            for form, left in starts:
                wanted = space.suspects is None or any(term.shape for term in form.terms)
                if wanted and (bar is None or left < promising):
                    own = min(self.best_score(space) + RIVAL, np.inf if bar is None else bar)
                    self.fit(form, screen.linear.at, own, rough=True)

    def least_unexplained(self, space: Space) -> float:
        """The share of the rates that a space of the same order, with no structure, leaves."""
        count = len(space.known.names)
        alike = (each for each in self.unexplained if len(each.known.names) == count)
        return min(
            (self.unexplained[each] for each in alike if not each.prior.structure), default=0
        )

    def _proposals(self, space: Space, screen: Screen, level: Level) -> Iterator[list[Proposal]]:
        """Those for each group of equations."""
        functions = list(space.functions(level, screen.series, screen.clock())) if level else []
        best = [law.form for law in self.ranked(space)[2::-1]] + [screen.form]
        tuned = {term.function: term for form in best for term in form.terms if term.shape}
        known = [
            (term.shape, term.sites[0].arguments, np.array([term.inner]))
            for term in (tuned.values() if level else ())
            if term.shape and (term.shape.radial or screen.form.prior is space.prior)
        ]
        for group in space.groups:
            own = tuple(term for term in screen.form.terms if term.equation in group)
            settled = level is Level.COMPOSED and self._is_settled(screen.form, group)
            if settled or not (space.suspects is None or space.suspects.keys() & group):
                yield [Proposal(own, 0.0, 0.0)]
                continue
            plain = [term for term in space.terms if term.equation in group]
            named = space.named_terms(group, functions, level)
            ready = [t for t, _ in space.named_terms(group, known)]
            ready += [t for t in own if t.shape and level and screen.form.prior is space.prior]
            yield screen.propose(group, plain, named, space.prior, list(dict.fromkeys(ready[::-1])))

    def _is_settled(self, form: Form, group: list[int]) -> bool:
        """Whether a law fits closely, with terms that no composed function could undercut."""
        own, law = [term for term in form.terms if term.equation in group], self._fits.get(form.key)
        short = sum(1 + len(term.inner) + bool(term.shape) / 2 for term in own) < 4
        linear = not steps_from_linear(own) and law and self.scorer.misfit(law).max() < SMALL_MISFIT
        return bool(law and (linear or (short and self.scorer.is_exact(law))))

    def climb(self, space: Space, level: Level) -> None:
        """Rounds about the space's best law, until it stays the best."""
        if not self.ranked(space):
            self.advance(space, None, level)
        if not (self.ranked(space) or space.prior.structure or space.known.constants):
            # Every proposal broke down, so begin from a law that cannot.
            self.fit(space.form(()), self.rough_start(space))
        for _ in range(_ROUNDS if self.ranked(space) else 0):
            best = self.ranked(space)[0]
            self.advance(space, best, level)
            if self.ranked(space)[0] is best:
                break
            self.simplify(space)

    def simplify(self, space: Space) -> None:
        """Try the best laws without their weakest terms, and with simpler functions."""
        while ranked := self.ranked(space)[:_SIMPLIFIED]:
            bar = self.scorer.score(ranked[0]) + RIVAL
            close = (law for law in ranked if self.scorer.score(law) < bar + RIVAL)
            if (law := next((law for law in close if law not in self._done), None)) is None:
                return
            self._done.add(law)
            terms, near = law.form.terms, law.solution
            errors = np.sqrt(np.maximum(np.diag(law.covariance) * law.inflation, 1e-300))
            strengths = np.abs(law.solution.values / errors)[: len(terms)]
            for form in variants.special_cases(law.form, errors):
                self.fit(form, near, bar)
            for form in variants.hard_limits(law.form) if "friction" in space.families else ():
                self.fit(form, near, bar)
            # The screen is too rough to tell a cube from a fourth power.
            for form in variants.freed_exponents(law.form) if law is ranked[0] else ():
                self.fit(form, near, bar + RIVAL)
            # On very clean data even a trifle is significant, so one term is always tried.
            doubtful = (strengths < 20).sum() or 1 if law is ranked[0] else (strengths < 8).sum()
            others = (*variants.complements(law.form), *variants.shared_functions(law.form))
            changed = [form.terms for form in others if form.key != law.form.key]
            self.refit(law, changed, space.prior, bar)
            for weak in np.argsort(strengths)[: min(doubtful, 3)].tolist():
                self.fit(variants.without_term(law, weak), near, bar)

    def refit(self, law: Law, changes: Sequence[Terms], prior: Prior, bar: float) -> None:
        """Fit other terms in place of the law's, starting from its solution."""
        with suppress(Breakdown):
            if changes:
                level = np.maximum(law.squares / self.scorer.counts, 1e-3)
                linear = Linearised(self.nodes, law.solution).bind(np.inf, level)
                screen = Screen(linear, law.form, self.scorer)
            for terms in changes:
                self.fit(screen.start(terms, prior)[0], law.solution, bar)

    def loses_phase(self) -> bool:
        """Whether no law so far follows even the states that move the most smoothly."""
        lively = self.scorer.total > 10 * self.scorer.counts
        misfits = [self.scorer.misfit(law)[lively].max(initial=0) for law in self.laws.values()]
        return min(misfits, default=1) > _OUT_OF_PHASE

    def restart(self) -> bool:
        """Begin again on runs cut into stretches, unless they are that short already."""
        nodes = self.nodes.restarted(self.stretch)
        if self.exhausted or nodes.first.sum() == self.nodes.first.sum():
            return False
        self._take_over(self.on(nodes), 3)
        self.restarted = True
        return True

    def reweigh(self) -> bool:
        """Fit the noise to the best law's residuals. If that shifts the weights, fit again."""
        if not self.laws or self.exhausted:
            return False
        nodes, best = self.nodes, self.ranked()[0]
        states = best.solution.states[:, : len(nodes.names)]
        present = nodes.seen & (nodes.measured != 0)
        errors = np.where(present, (nodes.measured - states) * np.sqrt(nodes.counts), np.nan)
        one_sign = np.abs(np.sign(nodes.measured * present).sum(axis=0)) == present.sum(axis=0)
        noise = fit_noise(errors, states**2, self.noise.floor, one_sign, best.inflation)
        weighted = nodes.weighted(noise, states)
        columns = zip(weighted.variance.T, nodes.variance.T, present.T, strict=True)
        shifts = [np.log(new[seen] / old[seen]).std() for new, old, seen in columns if seen.any()]
        if max(shifts, default=0) < _WEIGHTS_SHIFT:
            return False
        fresh = Search(weighted, noise, self._entries, self.stretch)
        if fresh.fit(best.form, best.solution) is None:
            return False
        self._take_over(fresh, 8)
        return True

    def _take_over(self, fresh: "Search", count: int) -> None:
        """Become `fresh`, with so many of the best laws and the best of each space refitted."""
        laws = self.ranked()
        firsts = {(law.form.known, law.form.prior): law for law in laws[::-1]}
        for law in [*laws[:count], *firsts.values()]:
            fresh.fit(law.form, law.solution)
        kept = {"report": self.report, "restarted": self.restarted, "unexplained": self.unexplained}
        vars(self).update(vars(fresh), **kept, work=self.work + fresh.work)


def _combinations(options: list[list[Proposal]], few: bool) -> Iterator[Terms]:
    """Whole laws from each group's proposals: the best of each kind at several weights of the
    penalty, then the best of all with one group changed. If fits are slow, only a `few`."""

    def best(rate: float, highest: int = 3) -> list[Proposal]:
        def score(p: Proposal) -> float:
            return p.deviance + rate * p.penalty + max(rate - 1, 0) * STEP_PENALTY * p.steps

        return [min(group, key=lambda p: (p.kind > highest, score(p))) for group in options]

    def joined(picks: Sequence[Proposal]) -> tuple[Term, ...]:
        return tuple(term for proposal in picks for term in proposal.terms)

    # A smooth misfit overstates every gain, so high weights matter too. Simple laws come first,
    # since a good score lets later fits be abandoned early.
    for rate, highest in _FEW_RATES if few else _RATES:
        yield joined(best(rate, highest))
    for rate in () if few else (1, 4):
        picks = best(rate)
        swaps = [
            ((p.deviance - pick.deviance) / rate + p.penalty - pick.penalty, index, p)
            for index, (pick, proposals) in enumerate(zip(picks, options, strict=True))
            for p in proposals
            if p.steps <= pick.steps + 1 and not set(p.terms) >= set(pick.terms)
        ]
        swaps = sorted((swap for swap in swaps if swap[0] < 1.5 * RIVAL), key=lambda swap: swap[0])
        distinct = {frozenset(p.terms): (index, p) for _, index, p in swaps}
        for index, proposal in list(distinct.values())[: _SWAPS // min(rate, 2)]:
            yield joined([*picks[:index], proposal, *picks[index + 1 :]])
