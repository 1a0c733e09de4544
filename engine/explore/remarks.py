"""What there is to say about results, sorted so that each thing is said once, and in words."""

from collections.abc import Sequence

import sympy

from engine.errors import counted
from engine.evaluation.forms import score_form
from engine.formulas.printing import number_text
from engine.formulas.terms import terms_of
from engine.methods.result import Result
from engine.verdict.trust import Level

# A sentence for each entry of `Result.details`. One that is empty is not worth showing.
_DETAILS = {
    "chosen by": "",
    "error measure": "",
    "structure": "",  # it stands above the equations
    "structure check": "The check of your structure against the data says: {}.",
    "free parameters": "The symmetry leaves {} coefficients free.",
    "symmetry check": "The check of the symmetry against the data says: {}.",
    "threshold": "Coefficients below {} were dropped.",
    "threshold (chosen; share of the derivative)": (
        "Terms smaller than {} of the rate of change were dropped. This threshold was chosen "
        "from the data."
    ),
    "loss": "Breaking the symmetry was measured by the loss {}.",
    "weight": "The penalty has the weight {}.",
    "weight (chosen)": "The penalty has the weight {}, which was chosen on held-out data.",
    "τ": "The loss follows solutions for a time of {}.",
    "ε": "It moves states along the group by {}.",
    "symmetry weight": "The penalty for breaking the symmetry has the weight {}.",
    "symmetry error": "The equations break the symmetry by {}, where 0 is exact.",
    "held-out error": "The error on held-out data is {}.",
    "held-out error at weight 0": "Without the penalty it is {}.",
    "terms at weight 0": "Without the penalty, the terms are {}.",
    "unmeasured": "These states were not measured, so they were fitted too: {}.",
    "engine": "The search ran in {}.",
    "operators": "It built terms from {}.",
    "generations": "The search ran for {} generations.",
}


def duration_text(seconds: float) -> str:
    return f"{max(seconds * 1000, 1):.0f} ms" if seconds < 1 else f"{seconds:.1f} s"


def facts(model: Result, truth: Sequence[sympy.Expr] | None = None) -> list[str]:
    """How the model was fitted, and how well."""
    rows = model.coefficients[len(model.names) // 2 if model.order == 2 else 0 :]
    said = [f"{counted(sum(map(len, rows)), 'term')}, found in {duration_text(model.seconds)}."]
    if truth is not None:
        count = max(sum(len(terms_of(rate)) for rate in truth), 1)
        error = score_form(model.equations, truth).rmse / count**0.5
        said.append(f"The root-mean-square error of its coefficients is {error:.2g}.")
    for label, value in model.details.items():
        text = value if isinstance(value, str) else number_text(value, 3)
        usual = f"{label[:1].upper()}{label[1:]}: {text}."
        said.append(_DETAILS[label].format(text) if label in _DETAILS else usual)
    return list(filter(None, said))


def replay_summary(model: Result) -> str:
    assert model.replay is not None
    if model.replay.diverges:
        return "Its replay diverges."
    shares = [max(share, 0) for share in model.replay.r2.tolist()]
    worst, best = f"{min(shares):.1%}", f"{max(shares):.1%}"
    span = worst if worst == best else f"{worst} to {best}"
    return f"Its replay explains {span} of the variance."


def cautions(model: Result) -> list[str]:
    """The warnings that are neither about the data nor among the verdict's reasons."""
    said = [*model.notes, *(model.trust.reasons if model.trust else ())]
    return [warning for warning in model.warnings if warning not in said]


def concerns(model: Result) -> list[str]:
    """All that speaks against the model, the weightiest first."""
    doubted = model.trust is not None and model.trust.level != "firm"
    return [*(model.trust.reasons if model.trust and doubted else ()), *cautions(model)]


def shared_concerns(models: Sequence[Result]) -> list[str]:
    """What is said against every one of several models."""
    if len(models) < 2:
        return []
    return [text for text in concerns(models[0]) if all(text in concerns(m) for m in models)]


def data_notes(models: Sequence[Result]) -> list[str]:
    return list(dict.fromkeys(note for model in models for note in model.notes))


def state_verdicts(model: Result) -> dict[str, Level]:
    """Each state's verdict, if any differs from that of the whole."""
    trust = model.trust
    return trust.states if trust and set(trust.states.values()) - {trust.level} else {}
