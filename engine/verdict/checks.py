"""The checks of a verdict, in order. A result is firm if none of them finds anything.

Every result is compared with the same best law for its data. So an equation has one verdict,
whichever method found it.
"""

from functools import cached_property
from typing import Any

import numpy as np
import sympy

from engine.errors import listed, quoted
from engine.verdict.causes import cause_of_misfit
from engine.verdict.comparison import best_law
from engine.verdict.doubts import doubts_about, imitation, open_constants
from engine.verdict.probes import AGREEMENT
from engine.verdict.replayed import (
    LAWLESS,
    NOTICEABLE,
    SMALL,
    Replayed,
    curved_terms,
    form_of,
    law_text,
)
from engine.verdict.trust import Finding, Level, Remedy, Trust

_DECISIVE = 10.0  # a difference in χ² that is very strong evidence (Kass and Raftery's scale)
_OPEN: dict[str, Any] = {"degree": None, "functions": [], "terms": [], "order": None}


class Case:
    """A law to judge, `own`, and the law to compare it with, `best`. That is `own` itself if the
    search found nothing as good. `own_threshold` says that the user set the threshold."""

    def __init__(self, own: Replayed, own_threshold: bool = False) -> None:
        result, data = own.result, own.data
        order, library = (1, None) if result.model else (result.order, result.library)
        order = 1 if result.chose_order else order
        symmetry = None if result.model else result.symmetry and result.symmetry.closed_form
        request = own.evidence.request
        if own.evidence.structure_check == "contradicted" or result.model:
            request = None, request[1]
        best = best_law(data, order, library, symmetry, request=request)
        self.contradicted = False
        rejected = best is None or best.evidence.symmetry_check == "contradicted"
        if symmetry and (
            not best or rejected or best.misfit > NOTICEABLE or best.names != own.names
        ):
            free = best_law(data, order, library, request=request)
            # Unmeasured velocities that only the symmetry needs are a way round it.
            if best and free and best.names != own.names == free.names:
                rejected = rejected or not best.beats(free)
            # If no law fits without the symmetry either, the symmetry is not to blame.
            self.contradicted = rejected and free is not None and free.misfit <= SMALL
            best = free if rejected or (free and best and free.beats(best)) else best
        self.own, self.own_threshold, self.compared = own, own_threshold, best is not None
        self.best = own if best is None or _wins(own, best) else best
        self.lawless = own.lawless & self.best.lawless
        self.poor = bool((own.failed & ~self.lawless).any() or own.failed.all())

    @cached_property
    def doubts(self) -> list[str]:
        """The best law's, as the two agree. Only its own fit knows a typed model's constants."""
        doubts = [open_constants(self.own), *doubts_about(self.best)]
        if not self.compared:
            doubts.append("No other law could be fitted to compare this one with. Record more.")
        return list(dict.fromkeys(filter(None, doubts)))


def _wins(own: Replayed, best: Replayed) -> bool:
    """Whether a law is better than the best that the search found."""
    if own.result.order == 1 and len(own.names) > own.data.dimension:
        # The search knows no unmeasured states but velocities.
        return not (own.failed.any() or (best.beats(own) and not doubts_about(best)))
    offered = own.result.library.extras if own.result.library else ()
    weighed = all(term.is_polynomial() or term in offered for term in curved_terms(*own.equations))
    if weighed or own.beats(best) or form_of(own.equations) == form_of(best.equations):
        return own.beats(best)
    # The search may not know this law's functions, so χ² and the sizes decide.
    left = [np.log(np.clip(1 - law.replay.r2, 1e-10, 1e10)).sum() for law in (best, own)]
    extra = _size(own) - _size(best)
    needed = -1 if extra < 0 or imitation(best) else max(extra, 1)
    return bool(own.data.sample_count * (left[0] - left[1]) > needed * _DECISIVE)


def _size(law: Replayed) -> int:
    """How many terms it has, plus the variables, functions and constants in them."""
    form = [term for _, term in form_of(law.equations)]
    return sum(1 + term.count(sympy.Symbol) + term.count(sympy.Function) for term in form)


def contradicted_symmetry(case: Case) -> Finding | None:
    reason = "The data contradicts the symmetry: laws without it fit much better. Leave it out."
    method = {} if case.own.result.method == "auto" else {"method": "auto"}
    remedy = Remedy("Leave the symmetry out", {"symmetry": None, **method})
    return (reason, remedy) if case.contradicted else None


def contradicted_structure(case: Case) -> Finding | None:
    reason = "The data contradicts the structure: other laws fit much better. Leave it out."
    remedy = Remedy("Leave the structure out", {"structure": None})
    return (reason, remedy) if case.own.evidence.structure_check == "contradicted" else None


def fault_in_the_data(case: Case) -> Finding | None:
    return None if case.contradicted else cause_of_misfit(case.best)


