"""`auto`, our own method: the simplest equations whose solutions pass through the data.

It minimises −2 log(likelihood of whole solutions) + a penalty for each term. A symmetry or a
structure changes only the space of terms from which `inference/choice.py` chooses.
"""

from dataclasses import replace
from functools import partial

from engine.errors import InputError, quoted
from engine.inference.analysis import Analysis
from engine.inference.choice import MAX_POSITIONS, Choice, choose, free_spaces
from engine.inference.levels import with_levels
from engine.inference.schedule import NO_STRUCTURES, Structures, find_laws, try_structure
from engine.inference.score import SMALL_MISFIT
from engine.methods.auto_results import report_progress, result_of, with_symmetry
from engine.methods.method import Method, Problem
from engine.methods.result import Result
from engine.settings import NoSettings
from engine.structures.registry import STRUCTURES, Weighed, spaces_of, stated_structure
from engine.structures.structure import Subject
from engine.symmetry.check import SymmetricFit, judge_laws
from engine.symmetry.constraints import require_closed_form
from engine.symmetry.stated import StatedSymmetry


def fit(problem: Problem, settings: NoSettings) -> Result:
    data, library, order, choices = problem.data, problem.library, problem.order, problem.choices
    symmetry = require_closed_form(problem.symmetry) if problem.symmetry else None
    symmetric = SymmetricFit.of(data, symmetry, library, order, choices) if symmetry else None
    analysis = symmetric.analysis if symmetric else Analysis(data, library, order)
    report_progress(analysis, problem)
    if problem.structure in STRUCTURES:
        return _with_stated_structure(analysis, problem, symmetry)
    weighs = problem.structure is None and choices is not None
    structures = (
        Weighed(partial(_subject, analysis, problem), symmetry) if weighs else NO_STRUCTURES
    )
    if symmetric:
        choice, status = symmetric.choose(structures)
        return with_symmetry(result_of(analysis, choice, problem), symmetric, status)
    spaces = partial(free_spaces, analysis, choices)
    choice = _many_positions(analysis, structures) or choose(
        analysis, analysis.exact, choices, spaces, structures
    )
    if problem.choices and not choice.ranking and problem.data.run_count > 1:
        choice = with_levels(analysis, choice, spaces())
    return result_of(analysis, choice, problem)


def _subject(analysis: Analysis, problem: Problem) -> Subject:
    choices, stated = problem.choices, problem.structure in STRUCTURES
    orders = (1, 2) if choices and choices.order else (problem.order,)
    families = choices.families if choices else ()
    return Subject(analysis.search, families, orders, problem.parts, stated)


def _many_positions(analysis: Analysis, structures: Structures) -> Choice | None:
    """A free search takes long on many columns, and never takes them as positions. So structures
    of second order go first, and one that follows the data closely ends the search."""
    for space in structures.quick() if analysis.measured.dimension > MAX_POSITIONS else ():
        if space.velocities and try_structure(analysis.search, space, ()):
            alike = [each for each in structures.quick() if each.velocities == space.velocities]
            laws = find_laws(analysis.search, [space], Structures(alike[alike.index(space) + 1 :]))
            close = laws and analysis.search.scorer.misfit(laws[0]).max() < SMALL_MISFIT / 4
            return Choice(None, laws) if close else None
    return None


def _with_stated_structure(
    analysis: Analysis, problem: Problem, symmetry: StatedSymmetry | None
) -> Result:
    assert problem.structure is not None
    analysis.sharing = max(analysis.measured.dimension // 3, 1)
    subject = _subject(analysis, problem)
    spaces = list(spaces_of(stated_structure(problem.structure, subject), subject, symmetry))
    if not (laws := find_laws(analysis.search, spaces) if spaces else []):
        both = " and has the symmetry" * (symmetry is not None)
        raise InputError(
            f"No law of the structure {quoted(problem.structure)} follows this data{both}. "
            "Check the columns and the parts, or leave the structure out."
        )
    status = judge_laws(analysis, spaces, laws[0], problem.choices)
    result = result_of(
        analysis, Choice(None, analysis.search.ranked(*spaces) or laws), problem, status
    )
    checked = {"symmetry check": "supported" if status == "supported" else "cannot tell"}
    return replace(result, details=result.details | checked) if symmetry else result


METHOD = Method(
    name="auto",
    label="Auto",
    summary="Fits the solution to the data, and chooses the terms itself. It has nothing to tune.",
    fit=fit,
    symmetry="optional",
    uses_threshold=False,
    ours=True,
    chooses_terms=True,
)
