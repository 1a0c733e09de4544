"""What `auto` has fitted as a result: replayed, with its rivals and its evidence."""

from dataclasses import replace

import numpy as np
import sympy

from engine.errors import quoted
from engine.inference.analysis import Analysis
from engine.inference.choice import Choice
from engine.inference.law import Law
from engine.inference.polishing import on_more_data
from engine.inference.replay import ROUGH, Replay, replay, unbroken_replay
from engine.inference.score import RIVAL
from engine.inference.search import Search
from engine.inference.widening import widening
from engine.methods.method import Problem
from engine.methods.result import Evidence, Result, Rival
from engine.methods.rivals import equations_of, law_rivals, ranked_rivals, replay_of
from engine.progress import Progress, ignore_progress
from engine.structures.mechanical import Machine
from engine.structures.parts import guessed_parts
from engine.structures.registry import STRUCTURES
from engine.symmetry.check import Status, SymmetricFit, verdict_on

_REPLAYS = 8  # laws tried, if the best one's replay is much worse than its fit
_OTHER_ORDER = 5.0  # a law of another order that is closer than this is named


def report_progress(analysis: Analysis, problem: Problem) -> None:
    if problem.progress is ignore_progress:
        return
    reports = 0

    def report(law: Law) -> None:
        nonlocal reports
        reports += 1
        names = list(law.form.known.names)
        partial = Result(names, equations_of(law), chose_order=names != problem.data.names)
        # How many better laws are to come is unknown, so the bar closes in on its end.
        problem.progress(Progress(1 - 0.85**reports, "Searching for a better law", {}, partial))

    analysis.search.report = report


def result_of(
    analysis: Analysis, choice: Choice, problem: Problem, status: Status | None = None
) -> Result:
    """`status` is what the data says about a structure that was stated."""
    data, names = analysis.measured, list(analysis.library.names)
    if ranking := choice.ranking:
        rivals = ranked_rivals(ranking)
        rivals[0] = _widened(rivals[0], choice.polynomial, analysis)
        rivals += _named_rivals(analysis, choice, rivals[0])
        equations = _kinematic(rivals[0].equations, names, data.dimension)
        starts = analysis.starts if ranking is analysis.exact else None
        played, share = replay(data, names, equations, starts), analysis.share_used
        details = {"chosen by": "trajectory likelihood", "error measure": "misfit in noise levels"}
        evidence = Evidence(white_residuals=True)
        key = choice.polynomial and choice.polynomial.form.key
        best = next((law for law in choice.laws[:1] if law.form.key == key), None)
    else:
        laws, confirmed = _confirmed(analysis, list(choice.laws))
        search, best = analysis.search, laws[0]
        rivals, names = law_rivals(laws, search.scorer), list(best.form.known.names)
        early = search.exhausted and not search.scorer.is_exact(best)
        evidence = Evidence(other_order=_other_order(analysis, laws), ended_early=bool(early))
        if search.nodes.share < 0.9 and (final := on_more_data(search, data, best)):
            rivals[0], best, confirmed = law_rivals(laws, search.scorer, 1, final)[0], final, None
        played = confirmed or replay_of(best, data)
        share = best.nodes.share
        details = {"chosen by": "whole solutions", "error measure": "relative error"}
    warnings = []
    if share < 0.9:
        warnings.append(f"The data is far longer than a fit needs, so {share:.1%} of it was used.")
    result = Result(
        names,
        rivals[0].equations,
        warnings,
        dict(details),
        rivals[0].uncertainty,
        rivals,
        replay=played,
        evidence=replace(evidence, request=(problem.structure, problem.parts)),
        chose_order=len(names) > len(analysis.library.names),
    )
    return with_structure(result, analysis.search, best, problem, status) if best else result


def with_symmetry(result: Result, fit: SymmetricFit, status: Status) -> Result:
    assert result.evidence is not None
    details = {"free parameters": fit.free_parameters, "symmetry check": status, **result.details}
    warnings = verdict_on(fit.symmetry, status).warnings + result.warnings
    evidence = replace(result.evidence, symmetry_check=status)
    return replace(result, warnings=warnings, details=details, evidence=evidence)


def with_structure(
    result: Result, search: Search, law: Law, problem: Problem, status: Status | None = None
) -> Result:
    """With the law's structure, if it has one, and a sentence on how much that mattered."""
    if (name := law.form.prior.structure) is None:
        return result
    prior, scorer = law.form.prior, search.scorer
    free = next((each for each in search.ranked() if not each.form.prior.structure), None)
    others = (
        free.size
        if free
        else sum(len(terms) for terms in result.coefficients if 1 not in terms.values())
    )
    sentence = f"{STRUCTURES[name].title}: {law.size} constant{'s' * (law.size != 1)}"
    sentence += f" in place of {others}." if others > law.size else "."
    errors = [
        scorer.misfit(each).max() for each in (law, free) if each and each.nodes is search.nodes
    ]
    if len(errors) == 2 and errors[1] > max(2 * errors[0], 0.01):
        sentence += f" The best law without this structure has an error of {errors[1]:.0%}."
    details, warnings = {"structure": sentence, **result.details}, result.warnings
    if status:
        details["structure check"] = status
    if status == "contradicted":
        warnings = [
            f"The data contradicts the structure {quoted(name)}: other laws fit much better. "
            "Check the columns and the parts, or leave it out.",
            *warnings,
        ]
    parts = problem.parts or guessed_parts(search.nodes.names, search.nodes.input_names)
    return replace(
        result,
        structure=name,
        parts=[list(part) for part in parts],
        lagrangian=prior.lagrangian(law.form) if isinstance(prior, Machine) else None,
        forces=prior.forces(law.form) if isinstance(prior, Machine) else [],
        details=details,
        warnings=warnings,
        evidence=replace(result.evidence or Evidence(), structure_check=status),
    )


