"""The order in which the search tries laws: from the simplest upwards, in any space."""

from collections.abc import Callable, Iterable, Sequence

import sympy

from engine.inference.law import Law
from engine.inference.score import RIVAL, SMALL_MISFIT, steps_from_linear
from engine.inference.search import Search
from engine.inference.spaces import Level, Space

FEW_ROWS = 300
"""With fewer measurements, a passing test of whiteness says little."""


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
    whole, first = spaces[0], search.kinematic(spaces[0])
    active, columns = [first], len(search.nodes.names)

    def is_explained() -> bool:
        return any(map(search.explains, search.ranked(whole, *active)[:1]))

    def best_score() -> float:
        return search.best_score(whole, *active)

    if not is_explained() or search.scorer.rows < FEW_ROWS or columns == 1:
        search.advance(first, None, Level.PLAIN)
    if not is_explained():
        search.climb(first, Level.PLAIN)
    if first is not whole and search.loses_phase():
        search.advance(whole, None, Level.PLAIN)
    # Unmeasured velocities are tried only if no column is a velocity, and a law is still wanted.
    hidden = first is whole and (columns == 1 or not is_explained())

    def is_open(space: Space) -> bool:
        return hidden or len(space.known.names) == len(whole.known.names)

    for space in (space for space in spaces[1:] if is_open(space) or space.prior.structure):
        search.advance(space, None, Level.PLAIN)
        if search.best_score(space) < best_score() + RIVAL:
            search.climb(space, Level.PLAIN)
        active.append(space)

    def lawless() -> set[sympy.Symbol]:
        """Columns with no law. A structure or a named function would trace them a little."""
        best = search.ranked(whole, *active)[:1]
        return search.scorer.lawless(best[0]) if best else set()

    own, rivals = list(active), list[Space]()
    for space in filter(is_open, () if lawless() else structures.quick()):
        rivals += [space] * try_structure(search, space, [whole, *own, *rivals])
    if search.loses_phase() and search.restart():
        for space in own:
            search.advance(space, None, Level.PLAIN)
            search.climb(space, Level.PLAIN)
        rivals = [space for space in rivals if try_structure(search, space, [whole, *own])]
    search.reweigh()
    active += rivals
    idle = lawless()
    # An exact law may yet be a long way to say what one named function says.
    short = is_explained() and best_score() < search.scorer.base * (1 + 2 * len(first.groups))
    if not (short and columns > 1 and search.best_score(first) > best_score() + RIVAL):
        _climb_all(search, first.without(idle), best_score)
    for space in filter(is_open, () if idle or is_explained() else structures.slow()):
        rivals += [space] * try_structure(search, space, [whole, *active])
        active += [space] * (space in rivals)
    for space in sorted(active[1:], key=search.best_score):
        behind = search.best_score(space) > best_score() + RIVAL
        if behind and space.prior.structure and not is_explained():
            search.advance(space.without(idle), None, Level.NAMED, best_score() + RIVAL)
            behind = search.best_score(space) > best_score() + RIVAL
        if not (behind and (space.prior.structure or is_explained())):
            _climb_all(search, space.without(idle), best_score)
    if first is not whole:
        search.climb(whole.without(idle), Level.PLAIN if is_explained() else Level.NAMED)
    winner = min([*active, whole], key=search.best_score)
    if search.reweigh():
        search.climb(winner.without(idle), Level.NAMED)
    search.simplify(winner)
    for space in rivals:
        adopt(search, space, search.ranked(winner)[:1])
    search.simplify(min([*active, whole], key=search.best_score))
    return search.ranked(whole, *active)


def _climb_all(search: Search, space: Space, best_score: Callable[[], float]) -> None:
    """With named functions, and then with composed ones."""
    for level in (Level.NAMED, Level.COMPOSED):
        search.climb(space, level)
        best = search.ranked(space)[:1]
        # A poor or a long law misleads the screen, so look again with no law in mind.
        long = best and steps_from_linear(best[0].form.terms) > 2 * len(space.groups)
        if not best or long or search.scorer.misfit(best[0]).max() > SMALL_MISFIT / 2:
            search.advance(space, None, level)
            search.climb(space, level)
        search.simplify(space)
        # Where velocities or a structure are assumed as well, composed functions seldom catch up.
        simplest = len(space.known.names) == len(search.nodes.names) and not space.prior.structure
        if search.best_score(space) > best_score() + RIVAL and not simplest:
            break


def try_structure(search: Search, space: Space, others: Sequence[Space]) -> bool:
    """One round of plain terms. True if they do about as well as those of the `others`."""
    search.advance(space, None, Level.PLAIN, search.best_score(space, *others) + RIVAL)
    if search.best_score(space) < search.best_score(space, *others) + 2 * RIVAL:
        search.climb(space, Level.PLAIN)
        search.simplify(space)
        return True
    alike = [other for other in others if len(other.known.names) == len(space.known.names)]
    least = min((search.unexplained.get(other, 1.0) for other in alike), default=0.0)
    return bool(space.families) and search.unexplained.get(space, 2.0) < 2 * least + 0.02


def adopt(search: Search, space: Space, laws: Sequence[Law]) -> None:
    """Tie the terms of laws from another space, and fit them in this one."""
    for law in laws:
        if law.form.known == space.known and law.form.prior is not space.prior:
            bar = min(search.best_score(space), search.scorer.score(law) + RIVAL) + RIVAL
            search.refit(law, [space.tied(law.form.terms)], space.prior, bar)
