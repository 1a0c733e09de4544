"""Choosing the terms of a Lagrangian L from positions and velocities, in weak form.

Each coordinate obeys d/dt ∂L/∂v − ∂L/∂q = Q. Integrated against a row of bumps, that needs no
acceleration, and is linear in the coefficients. L has no scale, so each coordinate's residual is
divided by the change of its own momentum. The least such ratio is an eigenvalue.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import sympy
from numpy.lib.stride_tricks import sliding_window_view
from sympy import cos, sin

from engine.arrays import Array, nonzero_scale
from engine.inference.nodes import Nodes
from engine.inference.terms import Points
from engine.structures.structure import Motion

_BUMP = 12  # nodes: under half a cycle, and enough to average the velocities' noise
_BEAM = 24  # subsets kept of each size
_DEPTH = 7  # terms in one coordinate's equation
_CHOICES = 3  # subsets of each equation that are combined
_PER_TERM = 0.25  # in the logarithm of the ratio: a term must remove a fifth of the residual
_BENDS = 0.6  # radians: over a smaller range, a sine is too much like a polynomial
_DEGREES = 40.0  # an angle that varies by more is not in radians

Subset = frozenset[int]


@dataclass(frozen=True)
class Piece:
    """A term of L, or with no `energy`, a force that no potential gives. `forces` are ∂L/∂q or Q.

    A kinetic term has `momenta`, ∂L/∂v. It `leads` the coordinate whose velocity it squares.
    """

    energy: sympy.Expr
    forces: tuple[sympy.Expr, ...]
    momenta: tuple[sympy.Expr, ...] = ()
    leads: int | None = None
    rarity: float = 0.0


def pieces_of(motion: Motion, widths: Array, inputs: Sequence[sympy.Symbol]) -> list[Piece]:
    """`widths` are the ranges of the positions."""
    q, v, one = motion.positions, motion.velocities, sympy.S.One
    pairs = zip(q, widths.tolist(), strict=True)
    angles = [
        x * (sympy.pi / 180 if width > _DEGREES else 1) for x, width in pairs if width > _BENDS
    ]
    gaps = [a - b for a, b in itertools.combinations(angles, 2)]

    def term(energy: sympy.Expr, rarity: float, leads: int | None = None) -> Piece:
        momenta = tuple(map(energy.diff, v)) if energy.has(*v) else ()
        return Piece(energy, tuple(map(energy.diff, q)), momenta, leads, rarity)

    def force(sizes: dict[int, sympy.Expr], rarity: float) -> Piece:
        return Piece(
            sympy.S.Zero, tuple(sizes.get(k, sympy.S.Zero) for k in range(len(q))), rarity=rarity
        )

    inertias = [*(sin(a) ** 2 for a in angles), *(x**2 for x in q), *map(cos, angles), *q]
    found = [term(v[k] ** 2 * f, f != 1, k) for k in range(len(q)) for f in (one, *inertias)]
    for i, j in itertools.combinations(range(len(q)), 2):
        own = [a for a in angles if a.has(q[i], q[j])]
        couplings = [
            f(a) for a in [*own, *([own[0] - own[1]] if own[1:] else ())] for f in (cos, sin)
        ]
        found += [term(v[i] * v[j] * f, f.has(sin)) for f in (one, *couplings)]
        found += [term((q[i] - q[j]) ** 2, 0), term(q[i] * q[j], 1)]
        found.append(force({i: v[j] - v[i], j: v[i] - v[j]}, 1))
    found += [term(f, 0) for f in (*map(cos, angles), *(x**2 for x in q))]
    rarer = (*map(sin, angles), *q, *(x**4 for x in q), *map(cos, gaps))
    lengths = (x * cos(a) for x in q for a in angles if not a.has(x))
    sums = (cos(a + b) for a, b in itertools.combinations(angles, 2))
    found += [term(f, 1) for f in (*rarer, *lengths, *sums)]
    found += [term(f, 2) for f in (*(sin(a) ** 2 for a in angles), *(x**3 for x in q))]
    for k, speed in enumerate(v):
        found += [force({k: f}, rarity) for f, rarity in ((speed, 0), (sympy.sign(speed), 2))]
        found += [force({k: u}, 0) for u in inputs]
    return found


class _Equation:
    """One coordinate's rows, as the Gram matrices of the residual and of its own momentum."""

    def __init__(self, axis: int, pieces: Sequence[Piece], points: Points, nodes: Nodes) -> None:
        bump = np.hanning(min(_BUMP, len(nodes.t) // 4) + 2)[1:-1]
        whole = sliding_window_view(nodes.active, len(bump)).all(axis=1)
        changes, impulses = np.zeros((2, len(pieces), len(nodes.steps)))
        for piece, change, impulse in zip(pieces, changes, impulses, strict=True):
            force = points.series(piece.forces[axis])
            impulse += (force[1:] + force[:-1]) / 2 * nodes.steps
            change += np.diff(points.series(piece.momenta[axis])) if piece.momenta else 0
        momenta, residuals = (
            (sliding_window_view(each, len(bump), axis=1) @ bump)[:, whole]
            for each in (changes, changes - impulses)
        )
        self.leads = np.array([piece.leads == axis for piece in pieces])
        self.used = np.flatnonzero(residuals.any(axis=1)).tolist()
        self.norms = nonzero_scale(np.linalg.norm(residuals, axis=1))
        residuals, momenta = residuals / self.norms[:, None], momenta / self.norms[:, None]
        momenta *= self.leads[:, None]
        self._residual = residuals @ residuals.T + 1e-10 * np.eye(len(pieces))
        self._momentum = momenta @ momenta.T

    def solve(self, subsets: Array) -> tuple[Array, Array]:
        """For subsets (count, size), the logarithm of the least ratio, and the coefficients."""
        block = subsets[:, :, None], subsets[:, None, :]
        inverse = np.linalg.inv(np.linalg.cholesky(self._residual[block]))
        values, vectors = np.linalg.eigh(inverse @ self._momentum[block] @ inverse.mT)
        weights = (inverse.mT @ vectors[..., -1:])[..., 0]
        return -np.log(np.maximum(values[:, -1], 1e-6)), weights / self.norms[subsets]

    def part(self, subset: Subset) -> tuple[float, dict[int, float]]:
        own = [k for k in self.used if k in subset]
        if not self.leads[own].any():
            return np.inf, {}
        ratios, weights = self.solve(np.array([own]))
        return float(ratios[0]), dict(zip(own, weights[0].tolist(), strict=True))

    def best_subsets(self, costs: Array) -> list[Subset]:
        beam, found = [frozenset([k]) for k in np.flatnonzero(self.leads).tolist()], []
        for _ in range(_DEPTH):
            subsets = np.array([sorted(subset) for subset in beam])
            scores = self.solve(subsets)[0] + costs[subsets].sum(axis=1)
            best = np.argsort(scores)[: _BEAM if len(beam[0]) > 2 else None]
            found += [(scores[k], beam[k]) for k in best[:_CHOICES]]
            grown = (beam[k] | {new} for k in best for new in self.used if new not in beam[k])
            if not (beam := list(dict.fromkeys(grown))):
                break
        return [subset for _, subset in sorted(found, key=lambda entry: entry[0])[: 2 * _CHOICES]]


def sparse_lagrangians(
    pieces: Sequence[Piece], points: Points, nodes: Nodes
) -> Iterator[tuple[dict[int, float], set[int]]]:
    """The likeliest first: each piece's coefficient by its place, and the places of those that
    set a scale. `points` are the states at the nodes."""
    equations = [_Equation(axis, pieces, points, nodes) for axis in range(len(pieces[0].forces))]
    costs = _PER_TERM * (1 + 0.3 * np.array([piece.rarity for piece in pieces]))
    scores: dict[Subset, float] = {}

    def score(subset: Subset) -> float:
        if subset not in scores:
            fits = sum(equation.part(subset)[0] for equation in equations)
            scores[subset] = fits + costs[list(subset)].sum()
        return scores[subset]

    options = (equation.best_subsets(costs) for equation in equations)
    unions = {frozenset[int]().union(*picks) for picks in itertools.product(*options)}
    for subset in sorted(unions, key=score)[:_CHOICES]:
        while score(smaller := min((subset - {k} for k in subset), key=score)) < score(subset):
            subset = smaller
    for subset in sorted(scores, key=score):
        if np.isfinite(scores[subset]):
            yield _joined(equations, subset)


def _joined(equations: list[_Equation], subset: Subset) -> tuple[dict[int, float], set[int]]:
    """A term in two equations fixes the ratio of their scales. One without any has its own."""
    waiting = [(equation, equation.part(subset)[1]) for equation in equations]
    found: dict[int, float] = {}
    units = set()
    while waiting:
        place = max(range(len(waiting)), key=lambda k: len(found.keys() & waiting[k][1].keys()))
        equation, own = waiting.pop(place)
        shared = [k for k in own if k in found]
        leads = [k for k in own if equation.leads[k]]
        link = max(shared or leads, key=lambda k: abs(own[k]) * equation.norms[k])
        units |= set() if shared else {link}
        found = {k: value * found.get(link, 0.5) / own[link] for k, value in own.items()} | found
    return found, units