def _kinematic(equations: list[sympy.Expr], names: list[str], measured: int) -> list[sympy.Expr]:
    velocities = [sympy.Symbol(name) for name in names[measured:]]
    return [*velocities, *equations[len(velocities) :]]


def _widened(rival: Rival, law: Law | None, analysis: Analysis) -> Rival:
    """The polynomial fit takes the noise to be white. `law` is the search's fit of its terms."""
    if law is None or rival.uncertainty is None or not widening(law).any():
        return rival
    own, wide = rival.uncertainty, law_rivals([law], analysis.search.scorer)[0].uncertainty
    assert wide is not None
    same = np.array([[entry == other for other in wide.entries] for entry in own.entries], float)
    kept = 1 - same.sum(axis=1)
    covariance = same @ wide.covariance @ same.T + own.covariance * np.outer(kept, kept)
    return replace(rival, uncertainty=replace(own, covariance=covariance))


def _named_rivals(analysis: Analysis, choice: Choice, chosen: Rival) -> list[Rival]:
    """The laws with named functions that came close, on the scale of the exact ranking."""
    if (own := choice.polynomial) is None:
        return []
    scorer, rivals = analysis.search.scorer, []
    alike = (law for law in choice.laws if law.form.known == own.form.known)
    for law in [law for law in alike if any(term.shape for term in law.form.terms)][:2]:
        odds = np.exp(min(scorer.score(own) - scorer.score(law), 0) / 2)
        error = chosen.error * np.sqrt((law.squares / own.squares).mean())
        rival = law_rivals([law], scorer)[0]
        rivals.append(replace(rival, weight=(chosen.weight or 1) * float(odds), error=float(error)))
    return rivals


def _confirmed(analysis: Analysis, laws: list[Law]) -> tuple[list[Law], Replay | None]:
    """The laws from the first whose replay is about as good as its fit, and that replay."""
    scorer, tried = analysis.search.scorer, []
    if scorer.is_exact(laws[0]) and analysis.search.nodes.share < 0.9:
        return laws, None  # it is about to be fitted to more of the data
    if not scorer.lawless(laws[0]) and scorer.misfit(laws[0]).max() > ROUGH:
        # A slightly longer law that follows the data is better than a short one that does not.
        near = (law for law in laws if scorer.score(law) < scorer.score(laws[0]) + RIVAL)
        plain = (law for law in near if not any(term.shape for term in law.form.terms))
        laws = [*(law for law in plain if scorer.misfit(law).max() < 0.8 * ROUGH), *laws]
        laws = list(dict.fromkeys(laws))
    for position, law in enumerate(laws[:_REPLAYS]):
        data = analysis.measured
        played = replay_of(law, data)
        follows = (played.misfit < 2 * scorer.misfit(law) + 0.15).all()
        if follows and not _is_fragile(analysis, law, played):
            return laws[position:], played
        tried.append((float(np.minimum(played.misfit, 1e3).sum()), position, played))
    _, position, played = min(tried, key=lambda attempt: attempt[:2])
    return laws[position:], played


def _is_fragile(analysis: Analysis, law: Law, played: Replay) -> bool:
    """Whether it goes astray from the first samples, where they are too clean to be to blame."""
    data, scorer = analysis.measured, analysis.search.scorer
    starts, names = np.array([x[0] for x in data.x]), law.form.known.names
    clean = (scorer.total > 1e5 * scorer.counts).all() and np.isfinite(starts).all()
    if not clean or len(names) > data.dimension or scorer.is_exact(law) or law.form.known.by_run:
        return False
    direct = unbroken_replay(data, names, equations_of(law), starts)
    # A wave may slip in phase, but a state that stays at its start never began to move.
    ranges = [np.ptp(np.concatenate(x), axis=0) for x in (direct.x, played.x)]
    return direct.diverges or bool((ranges[0] < ranges[1] / 10).any())


def _other_order(analysis: Analysis, laws: list[Law]) -> dict[str, sympy.Expr] | None:
    scorer, count = analysis.search.scorer, analysis.measured.dimension
    for law in laws:
        known = law.form.known
        # x'' = −a x' is only the first-order law with its constant left free.
        disguised = len(known.names) > count and not law.form.variables & set(known.states[:count])
        if known.names != laws[0].form.known.names and not disguised:
            if scorer.score(law) - scorer.score(laws[0]) > _OTHER_ORDER:
                return None
            return dict(zip(known.names, equations_of(law), strict=True))
    return None
