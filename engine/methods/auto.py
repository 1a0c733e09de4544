"""`auto`, our own method: the simplest equations whose solutions pass through the data.

It minimises −2 log(likelihood of whole solutions) + the price of the terms. Within a library, on
data with white noise, `Analysis` does so at once. Otherwise `climb_ladder` searches orders and
functions by the score in `inference/merit.py`, and a replay confirms the winner.
"""

from engine.inference.analysis import Analysis
from engine.inference.ladder import climb_ladder, is_settled
from engine.inference.merit import Law, rungs
from engine.methods.auto_results import report_leaders, result_of
from engine.methods.auto_symmetric import fit_symmetric
from engine.methods.method import Method, Problem
from engine.methods.result import Result
from engine.settings import NoSettings

_EARNED = 2.0  # the best of many named functions gains this much by chance
_CLEARLY_BETTER = 6.0  # the two likelihoods differ by this much in their grids and weights


def fit(problem: Problem, settings: NoSettings) -> Result:
    if problem.symmetry is not None:
        return fit_symmetric(problem)
    analysis, choices = Analysis(problem.data, problem.library, problem.order), problem.choices
    if choices is None:
        found = analysis.exact or analysis.laws(analysis.space(analysis.atoms))
        return result_of(analysis, found)
    if analysis.exact is not None and is_settled(analysis, choices.families):
        return result_of(analysis, analysis.exact)
    report_leaders(analysis, problem)
    laws = climb_ladder(analysis, choices.families, choices.order)
    return result_of(analysis, laws, analysis.exact if _stands(analysis, laws) else None)


def _stands(analysis: Analysis, laws: list[Law]) -> bool:
    """Whether the search found nothing simpler, or clearly better, than the exact polynomial."""
    merit, leader, adopted = analysis.search.merit, laws[0], analysis.adopted
    if adopted is None or leader.form.key == adopted.form.key:
        return adopted is not None
    gain = merit.prospect_of(adopted) - merit.score(leader)
    if leader.form.known != adopted.form.known or any(term.piece for term in leader.form.terms):
        return gain < _EARNED
    return gain < _CLEARLY_BETTER and rungs(leader.form.terms) >= rungs(adopted.form.terms)


METHOD = Method(
    name="auto",
    label="Auto",
    summary="Fits states and equations together and picks the terms itself: nothing to tune.",
    fit=fit,
    symmetry="optional",
    uses_threshold=False,
    ours=True,
    chooses_terms=True,
)
