"""One verdict for every method: replay the model, and set it beside the best law for the data."""

from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from engine.arrays import Array
from engine.data.preparation import prepare
from engine.data.trajectories import Trajectories
from engine.errors import listed, quoted
from engine.formulas.printing import DIGITS, sum_text
from engine.formulas.terms import terms_of
from engine.inference.merit import LAWLESS
from engine.inference.replay import ROUGH, Replay, replay
from engine.methods.causes import Cause, cause_of_misfit, lawless_states
from engine.methods.doubts import MATERIAL, Probes, doubts_about, probes_around
from engine.methods.reference import reference
from engine.methods.result import Evidence, Result
from engine.methods.trust import Level, Remedy, Trust

_SMALL = 0.1  # a misfit that sensors and surroundings commonly cause
_NOTICEABLE = 0.02  # a smaller misfit is within what chance makes of the noise
_AGREEMENT = 0.7 * MATERIAL  # the yardstick has an error of its own
_ROUNDING = 1e-3  # of the rates: what printing may lose
_CHOOSE: dict[str, Any] = {
    "method": "auto",
    "degree": None,
    "functions": [],
    "terms": [],
    "order": None,
}


def judged(result: Result, data: Trajectories, starts: Array | None = None) -> Result:
    """The result with its replay along `data` and its verdict worked out afresh. A typed model
    with unmeasured states needs their `starts`."""
    stale = result.trust.reasons if result.trust else []
    warnings = [warning for warning in result.warnings if warning not in stale]
    data = prepare(data)
    played = None if starts is None else replay(data, result.names, result.equations, starts)
    return with_verdict(replace(result, replay=played, warnings=warnings), data)


def with_verdict(result: Result, prepared: Trajectories, own_threshold: bool = False) -> Result:
    """For data that is prepared already; any velocities in it are left out."""
    count = prepared.dimension if result.model else len(result.names) // result.order
    data = prepared
    if count < prepared.dimension:
        data = prepared.with_states([x[:, :count] for x in prepared.x], prepared.names[:count])
    played = result.replay or replay(data, result.names, result.equations)
    result = replace(result, replay=played, data=data)
    if result.evidence:
        result = replace(result, doubts=doubts_about(result, data))
    trust = _trust(result, data, own_threshold)
    spoken = [] if trust.level == "firm" else trust.reasons
    warnings = list(dict.fromkeys([*_own(result), *spoken, *result.warnings]))
    digits = DIGITS if played.diverges else _digits(result, _probes(result, data))
    return replace(result, trust=trust, warnings=warnings, digits=digits)


def _own(result: Result) -> list[str]:
    return [warning for warning in result.warnings if warning not in result.notes]


def _probes(result: Result, data: Trajectories) -> Probes:
    assert result.replay is not None
    pairs = zip(result.replay.x, result.replay.hidden, strict=True)
    return probes_around(data, result.names, [np.hstack(pair) for pair in pairs])


def _failed(played: Replay) -> np.ndarray:
    return (played.misfit > ROUGH) | (played.r2 < 0.2)


def _trust(result: Result, data: Trajectories, own_threshold: bool) -> Trust:
    played = result.replay
    assert played is not None
    best = _yardstick(result, data)
    assert best is None or best.replay is not None
    failed, lawless = _failed(played), lawless_states(result)
    if result.evidence and result.evidence.pooled_noise:
        failed &= played.r2 < 0.5  # a small state is then missed by no more than the others are
    if best is not None:
        lawless &= lawless_states(best)
    poor = bool((failed & ~lawless).any() or failed.all())
    found: list[Cause | None] = []
    if _is_contradicted(result, best):
        reason = "The data contradicts the symmetry: equations without it fit much better."
        keeps = {} if result.method == "auto" else {"method": "auto"}
        found.append((reason, Remedy("Leave the symmetry out", {"symmetry": None, **keeps})))
    elif best is not None:
        found += [
            cause_of_misfit(data, best, result),
            _better_law(result, best, data, own_threshold),
        ]
    causes = [cause for cause in found if cause]
    reasons = [reason for reason, _ in causes]
    if poor or played.misfit[~lawless].max(initial=0) > _SMALL:
        reasons.insert(len(found) > 0 and found[0] is not None, _miss(played, lawless, poor))
    if not poor and not any(found[:1]):
        reasons += (result.doubts if result.doubts is not None else best and best.doubts) or []
        if best is None:
            reasons.append("No other law could be fitted to compare this one with.")
    rest: Level = "tentative" if reasons else "firm"
    if lawless.any() and not poor:
        reasons.append(_no_law(played, lawless))
    levels: list[Level] = ["poor" if flag else "tentative" if poor else rest for flag in failed]
    remedies = [remedy for _, remedy in causes if remedy]
    level: Level = "poor" if poor else "tentative" if reasons else "firm"
    states = dict(zip(played.names, levels, strict=True))
    return Trust(level, reasons or [_praise(played)], remedies, states)


