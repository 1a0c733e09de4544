"""How a symmetry ties terms together.

A map g of finite order turns a term φ into the sum of g⁻¹ φ(g x) over its group. A time reversal
does the same with a minus sign. Any other statement is tested at random points.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import sympy

from engine.arrays import Array
from engine.formulas.fields import time_symbol
from engine.formulas.numeric import symbols_of
from engine.inference.spaces import Ties
from engine.inference.terms import Points, Site, Term
from engine.symmetry.stated import Part, plain_number

_MAX_IMAGES = 1000  # all pairs of 30 parts; a longer sum is too slow to solve
_MAX_ORDER = 60  # of a map: a ring of 30 parts, with a sign flip
_PROBES = 4  # points: a false term seldom passes at even one
_NUDGE = 1e-5  # along a generator; central differences are then true to 1e-9

_Sites = tuple[Site, ...]


class Map:
    """A change of variables. `directions` say where each equation's terms go, with weights."""

    def __init__(
        self,
        substitution: Mapping[sympy.Expr, sympy.Expr],
        directions: Sequence[Sequence[tuple[int, sympy.Expr]]],
    ) -> None:
        self._substitution, self.directions = substitution, directions
        self.permutes = all(image.is_Symbol for image in substitution.values())
        self._tidy = any(image.is_Add for image in substitution.values())
        self._images: dict[sympy.Expr, sympy.Expr] = {}

    def __call__(self, expression: sympy.Expr) -> sympy.Expr:
        if expression not in self._images:
            image = expression.xreplace(self._substitution)
            self._images[expression] = _rounded(image) if self._tidy else image
        return self._images[expression]

    def image(self, sites: _Sites) -> _Sites:
        moved = (
            Site(k, self(factor) if weight == 1 else weight * self(factor), (*map(self, inside),))
            for equation, factor, inside in sites
            for k, weight in self.directions[equation]
        )
        return _merged(moved, self._tidy)


def permutation(images: Mapping[sympy.Expr, sympy.Expr], states: Sequence[sympy.Expr]) -> Map:
    """It may move inputs too."""
    return Map(images, [[(states.index(images.get(x, x)), sympy.S.One)] for x in states])


def finite_map(part: Part, time: sympy.Symbol) -> Map | None:
    """None unless the part is an affine map or reversal, of which some power changes nothing."""
    if part.kind not in ("map", "reverse") or (affine := part.affine()) is None:
        return None
    d = len(part.names)
    power = whole = np.vstack([np.column_stack(affine), np.eye(d + 1)[-1]])
    if not any(np.allclose(power := power @ whole, whole, atol=1e-9) for _ in range(_MAX_ORDER)):
        return None
    sign = -1 if part.kind == "reverse" else 1
    directions = [
        [(k, plain_number(weight)) for k, weight in enumerate(column) if abs(weight) > 1e-12]
        for column in (sign * np.linalg.inv(affine[0])).T.tolist()
    ]
    images = dict(zip(symbols_of(part.names), part.components, strict=True))
    return Map(images | {time: sign * time}, directions)


def _rounded(expression: sympy.Expr) -> sympy.Expr:
    """So that a turn by a third, made three times, gives the very same formula again."""
    expanded = sympy.expand(expression).evalf() if expression.is_polynomial() else expression
    numbers = {n: plain_number(round(float(n), 9)) for n in expanded.atoms(sympy.Float)}
    return expanded.xreplace(numbers)


def _merged(sites: Iterable[Site], tidy: bool = False) -> _Sites:
    factors: dict[tuple[int, tuple[sympy.Expr, ...]], list[sympy.Expr]] = {}
    for equation, factor, arguments in sites:
        factors.setdefault((equation, arguments), []).append(factor)
    sums = ((key, own[0] if len(own) == 1 else sympy.Add(*own)) for key, own in factors.items())
    tidied = ((key, _rounded(total) if tidy else total) for key, total in sums)
    return tuple(
        Site(k, total, inside) for (k, inside), total in tidied if total is not sympy.S.Zero
    )