def large_misfit(case: Case) -> Finding | None:
    played = case.own.replay
    if played.diverges:
        return "The solution of this model diverges. Do not use it for forecasts.", None
    if case.lawless.all() or not (case.poor or played.misfit[~case.lawless].max() > SMALL):
        return None
    worst = int(np.where(case.lawless, -1, played.misfit + case.own.failed).argmax())
    name, verb = quoted(played.names[worst]), "does not" if case.poor else "does not closely"
    size = f"Its typical error is {played.misfit[worst]:.0%} of the variation in {name}. "
    size = size if played.r2[worst] >= 0.2 else ""
    return f"The solution of this model {verb} follow {name}. {size}Do not rely on it.", None


def better_law(case: Case) -> Finding | None:
    """How the best law differs from this one, and what would find it."""
    own, best, result = case.own, case.best, case.own.result
    if best is own or case.contradicted or best.lawless.all() or best.failed[~best.lawless].any():
        return None
    clearly, row = best.beats(own), len(best.names) - 1
    mine, theirs = form_of(own.equations), form_of(best.equations)
    choose = Remedy("Let Auto choose the terms", {"method": "auto", **_OPEN})
    if comparable := own.names == best.names:
        lawful = np.pad(~best.lawless, (len(best.names) - len(best.lawless), 0))
        gaps = best.probes.difference(best.equations, own.equations) * lawful
        row = max({row for row, _ in mine ^ theirs} or range(len(gaps)), key=gaps.__getitem__)
        # One function can be written in two ways, as x/(K + x) and x/(1 + b*x) are.
        far = best.probes.far(2).difference(best.equations, own.equations) * lawful
        mine = theirs if len(mine) == len(theirs) and far.max() < AGREEMENT / 3 else mine
        if mine <= theirs and gaps.max() < AGREEMENT and not clearly:
            return None
    law, how = (
        law_text(best.names[row], best.equations[row]),
        "better" if clearly else "about as well",
    )
    if comparable and mine == theirs:
        reason = f"The same terms fit better with other constants: {law}. Use those constants."
    elif _size(best) < _size(own) and (result.model or theirs < mine or not clearly):
        reason = f"A simpler law fits {how}, with {law}. Use it, unless you know that it is wrong."
    elif len(best.names) > len(own.names):
        reason = f"A second-order law fits {how}, with {law}. Try it if the columns are positions."
        plain = not result.symmetry and all(rate.is_polynomial() for rate in best.equations)
        options = {"order": 2} if plain else choose.options | {"symmetry": None}
        choose = Remedy("Fit a second-order model", options)
    elif not clearly:
        reason = f"The data cannot separate this law from another, with {law}. Record more runs."
    elif result.library and not {term for _, term in theirs} <= set(result.library.terms):
        reason = (
            f"The library is missing a term. A law with other terms fits better: {law}. Try it."
        )
    else:
        reason = f"Another law fits better, with {law}. Try it."
        if case.own_threshold:
            choose = Remedy("Let the data set the threshold", {"threshold": None})
    if result.model:
        hint = " To find what your model lacks, add + ? to it."
        return reason + hint * (clearly and "?" not in result.model), None
    return reason, None if result.method == "auto" and mine == theirs else choose


def state_without_law(case: Case) -> Finding | None:
    played = case.own.replay
    if not case.lawless.any():
        return None
    names = listed(name for name, flag in zip(played.names, case.lawless, strict=True) if flag)
    if (played.misfit[case.lawless] > LAWLESS).any():
        return f"No law that was tried fits {names}. Leave it out, or make it an input.", None
    return f"{names} is steady, or its motion is lost in noise. Record a larger motion.", None


_CHECKS = (
    contradicted_symmetry,
    contradicted_structure,
    fault_in_the_data,
    large_misfit,
    better_law,
)


def verdict_of(case: Case) -> Trust:
    found = [finding for check in _CHECKS if (finding := check(case))]
    # The best law's doubts apply only to a law that agrees with it.
    own = [open_constants(case.own), None if case.poor else imitation(case.own)]
    doubts = own if found or case.poor else case.doubts
    found += [(doubt, None) for doubt in doubts if doubt]
    rest: Level = "tentative" if found or case.poor else "firm"
    found += filter(None, [None if found and case.lawless.all() else state_without_law(case)])
    played = case.own.replay
    flags = zip(played.names, case.own.failed, strict=True)
    states: dict[str, Level] = {name: "poor" if failed else rest for name, failed in flags}
    if found:
        reasons, remedies = [reason for reason, _ in found], [r for _, r in found if r]
        return Trust("poor" if case.poor else "tentative", reasons, remedies, states)
    misfit = played.misfit.max()
    error = "as closely as the noise allows" if misfit < 0.005 else f"with an error of {misfit:.0%}"
    parts = ", a few cycles at a time" * any(map(len, played.restarts))
    praise = f"The solution of this model follows the data {error}{parts}."
    return Trust("firm", [f"{praise} No different law that was tried fits as well."], [], states)
