"""The equations W = Σ β_k Q_k that a symmetry allows, near the data, to be changed by hand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.data.preparation import with_time
from engine.errors import InputError
from engine.explore.material import Material
from engine.explore.sweeps import each_own, march
from engine.formulas.library import Library
from engine.symmetry.stated import Part

POINTS = 160
_FITTED_POINTS = 600  # ample for a slider's first position, which is no result
_WORTHWHILE = 0.05  # of the misfit left: an element that gains less starts at 0, for legibility
_MOST_FITTED = 40  # bounds the time on a large basis; no legible law has more
_LONGEST = 30.0  # time constants: some five turns, which POINTS can still draw and solve
_MOVE_STEPS = 24  # fourth-order steps, whose error then stays below a pixel


@dataclass(frozen=True, eq=False)
class Morph:
    """`states` (n, d) and their `rates` are the smoothed data. Inputs are `held` at their means."""

    basis: Array
    library: Library
    states: Array
    rates: Array
    held: Array
    run_length: float

    @classmethod
    def of(cls, basis: Array, library: Library, material: Material, order: int) -> "Morph":
        runs = zip(material.preview.data.t, material.preview_states(order), strict=True)
        pairs = [(t, x) for t, x in runs if len(t) > 2 and np.isfinite(x).all()]
        if not pairs:
            raise InputError("None of the first runs has every state, so there is nothing to draw.")
        states = np.vstack([x for _, x in pairs])
        rates = np.vstack([np.gradient(x, t, axis=0) for t, x in pairs])
        rows = slice(None, None, -(-len(states) // _FITTED_POINTS))
        inputs = with_time(material.data, library).inputs
        held = np.array([np.nanmean(np.hstack(runs)) for runs in inputs.values()])
        return cls(basis, library, states[rows], rates[rows], held, float(np.ptp(pairs[0][0])))

    def _points(self, x: Array) -> Array:
        return np.hstack([x, np.tile(self.held, (len(x), 1))]) if len(self.held) else x

    def terms(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.library.evaluate(self._points(x))

    @cached_property
    def _values(self) -> Array:
        return np.nan_to_num(self.terms(self.states), posinf=0.0, neginf=0.0)

    @cached_property
    def _speeds(self) -> Array:
        return nonzero_scale(np.sqrt((self.rates**2).mean(axis=0)))

    def size(self, direction: Array) -> float:
        """The multiple of a W that moves states about as fast as the data moves."""
        effect = np.sqrt(((self._values @ direction.T / self._speeds) ** 2).mean())
        return float(1 / effect) if effect > 0 else 1.0

    @cached_property
    def fitted(self) -> Array:
        """A rough β for the data, as a place to start from. Discover does the real fitting."""
        # The triangular factor holds all that the rows say, in as many rows as there are terms.
        orthogonal, factor = np.linalg.qr(self._values)
        columns = (factor @ self.basis.mT / self._speeds).reshape(len(self.basis), -1).T
        targets = (orthogonal.T @ self.rates / self._speeds).ravel()
        norms = nonzero_scale(np.linalg.norm(columns, axis=0))
        beta = np.zeros(len(norms))
        if kept := _greedy_columns(
            columns / norms, targets, float(((self.rates / self._speeds) ** 2).sum())
        ):
            beta[kept] = np.linalg.lstsq((columns / norms)[:, kept], targets)[0] / norms[kept]
        return np.array([float(f"{value:.3g}") for value in beta])

    @cached_property
    def forbidden(self) -> Array | None:
        """A W of one low term, not the constant if it can be helped, that breaks the symmetry."""
        span = np.linalg.qr(self.basis.reshape(len(self.basis), -1).T)[0]
        outside = 1 - (span**2).sum(axis=1).reshape(self.basis.shape[1:])
        for column in np.roll(np.arange(len(self.library)), -1):
            if outside[row := outside[:, column].argmax(), column] > 0.1:
                direction = np.zeros(outside.shape)
                direction[row, column] = 1
                return direction
        return None

    def _jacobians(self, coefficients: Array) -> Array:
        with np.errstate(all="ignore"):
            slopes = self.library.field_jacobian(coefficients, self._points(self.states))
        return np.nan_to_num(slopes, posinf=0.0, neginf=0.0)

    @cached_property
    def duration(self) -> float:
        jacobians = self._jacobians(np.tensordot(self.fitted, self.basis, axes=1))
        rate = np.quantile(np.abs(np.linalg.eigvals(jacobians)).max(axis=1), 0.9)
        return float(min(self.run_length, _LONGEST / rate) if rate > 0 else self.run_length)

    def solve(self, models: Array, starts: Array) -> Array:
        """The solution of each W from its own start."""
        return march(each_own(self.terms, models), starts, self.duration, POINTS)

    def plane_of(self, element: Array) -> tuple[int, int]:
        """The state that an element moves first, and the other one that has most to do with it."""
        row = int(element.any(axis=1).argmax())
        part = np.abs(self._jacobians(element)[:, row]).mean(axis=0) * np.ptp(self.states, axis=0)
        part = part / nonzero_scale(part.max()) + 0.5 * element.any(axis=1)
        part[row] = -1
        first, second = sorted((row, int(part.argmax())))
        return first, second


def _greedy_columns(columns: Array, targets: Array, total: float) -> list[int]:
    """Forward selection among unit `columns`. `total` is the squared misfit with none."""
    kept: list[int] = []
    left = total
    while len(kept) < _MOST_FITTED:
        lengths = np.linalg.norm(columns, axis=0)
        gains = np.where(lengths > 1e-4, targets @ columns / nonzero_scale(lengths), 0) ** 2
        if gains[best := int(gains.argmax())] <= _WORTHWHILE * max(left, 1e-3 * total):
            break
        unit = columns[:, best] / lengths[best]
        kept, left, columns = (
            [*kept, best],
            left - gains[best],
            columns - np.outer(unit, unit @ columns),
        )
    return kept


def moved(part: Part, paths: Array, epsilons: Array) -> Array:
    """Each of `paths` (count, n, d) under a map, or its own amount along a generator."""
    points = paths.reshape(-1, paths.shape[-1])
    if part.kind != "generator":
        return part.values(points).reshape(paths.shape)
    if part.affine() is not None:
        images = np.empty(paths.shape)
        for epsilon in np.unique(epsilons):
            some = paths[epsilons == epsilon]
            image = part.flow(some.reshape(-1, paths.shape[-1]), epsilon)[0]
            images[epsilons == epsilon] = image.reshape(some.shape)
        return images
    amounts = np.repeat(epsilons, paths.shape[1])[:, None]
    ends = march(lambda x: amounts * part.values(x), points, 1.0, 2, _MOVE_STEPS)
    return ends[:, -1].reshape(paths.shape)
