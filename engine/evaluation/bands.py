"""The spread that uncertain coefficients give a forecast."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Array, as_floats, nonzero_scale
from engine.data.inputs import RecordedInputs
from engine.errors import InputError
from engine.formulas.fields import vector_field
from engine.formulas.integration import integrate
from engine.methods.result import Result

_DRAWS = 40  # the fewest whose extremes bound 95%
_LEVEL = 0.95  # the customary one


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
    template, record = result.uncertainty.as_template(result.equations), inputs or result.inputs
    drawn = template.values + _draws(template.covariance)

    def others(time: float) -> Array:
        if record is None:
            return drawn
        return np.hstack([np.tile(record.at(time), (_DRAWS, 1)), drawn])

    constants = [*result.variables[len(result.names) :], *template.names]
    field = vector_field(template.equations, result.names, np.ptp(times), constants, others)
    starts = np.tile(result.whole_starts(central[:1], times[0]), (_DRAWS, 1))
    step = record.step if record else 0.0
    # All draws form one large system, which a single divergence ends.
    solved = integrate(field, starts, times, 1e-6, result.scale, step, jointly=True)
    runs = np.full((_DRAWS, *central.shape), np.nan)
    runs[:, : len(times)] = solved[..., : central.shape[1]]
    low, high = np.quantile(runs, [(1 - _LEVEL) / 2, (1 + _LEVEL) / 2], axis=0, method="hazen")
    return np.minimum(low, central), np.maximum(high, central)


def _draws(covariance: Array) -> Array:
    """Seeded changes to the constants, in opposite pairs. They keep any symmetry.

    A constant that the data does not determine stays: it has no effect on what was measured.
    """
    covariance = np.where(np.isfinite(covariance), covariance, 0.0)
    errors = nonzero_scale(np.sqrt(np.maximum(np.diag(covariance), 0)))
    sizes, axes = np.linalg.eigh(covariance / np.outer(errors, errors))
    normal = np.random.default_rng(0).normal(size=(_DRAWS // 2, len(sizes)))
    normal /= np.sqrt((normal**2).mean(axis=0))
    half = (normal * np.sqrt(np.maximum(sizes, 0))) @ axes.T * errors
    return np.concatenate([half, -half])
