"""The order in which the search tries laws: from the simplest upwards, in any space."""

from collections.abc import Callable, Iterable, Sequence

import sympy

from engine.inference.law import Law
from engine.inference.score import RIVAL, SMALL_MISFIT, steps_from_linear
from engine.inference.search import Search
from engine.inference.spaces import MAX_NAMED_GROUPS, Level, Space
from engine.inference.terms import Term

FEW_ROWS = 300
"""With fewer measurements, a passing test of whiteness says little."""

FIRST_ORDER = 0.3
"""If plain terms of first order leave more of the rates, the columns may well be positions."""

_PATCHWORK = 4  # steps from linear, such as two cubic terms
_FEW_COLUMNS = 4  # a round of the search then takes well under a second


class Structures:
    """Further spaces, which are built only when they are wanted."""

    def __init__(self, spaces: Sequence[Space] = ()) -> None:
        self._given = spaces

    def quick(self) -> Sequence[Space]:
        return self._given

    def slow(self) -> Iterable[Space]:
        """These are tried only while no law passes through the noise."""
        return ()

    def holding(self, equations: Sequence[sympy.Expr]) -> Iterable[Space]:
        """Those that have just the terms of these polynomial equations."""
        return ()


NO_STRUCTURES = Structures()


def find_laws(
    search: Search, spaces: Sequence[Space], structures: Structures = NO_STRUCTURES
) -> list[Law]:
    """The laws of the spaces, best first. The `structures` are followed only while they keep up."""
    return _Schedule(search, spaces[0]).run(spaces[1:], structures)


class _Schedule:
    """`whole` is the simplest space, and `first` is that with x' = v wherever the data shows it."""

    def __init__(self, search: Search, whole: Space) -> None:
        self.search, self.whole, self.first = search, whole, search.kinematic(whole)
        self.active, self.columns = [self.first], len(search.nodes.names)

    def laws(self) -> list[Law]:
        return self.search.ranked(self.whole, *self.active)

    def is_explained(self) -> bool:
        return any(map(self.search.explains, self.laws()[:1]))

    def is_behind(self, space: Space) -> bool:
        return self.search.best_score(space) > self.bar()

    def bar(self) -> float:
        return self.search.best_score(self.whole, *self.active) + RIVAL

    def lawless(self) -> set[sympy.Symbol]:
        """Columns with no law. A structure or a named function would trace them a little."""
        return set().union(*map(self.search.scorer.lawless, self.laws()[:1]))

    def run(self, others: Sequence[Space], structures: Structures) -> list[Law]:
        search, first, whole = self.search, self.first, self.whole
        if not self.is_explained() or search.scorer.rows < FEW_ROWS or self.columns == 1:
            search.advance(first, None, Level.PLAIN)
        # With many columns each round is slow, so the likeliest one goes first.
        if self.columns > _FEW_COLUMNS and search.unexplained.get(first, 1) < FIRST_ORDER:
            self._climb_functions(first, Level.NAMED)
            if self.is_explained() and self.columns > MAX_NAMED_GROUPS:
                self._weigh(structures.quick, False)
                return self._finish(structures)
        if not self.is_explained():
            search.climb(first, Level.PLAIN)
        if first is not whole and search.loses_phase():
            search.advance(whole, None, Level.PLAIN)
        # Unmeasured velocities are tried only if no column is a velocity, and a law is wanted.
        hidden = first is whole and (self.columns == 1 or not self.is_explained())
        for space in others:
            if hidden or space.prior.structure or not self._has_more_states(space):
                self._open(space)
        self._drop_patchworks()
        doubtful = first is whole and any(may_be_positions(law) for law in self.laws()[:1])
        self._weigh(structures.quick, hidden or doubtful)
        if search.loses_phase() and search.restart():
            for space in list(self.active):
                self._open(space)
        search.reweigh()
        if self._first_may_win():
            self._climb_functions(first, Level.NAMED, Level.COMPOSED)
        if not self._is_close():
            self._weigh(structures.slow, hidden)
        for space in sorted(self.active[1:], key=search.best_score):
            if (
                self.is_behind(space)
                and space.prior.structure
                and space.families
                and not self._is_close()
            ):
                search.advance(space.without(self.lawless()), None, Level.NAMED, self.bar())
            if not (self.is_behind(space) and (space.prior.structure or self.is_explained())):
                self._climb_functions(space, Level.NAMED, Level.COMPOSED)
        if first is not whole:
            level = Level.PLAIN if self.is_explained() else Level.NAMED
            search.climb(whole.without(self.lawless()), level)
        return self._finish(structures)

    def _drop_patchworks(self) -> None:
        """Beside a linear law of the other columns, a patchwork for one column is no law."""
        laws, search = self.laws(), self.search
        linear = next((law for law in laws if not steps_from_linear(law.form.terms)), None)
        if linear and (idle := search.scorer.lawless(linear)) and not self.is_explained():
            self._forget(
                idle if steps_from_linear(_touching(laws[0], idle)) >= _PATCHWORK else set()
            )

    def _forget(self, states: set[sympy.Symbol]) -> None:
        """Drop the laws that use these states, or give them terms."""
        for law in self.laws():
            if _touching(law, states):
                del self.search.laws[law.form.key, law.form.prior]

    def _is_close(self) -> bool:
        """Whether a law is explained, or is so simple and near that little is left to gain."""
        return self.is_explained() or any(
            steps_from_linear(law.form.terms) <= 1
            and self.search.scorer.misfit(law).max() < SMALL_MISFIT / 2
            for law in self.laws()[:1]
        )

    def _has_more_states(self, space: Space) -> bool:
        return len(space.known.names) > len(self.whole.known.names)

    def _open(self, space: Space) -> None:
        self.search.advance(space, None, Level.PLAIN)
        if not self.is_behind(space) or self.search.loses_phase():
            self.search.climb(space, Level.PLAIN)
        self.active += [space] * (space not in self.active)

    def _weigh(self, spaces: Callable[[], Iterable[Space]], hidden: bool) -> None:
        for space in () if self.lawless() else spaces():
            if hidden or not self._has_more_states(space):
                keeps_up = try_structure(self.search, space, [self.whole, *self.active])
                self.active += [space] * keeps_up

    def _first_may_win(self) -> bool:
        """An exact law of another space may be a long way to say what one named function says."""
        if self.columns == 1 or not (self.is_behind(self.first) and self.is_explained()):
            return True
        shortest = self.search.scorer.base * (1 + 2 * len(self.first.groups))
        near = self.search.unexplained.get(self.first, 0) < FIRST_ORDER
        return self.bar() - RIVAL > shortest and (near or self.columns <= _FEW_COLUMNS)

    def _climb_functions(self, whole: Space, *levels: Level) -> None:
        search, space = self.search, whole.without(self.lawless())
        for level in levels:
            search.climb(space, level)
            best = search.ranked(space)[:1]
            # A poor or a long law misleads the screen, so look again with no law in mind.
            long = best and steps_from_linear(best[0].form.terms) > 2 * len(space.groups)
            if not best or long or search.scorer.misfit(best[0]).max() > SMALL_MISFIT / 2:
                search.advance(space, None, level)
                search.climb(space, level)
            search.simplify(space)
            # Where velocities or a structure are assumed too, composed functions seldom catch up.
            if whole is not self.first and self.is_behind(space):
                break

    def _finish(self, structures: Structures) -> list[Law]:
        search, spaces = self.search, [*self.active, self.whole]
        winner = min(spaces, key=search.best_score)
        if search.reweigh():
            many = self.columns > MAX_NAMED_GROUPS and self.is_explained()
            search.climb(winner.without(self.lawless()), Level.PLAIN if many else Level.NAMED)
        search.simplify(winner)
        for space in (space for space in self.active if space.prior.structure):
            adopt(search, space, search.ranked(winner)[:1])
        for law in search.ranked(winner)[:1] if not winner.prior.structure else ():
            equations = law.form.model.with_values(law.solution.values)
            for space in (
                () if any(t.shape for t in law.form.terms) else structures.holding(equations)
            ):
                if space.known == law.form.known:
                    search.advance(space, law, Level.PLAIN, self.bar())
                    self.active.append(space)
        search.simplify(min([*self.active, self.whole], key=search.best_score))
        if (idle := self.lawless()) and not _touching(self.laws()[0], idle):
            self._forget(idle)
        return self.laws()


