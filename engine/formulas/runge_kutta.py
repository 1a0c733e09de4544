"""The classical Runge-Kutta step, for NumPy arrays and torch tensors alike."""

from collections.abc import Callable
from typing import Any, TypeVar

State = TypeVar("State")


def runge_kutta_step(
    x: State,
    step: Any,
    slope: Callable[[State], Any],
    midway: Callable[[State], Any] | None = None,
    at_end: Callable[[State], Any] | None = None,
) -> State:
    """x + h (k₁ + 2k₂ + 2k₃ + k₄) / 6, the explicit method of order 4 (Kutta 1901).

    `step` is h: a number, or an array that broadcasts against `x`. `slope` gives dx/dt. Where that
    depends on time, `slope` holds at the step's start, and `midway` and `at_end` at h/2 and h.

    There is no error control, and a stiff equation blows up once h|λ| passes 2.8. In return it
    takes any batch of states, and gradients pass through. For accuracy, use `integrate`.

    >>> round(runge_kutta_step(1.0, 0.1, lambda x: x), 6)  # exp(0.1) is 1.105171
    1.105171
    """
    midway, at_end, half = midway or slope, at_end or slope, step / 2
    first = slope(x)
    second = midway(x + half * first)
    third = midway(x + half * second)
    return x + step / 6 * (first + 2 * (second + third) + at_end(x + step * third))
