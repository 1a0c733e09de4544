"""The spread that uncertain coefficients give a forecast."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Array, as_floats, nonzero_scale
from engine.data.inputs import RecordedInputs
from engine.errors import InputError
from engine.formulas.integration import integrate
from engine.formulas.numeric import vector_function
from engine.methods.result import Result, Uncertainty

_DRAWS = 40
_LEVEL = 0.95


def forecast_band(
    result: Result,
    x0: Sequence[float] | Array,
    t: Sequence[float] | Array,
    inputs: RecordedInputs | None = None,
) -> tuple[Array, Array]:
    """Lower and upper edges (len(t), d) that hold 95% of the forecasts from likely coefficients.

    The form of the equations and the start are taken as known. The band ends, with NaN, where
    any of those forecasts diverges.
    """
    if result.uncertainty is None:
        raise InputError("This method gives no uncertainty, so it has no band. Use auto.")
    central = result.simulate(x0, t, inputs)
    times = as_floats(t, "The times")[np.isfinite(central).all(axis=1)]
    entries = result.uncertainty.entries
    shifts = np.zeros((_DRAWS, len(result.names), len(entries)))
    shifts[:, [equation for equation, _ in entries], range(len(entries))] = _draws(
        result.uncertainty
    )
    values = vector_function([*result.equations, *(term for _, term in entries)], result.variables)
    record, d = inputs or result.inputs, len(result.names)

    # All draws form one large system, which a single divergence ends.
    def field(time: float, joined: Array) -> Array:
        x = joined.reshape(_DRAWS, d)
        both = values(
            x if record is None else np.hstack([x, np.tile(record.at(time), (_DRAWS, 1))])
        )
        return both[:, :d] + np.einsum("ndk,nk->nd", shifts, both[:, d:])

    runs = np.full((_DRAWS, *central.shape), np.nan)
    starts = np.tile(central[0], (_DRAWS, 1))
    step = record.step if record else 0.0
    runs[:, : len(times)] = integrate(field, starts, times, 1e-6, result.scale, step, jointly=True)
    low, high = np.quantile(runs, [(1 - _LEVEL) / 2, (1 + _LEVEL) / 2], axis=0, method="hazen")
    return np.minimum(low, central), np.maximum(high, central)


def _draws(uncertainty: Uncertainty) -> Array:
    """Seeded changes to the coefficients, in opposite pairs. They keep any symmetry."""
    errors = nonzero_scale(uncertainty.standard_errors)
    sizes, axes = np.linalg.eigh(uncertainty.covariance / np.outer(errors, errors))
    normal = np.random.default_rng(0).normal(size=(_DRAWS // 2, len(sizes)))
    normal /= np.sqrt((normal**2).mean(axis=0))
    half = (normal * np.sqrt(np.maximum(sizes, 0))) @ axes.T * errors
    return np.concatenate([half, -half])
