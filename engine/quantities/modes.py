"""Periods and time constants, from a law's linearisation about its resting state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from engine.arrays import Array, nonzero_scale
from engine.formulas.fields import split_friction, time_symbol
from engine.formulas.numeric import evaluate_at
from engine.inference.template import Template

_NUDGE = 1e-5  # of a state's range, for central differences
_NEWTON_STEPS = 40  # a double root halves its distance in each
_NEAR = 4.0  # ranges of the data: a cooling curve that has gone a fifth of its way is this far
_UNSEEN = 1e-3  # a mode that changes by less than this over the whole record is none


@dataclass(frozen=True)
class Rest:
    """For each of several sets of constants: the resting `states` (sets, d), and the eigenvalues
    there, `rates` (sets, modes), slowest first and with one of each complex pair.

    The `states` are NaN if they depend on the start or on an input.
    """

    states: Array
    rates: Array


def resting_state(
    template: Template,
    values: Array,
    names: Sequence[str],
    inputs: Mapping[str, Array],
    t: Array,
    path: Array,
) -> Rest | None:
    """The rest that a solution `path` (len(t), d) nears or circles, for `values` (sets, constants)
    that lie close to the first. Dry friction and forcing are left out, and inputs held at their
    means."""
    time = time_symbol([*names, *inputs])
    forces = [
        sympy.Add(*(term for term in sympy.Add.make_args(force) if not term.has(time)))
        for force in split_friction(template.equations, names)[0]
    ]
    # A term in both the time and a state changes the motion about the rest itself.
    timed = (term for e in template.equations for term in sympy.Add.make_args(e) if term.has(time))
    if any(term.has(*map(sympy.Symbol, names)) for term in timed) or not np.isfinite(path).all():
        return None
    span, held = nonzero_scale(np.ptp(path, axis=0)), [np.nanmean(u) for u in inputs.values()]
    shifts = _NUDGE * np.vstack([0 * span, np.diag(span), -np.diag(span)])

    def linearised(x: Array, constants: Array) -> tuple[Array, Array]:
        """The rates and the Jacobians, with each state in units of its range."""
        others = np.hstack([np.tile(held, (len(x), 1)), constants])[:, None]
        points = np.dstack([x[:, None] + shifts, others.repeat(len(shifts), axis=1)])
        rates = evaluate_at(forces, [*names, *inputs, *template.names], points) / span
        ahead, behind = np.split(rates[:, 1:], 2, axis=1)
        return rates[:, 0], (ahead - behind).transpose(0, 2, 1) / (2 * _NUDGE)

    def settled(x: Array, constants: Array) -> tuple[Array, Array] | None:
        for _ in range(_NEWTON_STEPS):
            rates, jacobians = linearised(x, constants)
            if not np.isfinite(jacobians + rates[..., None]).all():
                break
            steps = (np.linalg.pinv(jacobians, rcond=1e-9) @ rates[..., None])[..., 0]
            x = x - steps * span
            if np.abs(steps).max() < 1e-9:
                return (x, jacobians) if np.abs(rates[0]).max() * np.ptp(t) < _UNSEEN else None
        return None

    late = path[len(path) // 2 :].mean(axis=0)
    found = [settled(guess[None], values[:1]) for guess in (late, path[-1], 2 * path[-1] - path[0])]
    near = [rest for rest in found if rest and (np.abs(rest[0] - late) < _NEAR * span).all()]

    def repels(rest: tuple[Array, Array]) -> bool:
        rates = np.linalg.eigvals(rest[1][0])
        return bool(((rates.real * np.ptp(t) > _UNSEEN) & (rates.imag == 0)).any())

    if not (near := [rest for rest in near if not repels(rest)]):
        return None
    if (each := settled(near[0][0].repeat(len(values), axis=0), values)) is None:
        return None
    states, rates = each[0], np.linalg.eigvals(each[1]).astype(complex)
    moving = np.abs(rates[0]) * np.ptp(t) > _UNSEEN
    elsewhere = linearised(late[None], values[:1])[1][0]
    if not moving.all() and not np.allclose(elsewhere, each[1][0], atol=_UNSEEN / np.ptp(t)):
        return None  # on a whole line of rests, as after an epidemic, each has other rates
    modes = sorted(rates[0][moving & (rates[0].imag >= 0)], key=abs)
    nearest = np.abs(rates[:, :, None] - np.array(modes)).argmin(axis=1)
    driven = any(np.ptp(u[np.isfinite(u)]) for u in inputs.values())
    states = states if moving.all() and not driven else states * np.nan
    return Rest(states, np.take_along_axis(rates, nearest, axis=1))


def mode_readings(rates: Array, decaying: Array) -> dict[str, tuple[Array, int]]:
    """Each reading's values, and its power of time. Only `decaying` modes have a time constant.

    Of several readings of a kind, the slowest mode's has no number, and the next is "period 2".
    """
    found: dict[str, tuple[Array, int]] = {}

    def add(name: str, values: Array, power: int) -> None:
        count = sum(other.rstrip(" 0123456789") == name for other in found)
        found[f"{name} {count + 1}" if count else name] = values, power

    for rate, decays in zip(rates.T, decaying, strict=True):
        if swings := rate[0].imag > 0:
            add("period", 2 * np.pi / rate.imag, 1)
            add("frequency", rate.imag / (2 * np.pi), -1)
        if swings and decays:
            add("quality factor", np.abs(rate) / (-2 * rate.real), 0)
        if decays:
            add("time constant", -1 / rate.real, 1)
            add("half-life", -np.log(2) / rate.real, 1)
    return found
