"""Why no law follows a recording well: causes that lie in the data, whatever the method."""

import numpy as np
import sympy

from engine.data import faults
from engine.data.trajectories import Trajectories
from engine.errors import InputError, listed
from engine.formulas.printing import number_text
from engine.inference.merit import LAWLESS
from engine.inference.model import Model
from engine.inference.replay import ROUGH
from engine.inference.window import calm_window, middles_of
from engine.methods.doubts import curved_terms
from engine.methods.reference import reference
from engine.methods.result import Result
from engine.methods.trust import Remedy

Cause = tuple[str, Remedy | None]

_NOTICEABLE = 0.02  # a smaller misfit needs no explanation
_WORTH_CUTTING = 0.05  # a smaller misfit is usual in a sound recording
_MIN_SAMPLES_TO_CUT = 40  # half of them must still show the law


def cause_of_misfit(data: Trajectories, best: Result, result: Result) -> Cause | None:
    """`best` is the law that `auto` finds when it is left to choose."""
    if result.model and _misfit(result) < ROUGH:
        best = result  # it may hold unmeasured states, which `auto` could not know of
    assert best.replay is not None
    misfit = _misfit(best)
    failed = misfit > ROUGH or best.replay.r2.max() < 0.3
    missed = failed or best.replay.misfit.max() > _NOTICEABLE  # in any column, with a law or not
    if names := faults.wrapped_states(data) if missed else []:
        return (
            f"The angle {listed(names)} wraps: it leaps by a full turn, which no equation does.",
            Remedy("Unwrap the angle", {"unwrap": names}),
        )
    if names := faults.clipped_states(data) if missed else []:
        return (
            f"The sensor of {listed(names)} is clipped: it rests on a limit as the state goes on.",
            Remedy("Treat the clipped samples as gaps", {"clipped": names}),
        )
    if failed and faults.is_map(data):
        return (
            "Each sample follows from the last by a jump: this is a discrete map, or a motion "
            "sampled too seldom. No differential equation describes it.",
            None,
        )
    slight = _NOTICEABLE / (2 if _has_switch(best) else 5)
    intricate = not best.model and _is_intricate(best) and misfit > slight
    patched = _has_switch(best) and sum(len(e.atoms(sympy.Function)) for e in best.equations) > 1
    worth = misfit > 2 * _WORTH_CUTTING if best.model else patched or misfit > _WORTH_CUTTING
    if (worth or intricate) and (cause := _disturbed_ends(data, best, misfit)):
        return cause
    if failed and (names := faults.noise_driven_states(data)):
        return (
            f"Noise drives {listed(names)}: it moves like a random walk, so no equation without "
            "a random force can replay it.",
            None,
        )
    if (failed or intricate) and best.replay.r2.max() > 0.05:
        delay = faults.likely_delay(data)
        hint = f" The states of {number_text(delay, 2)} earlier explain the rates." if delay else ""
        return (
            f"No simple law in these columns fits: something unmeasured or delayed acts.{hint}",
            None,
        )
    return None


def _misfit(result: Result) -> float:
    """The worst, leaving out columns with no law if the others have one."""
    assert result.replay is not None
    misfit = result.replay.misfit
    lawful = misfit[~lawless_states(result)]
    return float((lawful if len(lawful) else misfit).max())


def lawless_states(result: Result) -> np.ndarray:
    """For each measured state, whether the model gives it no law and lets nothing depend on it."""
    assert result.replay is not None
    count, rates = len(result.replay.names), dict(zip(result.names, result.equations, strict=True))
    unmeasured = set(map(sympy.Symbol, result.names[count:]))
    own = [rates[name] for name in result.replay.names]
    still = [(rates[rate.name] if rate in unmeasured else rate).is_number for rate in own]
    used = {symbol.name for rate in result.equations for symbol in rate.free_symbols}
    unused = [name not in used for name in result.replay.names]
    unexplained = (result.replay.misfit > LAWLESS) | (result.replay.r2 < 0.3)
    return unexplained & still & unused


def _is_intricate(result: Result) -> bool:
    """Whether some equation has more nonlinear terms than a textbook's would, or a switch."""
    curved = [curved_terms(equation) for equation in result.equations]
    alone = result.replay is not None and len(result.replay.names) == 1
    # Two products in x and ẋ are the start of a series for almost any wave.
    products = sum(sympy.total_degree(term) == 2 for term in curved[-1] if term.is_polynomial())
    series = alone and len(result.names) == 2 and products >= 2
    return max(map(len, curved)) >= (3 if alone else 5) or series or _has_switch(result)


def _has_switch(result: Result) -> bool:
    return any(equation.has(sympy.Heaviside) for equation in result.equations)


def _disturbed_ends(data: Trajectories, best: Result, misfit: float) -> Cause | None:
    """A window is proposed only once a law has been seen to follow it."""
    if (lawful := ~lawless_states(best)).any() and not lawful.all():
        names = [name for name, kept in zip(data.names, lawful, strict=True) if kept]
        data = data.with_states([x[:, lawful] for x in data.x], names)
    tries = middles_of(data)[: 2 if data.dimension <= 2 else 1]  # each costs two searches
    windows = (_better_window(data, best, misfit, *middle) for middle in tries)
    if (window := next(filter(None, windows), None)) is None:
        return None
    sides = " and ".join(side for side in ("start", "end") if side in window)
    words = (("from", "start"), ("up to", "end"))
    span = " ".join(f"{word} {window[side]:.10g}" for word, side in words if side in window)
    return (
        f"The recording follows another law at its {sides}, as under handling, heating or a "
        f"push. One law fits {span}.",
        Remedy(f"Use the time {span}", dict(window)),
    )


def _better_window(
    data: Trajectories, best: Result, misfit: float, low: float, high: float
) -> dict[str, float] | None:
    """Where the law of the middle holds, if it is much closer than `best`, or simpler."""
    try:
        middle = data.window(low, high)
        if min(map(len, middle.t)) < _MIN_SAMPLES_TO_CUT / 2:
            return None
        calm = reference(middle, families=())
        if calm is None or _misfit(calm) > ROUGH:
            return None
        window = calm_window(data, Model(tuple(calm.names), tuple(calm.equations)), low, high)
        inside = reference(data.window(**window), families=()) if window else None
    except InputError:
        return None
    if inside is None:
        return None
    orders = [len(each.names) / len(each.replay.names) for each in (inside, best) if each.replay]
    if _is_intricate(inside):
        return None
    simpler = _is_intricate(best) or orders[0] < orders[1]
    allowed = max(1.2 * misfit, _NOTICEABLE / 2) if simpler else 0.6 * misfit
    return window if _misfit(inside) <= allowed else None
