"""Why a law that follows its data may still be wrong. Each doubt is a sentence, or None."""

import numpy as np
import sympy

from engine.arrays import Array, nonzero_scale
from engine.errors import listed, quoted
from engine.formulas.library import Library
from engine.formulas.numeric import symbols_of
from engine.formulas.parser import written_name
from engine.formulas.printing import formula_text, number_text
from engine.formulas.terms import terms_of
from engine.methods.result import Rival
from engine.verdict.probes import AGREEMENT, MATERIAL
from engine.verdict.replayed import Replayed, curved_terms, form_of, law_text

_RIVAL_SHARE = 0.04  # of the evidence: a rival with less is seldom the true law
_LEVEL = 1.005  # a ratio of errors that a few hundred samples cannot tell from 1
_LOOSE = 0.03  # a standard error at which a material error is no longer rare
_SIGNIFICANT = 3.0  # standard errors: the best of many useless terms often reaches 2
_SHAPE_MISFIT = 0.001, 0.01  # the solver's own error, and a misfit that always counts
_ONWARD = 0.6  # of the spread, from the mean to that of the later half; a ramp has 0.87
_COLLINEAR = 0.01  # a mix that varies less than this is lost in ordinary noise


def doubts_about(law: Replayed) -> list[str]:
    if law.replay.diverges:
        return []
    fit = open_constants(law) or close_rival(law) or spurious_constant(law) or loose_constants(law)
    found = [other_order(law), ended_early(law), fit, imitation(law), single_orbit(law)]
    return list(filter(None, found))


def other_order(law: Replayed) -> str | None:
    if not (other := law.evidence.other_order):
        return None
    name, rate = max(list(other.items())[-law.data.dimension :], key=lambda pair: pair[1] != 0)
    return (
        f"A law of {'second' if len(other) > law.data.dimension else 'first'} order fits about as "
        f"well: {law_text(name, rate)}. Record runs from other starts to decide between them."
    )


def ended_early(law: Replayed) -> str | None:
    reason = "The search ended early, so a better law may exist. Use fewer states, or a library."
    return reason if law.evidence.ended_early else None


def open_constants(law: Replayed) -> str | None:
    errors = law.result.constant_errors
    if not (lost := [name for name in errors if not np.isfinite(errors[name])]):
        return None
    known, free = " and ".join(law.evidence.combinations), law.evidence.free_states
    advice = "Write a number in place of one constant, or record runs under other conditions."
    if free:
        start = f"{written_name(free[0])}(0) = 1"
        advice = f"The size of {listed(free)} is unknown too. Measure it, or set it: {start}."
    return f"The data cannot determine {listed(lost)}{f', only {known}' * bool(known)}. {advice}"


def close_rival(law: Replayed) -> str | None:
    """Rivals with other terms that hold a part of the evidence, and differ near or far."""
    rivals, own = law.result.rivals, law.equations
    total = sum(rival.weight or 0 for rival in rivals)
    if not (total and (chosen := next((r for r in rivals if r.equations == own), None))):
        return None
    for rival in (each for each in rivals if form_of(each.equations) != form_of(own)):
        share, gaps = (rival.weight or 0) / total, law.probes.difference(own, rival.equations)
        # Among linear laws the penalty for a term is too strict, so slighter evidence counts.
        needed = _RIVAL_SHARE / (1 if curved_terms(*own, *rival.equations) else 12)
        if share > needed and gaps.max() > AGREEMENT:
            return _rivalry(law, rival, int(gaps.argmax()))
        for row in range(len(own)):
            if reach := _parts_far_out(law, chosen, rival, share, row):
                return _rivalry(law, rival, row, reach)
    return None


def _parts_far_out(law: Replayed, chosen: Rival, rival: Rival, share: float, row: int) -> int:
    """How far out a rival of another kind, such as a sine for a cubic, differs, or 0."""
    own, other = pair = chosen.equations[row], rival.equations[row]
    if _kinds(own) == _kinds(other) or not curved_terms(own) or form_of([own]) <= form_of([other]):
        return 0
    # A sine and its series part only far out, and the series is longer but no less true.
    series = own.has(sympy.sin, sympy.cos) != other.has(sympy.sin, sympy.cos)
    series &= any(each.is_polynomial() for each in pair)
    longest = chosen.size + (-1 if own.is_polynomial() else 1)
    level = series and rival.error < _LEVEL * chosen.error and rival.size <= longest
    reach = (5 if series else 2) * (level or share > _RIVAL_SHARE)
    return reach if reach and law.probes.far(reach).difference([own], [other])[0] > MATERIAL else 0


def _kinds(equation: sympy.Expr) -> tuple[set[type], int]:
    """Its functions, and how many roots and quotients it has."""
    powers = (p.exp for p in equation.atoms(sympy.Pow) if p.base.is_Symbol or p.exp.is_negative)
    functions = {type(function) for function in equation.atoms(sympy.Function)}
    return functions, sum(not (power.is_Integer and power > 0) for power in powers)


def _rivalry(law: Replayed, rival: Rival, row: int, reach: float = 2) -> str:
    far = law.probes.far(reach)
    gaps = far.slopes([law.equations[row] - rival.equations[row]])
    start = zip(law.names[:6], far.points[np.nan_to_num(np.abs(gaps)).argmax()], strict=False)
    return (
        "The data cannot separate this law from another, with "
        f"{law_text(law.names[row], rival.equations[row])}. A run from "
        f"{', '.join(f'{name} = {number_text(x, 2)}' for name, x in start)} would decide."
    )


