"""Array type and conversions shared by the whole engine."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError

Array = NDArray[Any]


def as_floats(values: object, what: str) -> Array:
    """A float array, or an InputError that says what `what` must be."""
    try:
        if np.iscomplexobj(np.asarray(values)):
            raise InputError(
                f"{what} holds complex numbers. Give the real and imaginary parts separately."
            )
        if isinstance(values, np.ma.MaskedArray):
            return np.ma.filled(values.astype(float), np.nan)
        return np.asarray(values, dtype=float)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a rectangular array of numbers.") from None


def chunks(count: int, size: int) -> Iterator[slice]:
    """Slices that cover `count` rows, so that temporary arrays stay small."""
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))


def nonzero_scale(scale: Array) -> Array:
    """A scale that is safe to divide by: what has no size is left as it is."""
    return np.where(scale > 0, scale, 1.0)