class MapTies(Ties):
    """Sums each term over the group that the `maps` generate."""

    def __init__(self, maps: Sequence[Map]) -> None:
        self.maps = maps
        self._sums: dict[_Sites, _Sites] = {}
        self._orbits: dict[sympy.Expr, list[sympy.Expr]] = {}

    def summed(self, term: Term) -> Term | None:
        if term.sites not in self._sums:
            orbit, seen = [term.sites], {frozenset(term.sites)}
            for sites in orbit:
                for image in (each.image(sites) for each in self.maps):
                    if (key := frozenset(image)) not in seen and len(orbit) <= _MAX_IMAGES:
                        seen.add(key)
                        orbit.append(image)
            every = (site for sites in orbit for site in sites if len(orbit) <= _MAX_IMAGES)
            self._sums[term.sites] = _merged(every)
        return replace(term, sites=sites) if (sites := self._sums[term.sites]) else None

    def tie(self, term: Term) -> Term | None:
        return self.summed(term)

    def images(self, variable: sympy.Expr) -> list[sympy.Expr]:
        if variable not in self._orbits:
            orbit = self._orbits[variable] = [variable]
            for x in orbit:
                new = {each(x): None for each in self.maps if len(orbit) < _MAX_ORDER}
                orbit += [image for image in new if image not in orbit]
        return self._orbits[variable]


class SymmetryTies(MapTies):
    """Sums a term over the finite maps among the parts, and keeps it if it then obeys them all.

    `constants` are the values of any other symbols in the terms. `first` is applied before.
    """

    def __init__(
        self,
        parts: Sequence[Part],
        inputs: Sequence[str],
        constants: Mapping[sympy.Symbol, float] | None = None,
        first: Ties | None = None,
    ) -> None:
        names = parts[0].names
        time = time_symbol([*names, *inputs])
        maps = {part: finite_map(part, time) for part in parts}
        super().__init__([each for each in maps.values() if each])
        self.others = tuple(part for part, each in maps.items() if not each)
        self._first = first or Ties()
        self._tested = [part for part, each in maps.items() if not (each and each.permutes)]
        self._tested += [part for part in parts if part.kind == "reverse"]
        self._verdicts: dict[Term, bool] = {}
        generator = np.random.default_rng(0)
        self._x = generator.uniform(0.3, 1.5, (_PROBES, len(names)))
        moved = [self._x, *(points for part in self._tested for points in self._moved(part))]
        signs = [1, *(-1 if part.kind == "reverse" else 1 for part in self._tested for _ in "ab")]
        values = {u: np.tile(generator.random(_PROBES), len(moved)) for u in symbols_of(inputs)}
        values[time] = np.outer(signs, generator.random(_PROBES)).ravel()
        values.update(zip(symbols_of(names), np.concatenate(moved).T, strict=True))
        self._points = Points(values | dict(constants or {}), len(moved) * _PROBES)
        self._jacobians = [part.jacobian(self._x) for part in self._tested]

    def _moved(self, part: Part) -> list[Array]:
        """Two sets of points for each part."""
        if part.kind == "generator":
            return [self._x + sign * _NUDGE * part.values(self._x) for sign in (1, -1)]
        return [self._x if part.kind == "conserve" else part.values(self._x)] * 2

    def tie(self, term: Term) -> Term | None:
        tied = (first := self._first.tie(term)) and self.summed(first)
        if tied and self._tested and tied not in self._verdicts:
            self._verdicts[tied] = self.holds(tied)
        return tied if tied and self._verdicts.get(tied, True) else None

    def holds(self, term: Term) -> bool:
        """Whether the term, with any inner constants, has the symmetry and is not zero."""
        d, inner = self._x.shape[1], 0.7 + 0.3 * np.arange(len(term.inner))[None]
        field = self._points.field(term, inner, range(d))[0].T.reshape(-1, _PROBES, d)
        if not (np.isfinite(field).all() and (size := np.abs(field[0]).max()) > 1e-12):
            return False
        rows = zip(self._tested, self._jacobians, field[1::2], field[2::2], strict=True)
        for part, jacobian, ahead, behind in rows:
            there = {"generator": (ahead - behind) / (2 * _NUDGE), "map": ahead, "reverse": -ahead}
            gap = np.einsum("nij,nj->ni", jacobian, field[0]) - there.get(part.kind, 0)
            if np.abs(gap).max() > 1e-5 * size * max(np.abs(jacobian).max(), 1):
                return False
        return True
