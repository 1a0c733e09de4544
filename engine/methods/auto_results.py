"""What `auto` has fitted as a result: replayed, with its rivals and its evidence."""

from dataclasses import replace

import numpy as np
import sympy

from engine.inference.analysis import Analysis
from engine.inference.merit import Law
from engine.inference.ranking import Ranking
from engine.inference.replay import ROUGH, Replay, replay, unbroken_replay
from engine.inference.search import RIVAL
from engine.methods.method import Problem
from engine.methods.result import Evidence, Result, Rival
from engine.methods.rivals import equations_of, law_rivals, ranked_rivals
from engine.progress import Progress, ignore_progress

_REPLAYS = 8  # laws tried, if the leader's replay belies its fit
_OTHER_ORDER = 5.0  # a law of another order that is closer than this is named


def report_leaders(analysis: Analysis, problem: Problem) -> None:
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
    analysis: Analysis, found: Ranking | list[Law], standing: Ranking | None = None
) -> Result:
    """From an exact ranking, from the search's laws, or from a ranking that stood against them."""
    data, names = analysis.measured, list(analysis.library.names)
    ranking = found if isinstance(found, Ranking) else standing
    if ranking is not None:
        rivals = ranked_rivals(ranking)
        if not isinstance(found, Ranking):
            rivals += _named_rivals(analysis, found, rivals[0])
        equations = _kinematic(rivals[0].equations, names, data.dimension)
        starts = analysis.starts if ranking is analysis.exact else None
        played, share = replay(data, names, equations, starts), analysis.share_used
        details = {"chosen by": "trajectory likelihood", "error measure": "misfit in noise levels"}
        evidence = Evidence(white_residuals=True)
    else:
        assert not isinstance(found, Ranking)
        laws, played = _confirmed(analysis, found)
        rivals, names = law_rivals(laws, analysis.search.merit), list(laws[0].form.known.names)
        early = analysis.search.exhausted and not analysis.search.merit.is_exact(laws[0])
        evidence = Evidence(other_order=_other_order(analysis, laws), ended_early=bool(early))
        share = analysis.search.nodes.share
        details = {"chosen by": "whole solutions", "error measure": "relative error"}
    warnings = []
    if share < 0.9:
        warnings.append(f"The data is far longer than a fit needs, so {share:.1%} of it was used.")
    return Result(
        names,
        rivals[0].equations,
        warnings,
        dict(details),
        rivals[0].uncertainty,
        rivals,
        replay=played,
        evidence=evidence,
        chose_order=len(names) > len(analysis.library.names),
    )


def _kinematic(equations: list[sympy.Expr], names: list[str], measured: int) -> list[sympy.Expr]:
    velocities = [sympy.Symbol(name) for name in names[measured:]]
    return [*velocities, *equations[len(velocities) :]]


def _named_rivals(analysis: Analysis, laws: list[Law], chosen: Rival) -> list[Rival]:
    """The laws with named functions that came close, on the scale of the exact ranking."""
    assert analysis.adopted is not None
    merit, known = analysis.search.merit, analysis.adopted.form.known
    own = merit.prospect_of(analysis.adopted)
    named = [
        law for law in laws if law.form.known == known and any(t.piece for t in law.form.terms)
    ]
    return [
        replace(
            law_rivals([law], merit)[0],
            weight=(chosen.weight or 1) * float(np.exp(min(own - merit.score(law), 0) / 2)),
            error=chosen.error * float(np.sqrt((law.squares / analysis.adopted.squares).mean())),
        )
        for law in named[:2]
    ]


def _confirmed(analysis: Analysis, laws: list[Law]) -> tuple[list[Law], Replay]:
    """The laws from the first whose replay is about as good as its fit, and that replay."""
    merit, tried = analysis.search.merit, []
    if not merit.lawless(laws[0]) and merit.misfit(laws[0]).max() > ROUGH:
        # No law is simple enough to be worth failing for, if a plain rival follows the data.
        near = (law for law in laws if merit.score(law) < merit.score(laws[0]) + RIVAL)
        plain = (law for law in near if not any(term.piece for term in law.form.terms))
        laws = [*(law for law in plain if merit.misfit(law).max() < 0.8 * ROUGH), *laws]
        laws = list(dict.fromkeys(laws))
    for position, law in enumerate(laws[:_REPLAYS]):
        data = analysis.measured
        played = replay(data, law.form.known.names, equations_of(law), law.starts(data))
        follows = (played.misfit < 2 * merit.misfit(law) + 0.15).all()
        if follows and not _is_fragile(analysis, law, played):
            return laws[position:], played
        tried.append((float(np.minimum(played.misfit, 1e3).sum()), position, played))
    _, position, played = min(tried, key=lambda attempt: attempt[:2])
    return laws[position:], played


def _is_fragile(analysis: Analysis, law: Law, played: Replay) -> bool:
    """Whether it goes astray from the first samples, where they are too clean to be to blame."""
    data, merit = analysis.measured, analysis.search.merit
    starts, names = np.array([x[0] for x in data.x]), law.form.known.names
    clean = (merit.total > 1e5 * merit.counts).all() and np.isfinite(starts).all()
    if not clean or len(names) > data.dimension or merit.is_exact(law):
        return False
    direct = unbroken_replay(data, names, equations_of(law), starts)
    # A wave may slip in phase, but a state that stays at its start never began to move.
    ranges = [np.ptp(np.concatenate(x), axis=0) for x in (direct.x, played.x)]
    return direct.diverges or bool((ranges[0] < ranges[1] / 10).any())


def _other_order(analysis: Analysis, laws: list[Law]) -> dict[str, sympy.Expr] | None:
    merit, count = analysis.search.merit, analysis.measured.dimension
    for law in laws:
        known = law.form.known
        # x'' = −a x' is only the first-order law with its constant left free.
        disguised = len(known.names) > count and not law.form.variables & set(known.states[:count])
        if known != laws[0].form.known and not disguised:
            if merit.score(law) - merit.score(laws[0]) > _OTHER_ORDER:
                return None
            return dict(zip(known.names, equations_of(law), strict=True))
    return None
