"""Fitting a model that the user has written, by `auto`'s likelihood and criterion.

The constants θ and the starts minimise Σ log χ² over the measured states, for whole solutions.
Where an equation has a `?`, terms are added as `auto` would add them, at the same penalty.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from engine.data.noise_model import estimate_noise
from engine.data.preparation import velocity_names, with_time
from engine.data.resolution import stretch_length
from engine.data.trajectories import Trajectories
from engine.errors import InputError, quoted
from engine.formulas.printing import number_text
from engine.inference.identifiability import Combination, knowledge_of
from engine.inference.law import Law
from engine.inference.model_text import MAX_CONSTANTS, TypedModel
from engine.inference.nodes import build_nodes
from engine.inference.polishing import on_more_data, polished
from engine.inference.replay import ROUGH
from engine.inference.rest import free_rest, structured_rest, symmetric_rest, typed_terms
from engine.inference.scales import natural_sizes
from engine.inference.schedule import find_laws
from engine.inference.search import Search
from engine.inference.shooting import Solution
from engine.inference.spaces import Level, Space, open_space
from engine.inference.starting import fit_from_guesses, ranked_guesses, split_guess
from engine.inference.template import Template
from engine.methods.auto_results import with_structure
from engine.methods.method import Problem
from engine.methods.result import Evidence, Result
from engine.methods.rivals import equations_of, law_rivals, replay_of
from engine.progress import Progress, ignore_progress
from engine.structures.registry import STRUCTURES, spaces_of, stated_structure
from engine.structures.structure import Subject
from engine.symmetry.constraints import constraint_basis, require_closed_form
from engine.symmetry.spaces import symmetric_space

_NODE_VALUES = 2400  # as in `auto`'s search
_ROUGH_GUESSES = 3  # of the known constants, from each of which the rest is sought
_GUESSES_FOR_PART = 8  # a part cannot fit exactly, so more would only take time


def fit_typed(problem: Problem, typed: TypedModel) -> Result:
    """`problem.library` is in the model's states, measured or not."""
    data, model = with_time(problem.data, problem.library), typed.model
    noise, hidden = estimate_noise(data), len(model.names) > data.dimension
    # Fixed starts, and unmeasured states other than velocities, need each run in one piece.
    whole = bool(model.starts) or (
        hidden and list(model.names[data.dimension :]) != velocity_names(data.names)
    )
    budget = np.inf if whole else max(_NODE_VALUES // data.dimension, 400)
    nodes = build_nodes(data, noise, budget, not whole, every_run=bool(typed.by_run))
    entries = max(len(typed.open), 1) * len(problem.library)
    search = Search(nodes, noise, entries, np.inf if whole else stretch_length(data))
    split = model.split(typed.by_run, range(data.run_count))
    if len(split.constants) > MAX_CONSTANTS:
        raise InputError(
            f"With a value for each of {data.run_count} runs, the model has over {MAX_CONSTANTS} "
            "unknown constants. Use fewer runs, or fit fewer constants by run."
        )

    def guesses() -> Iterator[Solution]:
        shared = ranked_guesses(typed, search.nodes, problem.seed)
        return (
            (split_guess(guess, split, search.nodes) for guess in shared)
            if typed.by_run
            else shared
        )

    def report(share: float, law: Law | None) -> None:
        if problem.progress is ignore_progress:
            return
        partial = law and Result(list(model.names), equations_of(law))
        if law and partial and hidden:  # only the fit knows where unmeasured states start
            partial = replace(partial, replay=replay_of(law, data))
        problem.progress(Progress(share, "Fitting the model", {}, partial))

    if typed.open:
        search.report = lambda law: report(0.5, law)
        laws = _find_rest(search, problem, replace(typed, model=split), list(guesses()))
    else:
        law = fit_from_guesses(search, guesses(), report)
        if (law is None or search.scorer.misfit(law).max() > ROUGH) and search.restart():
            # No solution keeps in phase with the whole run, so stretches of it are fitted.
            law = fit_from_guesses(search, guesses(), report) or law
        if law and law.nodes.share < 0.9:
            law = on_more_data(search, data, law) or law
        search = polished(search, law) if law else search
        laws = search.ranked() if law else []
    if not laws:
        raise InputError(
            "No values of the constants let this model be solved along the data: its solutions "
            "diverge or leave its domain. Check its signs and fixed numbers, or add + ? to it."
        )
    return with_structure(_result(search, laws, data, typed), search, laws[0], problem)


def _find_rest(
    search: Search, problem: Problem, typed: TypedModel, guesses: list[Solution]
) -> list[Law]:
    model = typed.model
    if len(model.names) > len(search.nodes.names) and model.constants:
        # An unmeasured state is best found from the known part alone.
        law = fit_from_guesses(search, iter(guesses[:_GUESSES_FOR_PART]), lambda *_: None)
        guesses[:0] = [law.solution] if law else []
    spaces = []
    for space in _rest_spaces(search, problem, typed) if guesses else ():
        own = space.known_values
        for guess in guesses[:_ROUGH_GUESSES][::-1]:
            space = replace(space, known_values=(*guess.values.tolist(), *own), states=guess.states)
            search.advance(space, None, Level.PLAIN)
        spaces.append(space)
    return find_laws(search, spaces) if spaces else []


def _rest_spaces(search: Search, problem: Problem, typed: TypedModel) -> list[Space]:
    """What the `?` may stand for."""
    library, inputs = problem.library, list(problem.data.inputs)
    families = problem.choices.families if problem.choices else ()
    symmetry = require_closed_form(problem.symmetry) if problem.symmetry else None
    if problem.structure in STRUCTURES:
        subject = Subject(search, families, (1, 2), problem.parts, stated=True)
        spaces = spaces_of(stated_structure(problem.structure, subject), subject, symmetry)
        alike = (space for space in spaces if space.known.names == typed.model.names)
        if not (found := [structured_rest(typed, space) for space in alike]):
            raise InputError(
                f"The structure {quoted(problem.structure)} has no law for the model's states. "
                "Write x'' = … for each position, or leave the structure out."
            )
        return found
    if symmetry is None:
        return [open_space(typed.model, free_rest(typed, library), inputs, families)]
    model = typed.model
    own = (term for _, term in typed_terms(model) if term.free_symbols <= set(model.states))
    extras = dict.fromkeys([*library.extras, *(term for term in own if not term.is_polynomial())])
    library = replace(library, extras=tuple(extras))
    points = np.pad(
        search.nodes.measured, ((0, 0), (0, len(model.names) - len(search.nodes.names)))
    )
    space = symmetric_space(symmetry, library, 1, families, points, model.constants)
    return [symmetric_rest(typed, library, constraint_basis(symmetry, library), space)]


def _result(search: Search, laws: list[Law], data: Trajectories, typed: TypedModel) -> Result:
    law, names = laws[0], list(laws[0].form.known.names)
    rivals = law_rivals(laws, search.scorer)
    played = replay_of(law, data)
    evidence = Evidence(pooled_noise=bool(law.nodes.pooled) and data.dimension > 1)
    uncertainty = rivals[0].uncertainty
    assert uncertainty is not None
    if template := uncertainty.template:
        known, count = law.form.known, len(law.solution.values)
        natural = natural_sizes(known, search.nodes)[: len(known.constants)]
        found = knowledge_of(law, np.pad(natural, (count - len(natural), 0)))
        fitted = template.names[:count]
        shown = [name for name in template.shown if name in fitted]
        template = Template(
            template.equations,
            fitted,
            law.solution.values,
            found.covariance,
            shown,
            found.errors,
            found.loose_covariance,
            free_states=[names[state] for state in found.free_states],
        ).with_means(known)
        rivals[0] = replace(rivals[0], uncertainty=replace(uncertainty, template=template))
        evidence = replace(
            evidence,
            combinations=tuple(_combination_text(c, template.names) for c in found.combinations),
            free_states=tuple(template.free_states),
        )
    details: dict[str, str | float] = {"chosen by": "whole solutions"}
    details["error measure"] = "relative error"
    if evidence.free_states:
        details["not measured, and not determined"] = ", ".join(evidence.free_states)
    if unmeasured := [name for name in names[data.dimension :] if name not in evidence.free_states]:
        details["unmeasured"] = ", ".join(unmeasured)
    if zeros := law.form.known.starts[len(typed.model.starts) :]:
        details["taken to start at exactly 0"] = ", ".join(names[state] for state, _ in zeros)
    if evidence.pooled_noise:
        details["noise"] = "one level for all states"
    chosen = rivals[0]
    return Result(
        names,
        chosen.equations,
        [],
        details,
        chosen.uncertainty,
        rivals,
        replay=played,
        evidence=evidence,
    )


def _combination_text(combination: Combination, constants: Sequence[str]) -> str:
    signs = {1: " + ", -1: " - "} if combination.is_sum else {1: "*", -1: "/"}
    pairs = zip(combination.signs, combination.places, strict=True)
    formula = "".join(signs[sign] + constants[place] for sign, place in pairs)[len(signs[1]) :]
    kind = "sum" if combination.is_sum else "product" if min(combination.signs) > 0 else "ratio"
    value, error = number_text(combination.value), number_text(combination.error, 2)
    return f"the {kind} {formula} = {value} ± {error}"
