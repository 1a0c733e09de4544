"""A method's card on Discover: its verdict, its equations, and the reasons folded away."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from html import escape

import sympy

from engine.evaluation.forms import score_form
from engine.explore import remarks
from engine.explore.entrants import ENTRANTS
from engine.explore.tables import term_label
from engine.explore.textbook import textbook_html
from engine.explore.typesetting import findings_html, marked_html, result_html
from engine.formulas.terms import terms_of
from engine.methods.additions import method_help
from engine.methods.result import Result
from pages.ui.charts.colours import method_colour
from pages.ui.stage.markup import badge, box, button, fold, swatch
from pages.ui.widgets.equations import form_text, form_tone, law_html
from pages.ui.widgets.results import VERDICTS, method_label

_TONES = {"firm": "good", "tentative": "doubtful", "poor": "bad"}
_SPOKEN = {
    "": "",
    "right": "It is a true term.",
    "off": "It is a true term with a wrong value.",
    "spurious": "It is not a true term.",
    "missing": "It is missing.",
}


@dataclass(frozen=True, eq=False)
class Card:
    """`drawn` is `model` without the `dropped` terms: each is an equation and a place in it."""

    method: str
    key: str
    model: Result
    drawn: Result
    dropped: frozenset[tuple[int, int]]


def remedy_buttons(labels: Sequence[str]) -> str:
    return " ".join(button(escape(label), {"remedy": label}, "action remedy") for label in labels)


def _name(method: str) -> str:
    about = escape(method_help(method, ENTRANTS[method].summary))
    return f'<b title="{about}">{swatch(method_colour(method))}{escape(method_label(method))}</b>'


def absent_html(method: str, why: str) -> str:
    """In place of the card of a method that has no result."""
    return box("note", _name(method), " ", escape(why))


def card_html(
    card: Card,
    truth: Sequence[sympy.Expr] | None,
    said: Collection[str],
    remedies: Sequence[str],
    considered: str,
) -> str:
    """What is `said` above all cards is left out. `considered` names the candidate terms."""
    model, heading = card.model, _name(card.method)
    if card.dropped:
        restore = button("Put back", {"restore": card.method}, "action")
        outcome = box("note", escape(remarks.replay_summary(card.drawn)), " ", restore)
        what_if = badge(
            "What if", "doubtful", "Only this picture changes. Nothing is fitted again."
        )
        return box("heading", heading, what_if) + _equations(card, truth) + outcome
    concerns = [text for text in remarks.concerns(model) if text not in said]
    praise = model.trust.reasons if model.trust and model.trust.level == "firm" else []
    more = [*praise, *concerns[1:], remarks.replay_summary(model), considered]
    reasons = fold(concerns[0] if concerns else "Reasons", [*more, *remarks.facts(model, truth)])
    hint = "Open it in the editor, to drop a term, free an exponent or fix a value."
    edit = button("Edit this model", {"edit": card.method}, "edit", hint)
    return "".join(
        [
            box("heading", heading, *_badges(model, truth)),
            box("note", escape(str(model.details.get("structure", "")))),
            _equations(card, truth),
            findings_html(model, written=bool(textbook_html(model))),
            box("footing", reasons, edit),
            box("", remedy_buttons(remedies)),
        ]
    )


def _badges(model: Result, truth: Sequence[sympy.Expr] | None) -> list[str]:
    made = [badge("Not judged", "", "The search was stopped, or is from an earlier release.")]
    if model.trust is not None:
        level = model.trust.level
        made = [badge(level.capitalize(), _TONES[level], VERDICTS[level])]
    for name, level in remarks.state_verdicts(model).items():
        made.append(badge(f"{name}: {level}", f"{_TONES[level]} slight", VERDICTS[level]))
    if truth is not None:
        score = score_form(model.equations, truth)
        hint = "Compared with the true equations. The verdict does not use them."
        made.append(badge(form_text(score), f"{form_tone(score)} slight", hint))
    return made


def _equations(card: Card, truth: Sequence[sympy.Expr] | None) -> str:
    places = [terms_of(equation) for equation in card.model.equations]

    def pressable(row: int, term: sympy.Expr, status: str, html: str) -> str:
        marked = marked_html(row, term, status, html)
        if term not in places[row]:
            return marked
        place, value = list(places[row]).index(term), places[row][term]
        dropped = (row, place) in card.dropped
        hint = "Put this term back" if dropped else "See the model without this term"
        spoken = (
            f"{hint}: {value:.3g} {term_label(term)} in {card.model.names[row]}′. {_SPOKEN[status]}"
        )
        action = {"drop": [card.method, row, place]}
        return button(marked, action, "term" + " dropped" * dropped, hint, spoken)

    whole = result_html(card.model, truth, pressable)
    return box("equations", whole) if card.dropped else law_html(card.model, whole)