def spurious_constant(law: Replayed) -> str | None:
    """A term's coefficient, or a constant of a typed model, that the data cannot tell from zero."""
    result, known = law.result, law.result.uncertainty
    typed = result.constants.items() if result.model else ()
    fitted = [
        (quoted(name), value, result.constant_errors[name])
        for name, value in typed
        if name not in result.run_constants
    ]
    if known:
        terms = ["the constant term" if t == 1 else formula_text(t) for _, t in known.entries]
        fitted += zip(terms, known.values, known.standard_errors, strict=True)
    name = next((name for name, value, error in fitted if abs(value) < _SIGNIFICANT * error), None)
    return name and f"The data does not show that {name} is needed. Leave it out, or record more."


def loose_constants(law: Replayed) -> str | None:
    """Whether the standard errors of the constants leave the rates near the data in doubt."""
    if (known := law.result.uncertainty) is None:
        return None
    template = known.as_template(law.equations)
    symbols, nudges = symbols_of(template.names), 1e-6 * nonzero_scale(np.abs(template.values))
    values, moved = dict(zip(symbols, template.values, strict=True)), template.values + nudges
    for name, equation in zip(law.names, template.equations, strict=True):
        free = equation.free_symbols
        used = [k for k, constant in enumerate(symbols) if constant in free]
        nudged = [equation.xreplace(values | {symbols[k]: moved[k]}) for k in used]
        rates = law.probes.slopes([sympy.S(each) for each in (equation.xreplace(values), *nudged)])
        rates = rates[np.isfinite(rates).all(axis=1)]
        effects = (rates[:, 1:] - rates[:, :1]) / nudges[used]
        variance = abs((effects @ template.covariance[np.ix_(used, used)] * effects).sum())
        if (error := np.sqrt(variance / max((rates[:, 0] ** 2).sum(), 1e-300))) > _LOOSE:
            return (
                f"The constants are not precise: the rate of {quoted(name)} is uncertain by "
                f"{min(error, 1):.0%}. Record more runs, or longer ones."
            )
    return None


def imitation(law: Replayed) -> str | None:
    """Signs that the true function is none of those on offer. A typed model names its own."""
    if law.result.model:
        return None
    misfit = law.replay.misfit
    noise = np.sqrt(np.maximum(1 - law.replay.r2 - misfit**2, 0))
    inexact = (misfit > np.clip(noise / 4, *_SHAPE_MISFIT))[~law.lawless].any()
    tied = law.result.structure in ("bodies", "central", "mechanical")  # one force, many terms
    for name, equation in zip(law.names, law.equations, strict=True):
        terms, curved = terms_of(equation), curved_terms(equation)
        named = [term for term in curved if not term.is_polynomial()]
        # A function with a constant inside, or of several variables, can resemble many others.
        shaped = any(term.atoms(sympy.Float) or len(term.free_symbols) > 1 for term in named)
        powers = range(int(inexact), 4)
        series = any(all(x**k in terms for k in powers) for x in equation.free_symbols)
        signs = {
            "it has a flexible function, but its error is more than noise": shaped and inexact,
            "it needs many nonlinear terms": named and len(curved) > 2 and not tied,
            "it uses a series of powers of one variable": series,
        }
        if sign := next((sign for sign, seen in signs.items() if seen), None):
            return (
                f"The equation of {quoted(name)} may only imitate the true law: {sign}. Use it "
                "only near the data. If you expect a certain law, type it as a model."
            )
    return None


def single_orbit(law: Replayed) -> str | None:
    """A curved relation among the states. Straight ones are reported when the data is prepared."""
    names, probes = law.names, law.probes
    # A symmetry or model extends the law off the curve. With many states, a mix is always small.
    stated = law.evidence.symmetry_check or law.result.model or law.result.structure == "central"
    if stated or not 2 <= len(names) == law.data.dimension <= 6:
        return None
    states = probes.centres[:, : len(names)]
    standard = (states - states.mean(axis=0)) / nonzero_scale(states.std(axis=0))
    # Laws that share a cycle may differ off it. Short polynomials hardly share an open path.
    late = probes.times > np.median(probes.times)
    onward = late.any() and np.abs(standard[late].mean(axis=0)).max() > _ONWARD
    short = all(rate.is_polynomial() and len(curved_terms(rate)) < 2 for rate in law.equations)
    if (short and (onward or len(names) > 3)) or _is_collinear(standard):
        return None
    columns = Library(tuple(names), 2).evaluate(standard)[:, 1:]
    if len(np.unique(columns, axis=0)) <= columns.shape[1] or not _is_collinear(columns):
        return None
    return (
        "The data stays on one curve or surface, as a single orbit does. Other laws fit it equally "
        "well and differ elsewhere. Add runs from other starts."
    )


def _is_collinear(columns: Array) -> bool:
    centred = columns - columns.mean(axis=0)
    unit = centred / nonzero_scale(np.linalg.norm(centred, axis=0))
    return bool(np.linalg.svd(unit, compute_uv=False)[-1] < _COLLINEAR)
