"""The latent equation: a sparse fit to short moves, then tuned on whole stretches of motion."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from engine.arrays import Array
from engine.formulas.library import Library
from engine.formulas.runge_kutta import runge_kutta_step
from engine.methods.latent.motion import Moves
from engine.regression.least_squares import LeastSquares
from engine.regression.subspaces import restrict
from engine.regression.thresholding import threshold_sequentially

USUAL_THRESHOLD = 0.1  # the paper's
# The lower ones keep a decay over tens or hundreds of turns.
_THRESHOLDS = (USUAL_THRESHOLD, 0.02, 0.004, 0.0005)
_RIDGE = 1e-4  # shifts a coefficient by far less than the usual threshold
_LONGEST_STEP = 0.2  # radians: Runge-Kutta then errs in frequency by about 1e-5
_HORIZONS = (10, 50, 250)  # solver steps: each fit starts the next within reach of its phase
_WINDOWS = 24  # enough for a median that a transient cannot move
_BOUND = 20.0  # states have size 1: clipping here keeps a diverging trial finite
_UNIMPORTANT_ERROR = 0.01  # of the variance: about what the decoder itself misses
_CLEARLY_WORSE = 1.5  # times the least error: a smaller gap is not worth more terms
_MAX_TUNED = 60  # coefficients; each costs a forecast in every Jacobian
_LOST = 0.5  # squared miss of states of size 1, at which a forecast has lost the phase
_NUDGE = 1e-7  # for difference quotients: about the root of the rounding error


@dataclass(frozen=True)
class LatentFit:
    """`error` is that of forecasts over the training frames, as a share of their variance.

    `refitted` is false only if the terms are those that were trained with the autoencoder.
    """

    coefficients: Array
    threshold: float
    error: float
    refitted: bool


def fit_moves(library: Library, moves: Moves, threshold: float, basis: Array | None) -> Array:
    """W by sequential thresholding, within the span of `basis` if there is one.

    The equation is integrated over each pair by the trapezoid rule, so no derivative is needed.
    """
    count, dimension = moves.before.shape
    # On a circle z₁² + z₂² is the constant term: without a ridge the two cancel at any size.
    ridge = np.diag(np.sqrt(_RIDGE * count) * np.maximum(library.complexities, 1) ** 2)
    terms = (library.evaluate(moves.before) + library.evaluate(moves.after)) / 2
    problem = LeastSquares.compress(
        np.vstack([terms, ridge]), np.vstack([moves.velocities, np.zeros((len(ridge), dimension))])
    )
    return threshold_sequentially(problem, np.full((dimension, len(library)), threshold), basis)


class _Windows:
    """Stretches of the latent trajectory, to be forecast from their first states."""

    def __init__(self, library: Library, t: Array, z: Array, solver_steps: int) -> None:
        step = float(np.median(np.diff(t)))
        stride = int(np.clip(_LONGEST_STEP / step, 1, max(1, len(t) // 40)))
        self.substeps = min(int(np.ceil(stride * step / _LONGEST_STEP)), 16)
        length = int(np.clip(solver_steps // self.substeps, 2, len(t) // (2 * stride)))
        starts = np.linspace(0, len(t) - 1 - length * stride, _WINDOWS).astype(int)
        rows = starts + stride * np.arange(length + 1)[:, None]
        # A window stands still from a pause in the recording, which one solver step cannot cross.
        paused = np.logical_or.accumulate(np.diff(t[rows], axis=0) > 5 * stride * step)
        rows = np.minimum(rows, starts + stride * (~paused).sum(axis=0))
        self.library, self.states = library, z[rows]
        self.steps = np.diff(t[rows], axis=0)[..., None] / self.substeps

    def forecast(self, models: Array) -> Array:
        """(models, samples, windows, d) for a stack of W, by Runge-Kutta of order 4."""
        transposed = models.swapaxes(1, 2)

        def slope(z: Array) -> Array:
            return self.library.evaluate(np.minimum(np.maximum(z, -_BOUND), _BOUND)) @ transposed

        z = np.broadcast_to(self.states[0], (len(models), *self.states[0].shape))
        path = [z]
        for step in self.steps:
            for _ in range(self.substeps):
                z = runge_kutta_step(z, step, slope)
            path.append(z)
        return np.clip(np.stack(path, axis=1), -_BOUND, _BOUND)

    def misses(self, models: Array) -> Array:
        return (self.forecast(models) - self.states).reshape(len(models), -1)

    def tune(self, coefficients: Array, free: Array) -> Array:
        """The best W of the form `coefficients` + Σ β `free`."""

        def moved(beta: Array) -> Array:
            return coefficients + np.tensordot(beta, free, axes=1)

        def jacobian(beta: Array) -> Array:
            misses = self.misses(moved(beta + _NUDGE * np.eye(len(beta) + 1, len(beta))))
            return (misses[:-1] - misses[-1]).T / _NUDGE

        found = least_squares(
            lambda beta: self.misses(moved(beta[None]))[0],
            np.zeros(len(free)),
            jacobian,
            ftol=1e-3,
            x_scale=0.05,
            max_nfev=6,
        )
        return moved(found.x)


def _tuned(coefficients: Array, basis: Array | None, horizons: list[_Windows]) -> Array:
    """A frequency that is off by 1% ruins a long forecast, and short moves give it no better."""
    size = coefficients.size
    allowed = np.eye(size) if basis is None else basis.reshape(len(basis), size)
    free = restrict(allowed, coefficients.ravel() == 0).reshape(-1, *coefficients.shape)
    for windows in horizons:
        # Fitting beyond what the equation can predict would only damp it.
        tunable = 0 < len(free) <= _MAX_TUNED
        if not tunable or np.mean(windows.misses(coefficients[None]) ** 2) > _LOST:
            break
        coefficients = windows.tune(coefficients, free)
    return coefficients


def fit_equation(
    library: Library,
    t: Array,
    z: Array,
    moves: Moves,
    decode: Callable[[Array], Array],
    basis: Array | None,
    threshold: float | None,
    trained: Array | None,
) -> LatentFit:
    """The sparsest equation that forecasts about as well as any. `trained` is tried first."""
    horizons = [_Windows(library, t, z, steps) for steps in _HORIZONS]
    longest = horizons[-1]
    target = decode(longest.states.reshape(-1, z.shape[1]))
    thresholds = _THRESHOLDS if threshold is None else (threshold,)

    def candidates() -> Iterator[tuple[Array, float]]:
        if trained is not None:
            yield trained, thresholds[0]
        for cutoff in thresholds:
            yield fit_moves(library, moves, cutoff, basis), cutoff

    fits: dict[bytes, LatentFit] = {}
    for coefficients, cutoff in candidates():
        if (support := (coefficients != 0).tobytes()) not in fits:
            refitted = coefficients is not trained
            coefficients = _tuned(coefficients, basis, horizons)
            path = longest.forecast(coefficients[None]).reshape(-1, z.shape[1])
            squares = ((decode(path) - target) ** 2).sum(axis=1).reshape(-1, _WINDOWS)
            error = float(np.median(squares.mean(axis=0)))  # a transient spoils a few windows
            fits[support] = LatentFit(coefficients, cutoff, error, refitted)
            if error < _UNIMPORTANT_ERROR:
                break
    enough = _CLEARLY_WORSE * min(fit.error for fit in fits.values()) + _UNIMPORTANT_ERROR
    return next(fit for fit in fits.values() if fit.error <= enough)