def _yardstick(result: Result, data: Trajectories) -> Result | None:
    """The result itself if `auto` chose it freely, or fitted it to within the noise."""
    assert result.replay is not None
    symmetry = result.symmetry and result.symmetry.closed_form
    allowed = _SMALL / 2 if result.model else _NOTICEABLE  # a user's model is meant to be simple
    white = result.evidence and result.evidence.white_residuals
    close = (white or result.replay.misfit.max() < allowed) and not _failed(result.replay).any()
    free = result.library is None and symmetry is None and not result.model
    if result.doubts is not None and (close or free):
        return result
    if result.model:
        return reference(data)
    best = reference(data, result.order, result.library, symmetry)
    if symmetry is not None and (best is None or _is_contradicted(best, None)):
        best = reference(data, result.order, result.library)
        return best and replace(best, evidence=Evidence(symmetry_check="contradicted"))
    return best


def _is_contradicted(result: Result, best: Result | None) -> bool:
    checks = (each.evidence.symmetry_check for each in (result, best) if each and each.evidence)
    return "contradicted" in checks


def _miss(played: Replay, lawless: np.ndarray, poor: bool) -> str:
    if played.diverges:
        return "Solved along the data, this model diverges. Do not trust its forecasts."
    if lawless.all():
        return _no_law(played, lawless)
    worst = int(np.where(lawless, -1, played.misfit + _failed(played)).argmax())
    name = quoted(played.names[worst])
    if played.r2[worst] < 0.2:
        return f"Solved along the data, this model explains next to nothing of {name}."
    verb = "does not follow" if poor else "only roughly follows"
    return (
        f"Solved along the data, this model {verb} {name}: beyond the noise, it misses "
        f"{played.misfit[worst]:.0%} of the spread."
    )


def _no_law(played: Replay, lawless: np.ndarray) -> str:
    names = listed(name for name, flag in zip(played.names, lawless, strict=True) if flag)
    if (played.misfit[lawless] > LAWLESS).any():
        return f"No law was found for {names}, although it changes by more than its noise."
    return f"No law explains any change in {names}: it is steady, or its motion is lost in noise."


def _praise(played: Replay) -> str:
    misfit = played.misfit.max()
    within = "the noise" if misfit < 0.005 else f"{misfit:.0%} of its spread beyond the noise"
    parts = ", in stretches of a few cycles" * any(map(len, played.restarts))
    return (
        f"The model replays the data to within {within}{parts}, and no materially different law "
        "does as well."
    )


def _better_law(
    result: Result, best: Result, data: Trajectories, own_threshold: bool
) -> Cause | None:
    """How the result falls short of the yardstick, if that replays and differs materially."""
    assert result.replay is not None and best.replay is not None
    lawful = ~lawless_states(best)
    if best is result or not lawful.any() or _failed(best.replay)[lawful].any():
        return None
    own, other = result.replay.misfit[lawful].max(), best.replay.misfit[lawful].max()
    clearly = own > max(1.5 * other, other + _NOTICEABLE) or _failed(result.replay)[lawful].any()
    if result.model:
        law = f"{best.names[-1]}' = {sum_text(best.equations[-1], 3)}"
        reason = f"Auto finds a law that follows the data better, with {law}."
        advice = " Add + ? to an equation to find what yours lacks." * ("?" not in result.model)
        return (reason + advice, None) if clearly and not best.doubts else None
    if best.names != result.names:
        reason = (
            f"A second-order law follows the data {'better' if clearly else 'as well'}: the "
            "columns may be positions whose velocities were not measured."
        )
        fits = result.library is None or _within(best, result.library.degree)
        options = {"order": 2} if fits and result.symmetry is None else _CHOOSE | {"symmetry": None}
        return reason, Remedy("Fit a second-order model", options) if clearly else None
    gaps = _probes(best, data).difference(best.equations, result.equations)[-len(lawful) :] * lawful
    if gaps.max() < _AGREEMENT and not clearly:
        return None
    worst = len(best.names) - len(lawful) + int(gaps.argmax())
    law = f"{best.names[worst]}' = {sum_text(best.equations[worst], 3)}"
    offered = set(result.library.terms) if result.library else None
    needed = {term for equation in best.equations for term in terms_of(equation)}
    if clearly and offered is not None and not needed <= offered:
        reason = f"The library falls short: a law outside it follows the data better, with {law}."
        return reason, Remedy("Let Auto choose the terms", dict(_CHOOSE))
    if not clearly and best.doubts:
        return f"A materially different law replays as well, with {law}.", None
    reason = f"The data favours a materially different law, with {law}."
    if own_threshold and clearly:
        return reason, Remedy("Let the data set the threshold", {"threshold": None})
    return reason, Remedy("Let Auto choose the terms", dict(_CHOOSE))


def _within(result: Result, degree: int) -> bool:
    symbols = [sympy.Symbol(name) for name in result.variables]
    return all(
        equation.is_polynomial(*symbols) and sympy.total_degree(equation, *symbols) <= degree
        for equation in result.equations
    )


def _digits(result: Result, probes: Probes) -> int:
    """Large offsets make terms cancel, and then four digits would print another law."""
    rates = probes.slopes(result.equations, probes.centres)
    sizes = np.sqrt(np.nansum(rates**2, axis=0))
    for digits in range(DIGITS, 15):
        rounded = [
            equation.xreplace(
                {n: sympy.Float(f"{float(n):.{digits}g}") for n in equation.atoms(sympy.Float)}
            )
            for equation in result.equations
        ]
        errors = probes.slopes(rounded, probes.centres) - rates
        if (np.sqrt(np.nansum(errors**2, axis=0)) <= _ROUNDING * sizes).all():
            break
    return digits