def _touching(law: Law, states: set[sympy.Symbol]) -> list[Term]:
    """Its terms that use these states, or stand in their equations."""
    rows = {k for k, state in enumerate(law.form.known.states) if state in states}
    return [t for t in law.form.terms if states & t.variables or rows & {s[0] for s in t.sites}]


def may_be_positions(law: Law) -> bool:
    """One path of a body can always be traced at first order, with its starting velocity hidden
    in a constant rate or in nonlinear terms."""
    terms = law.form.terms
    steady = {term.equation for term in terms} - {t.equation for t in terms if t.variables}
    return not law.nodes.run.any() and bool(steady or steps_from_linear(terms))


def try_structure(search: Search, space: Space, others: Sequence[Space]) -> bool:
    """One round of plain terms. True if they do about as well as those of the `others`."""
    search.advance(space, None, Level.PLAIN, search.best_score(space, *others) + RIVAL)
    if search.best_score(space) < search.best_score(space, *others) + 2 * RIVAL:
        search.climb(space, Level.PLAIN)
        search.simplify(space)
        return True
    alike = search.unexplained.get(space, 2.0) < 2 * search.least_unexplained(space) + 0.02
    return bool(space.families) and alike


def adopt(search: Search, space: Space, laws: Sequence[Law]) -> None:
    """Tie the terms of laws from another space, and fit them in this one."""
    for law in laws:
        if law.form.known == space.known and law.form.prior is not space.prior:
            bar = min(search.best_score(space), search.scorer.score(law) + RIVAL) + RIVAL
            search.refit(law, [space.tied(law.form.terms)], space.prior, bar)
