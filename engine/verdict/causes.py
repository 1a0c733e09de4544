"""Why no law follows a recording well. A cause is named only if the data shows its sign."""

from contextlib import suppress

import sympy

from engine.data import faults
from engine.errors import InputError, listed
from engine.formulas.printing import number_text
from engine.inference.model import Model
from engine.inference.replay import ROUGH
from engine.inference.window import calm_window, middles_of
from engine.verdict.comparison import best_law
from engine.verdict.replayed import NOTICEABLE, SMALL, Replayed, curved_terms
from engine.verdict.trust import Finding, Remedy

_MIN_SAMPLES_OF_MIDDLE = 20  # fewer do not show a law


def cause_of_misfit(law: Replayed) -> Finding | None:
    """`law` is the best that is known for its data."""
    data, typed = law.data, bool(law.result.model)
    failed = law.misfit > ROUGH or law.replay.r2.max() < 0.3
    missed = failed or law.replay.misfit.max() > NOTICEABLE  # in any column, with a law or not
    if missed and (names := faults.wrapped_states(data)):
        reason = f"The angle {listed(names)} wraps: it jumps by a full turn. Unwrap it first."
        return reason, Remedy("Unwrap the angle", {"unwrap": names})
    if missed and (names := faults.clipped_states(data)):
        reason = f"The sensor of {listed(names)} is clipped at its limit. Leave those samples out."
        return reason, Remedy("Treat the clipped samples as gaps", {"clipped": names})
    if failed and faults.is_map(data):
        reason = "Each sample follows from the last by a jump, as in a discrete map."
        return f"{reason} If the motion is smooth, record it with shorter time steps.", None
    switch = any(equation.has(sympy.Heaviside) for equation in law.equations)
    intricate = not typed and _is_intricate(law) and law.misfit > NOTICEABLE / (2 if switch else 5)
    patched = switch and sum(len(e.atoms(sympy.Function)) for e in law.equations) > 1
    rough = law.misfit > SMALL if typed else patched or law.misfit > SMALL / 2
    if (rough or intricate) and (found := _part_with_a_law(law)):
        return found
    if failed and (names := faults.noise_driven_states(data)):
        reason = f"Noise drives {listed(names)}: it moves like a random walk."
        return (
            f"{reason} No equation can forecast that. Record a larger motion.",
            None,
        )
    if not (failed or intricate) or law.replay.r2.max() <= 0.05:
        return None
    if delay := faults.likely_delay(data):
        return (
            "Something unmeasured or delayed may act: the rates depend on the states a time of "
            f"{number_text(delay, 2)} earlier. Add the earlier values as an input column."
        ), None
    return (
        "No simple law that was tried fits this data. If you expect a law, type it as a model."
    ), None


def _is_intricate(law: Replayed) -> bool:
    """Whether some equation has more nonlinear terms than a textbook's would, or a switch."""
    curved, alone = [curved_terms(rate) for rate in law.equations], law.data.dimension == 1
    # Two products in x and ẋ are the start of a series for almost any wave.
    products = sum(sympy.total_degree(term) == 2 for term in curved[-1] if term.is_polynomial())
    series = alone and len(law.names) == 2 and products >= 2
    switch = any(equation.has(sympy.Heaviside) for equation in law.equations)
    return max(map(len, curved)) >= (3 if alone else 5) or series or switch


def _part_with_a_law(law: Replayed) -> Finding | None:
    """A window is proposed only if a simple law follows it much more closely, or is simpler."""
    data, order = law.data, len(law.names) / law.data.dimension
    if (lawful := ~law.lawless).any():
        names = [name for name, kept in zip(data.names, lawful, strict=True) if kept]
        data = data.with_states([x[:, lawful] for x in data.x], names)
    for low, high in middles_of(data)[: 2 if data.dimension <= 2 else 1]:  # two searches each
        with suppress(InputError):
            middle = data.window(low, high)
            enough = min(map(len, middle.t)) >= _MIN_SAMPLES_OF_MIDDLE
            if not (enough and (calm := best_law(middle, families=())) and calm.misfit <= ROUGH):
                continue
            window = calm_window(data, Model(tuple(calm.names), tuple(calm.equations)), low, high)
            inside = best_law(data.window(**window), families=()) if window else None
            if inside is None or _is_intricate(inside):
                continue
            simpler = _is_intricate(law) or len(inside.names) / data.dimension < order
            if inside.misfit <= (max(1.2 * law.misfit, 0.01) if simpler else 0.6 * law.misfit):
                words = {"start": "from", "end": "up to"}
                span = " ".join(f"{words[side]} {time:.10g}" for side, time in window.items())
                return (
                    "No simple law that was tried fits the whole recording, but one fits the "
                    f"time {span}. If the experiment was different at other times, use only this "
                    "part."
                ), Remedy(f"Use the time {span}", dict(window))
    return None
