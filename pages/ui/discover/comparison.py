"""Discover's stage: the pictures beside the cards, and what a press on either does."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import streamlit as st

from engine.errors import InputError
from engine.explore import remarks
from engine.explore.entrants import ENTRANTS, MODEL
from engine.explore.fitting import Fit, without_terms
from engine.explore.material import Material
from engine.explore.remedies import changes_for
from engine.explore.typesetting import equations_html
from engine.inference.families import FAMILIES, chosen_families
from pages.ui.charts.portraits import choose_depth, choose_panels, choose_plane
from pages.ui.discover.cards import Card, absent_html, card_html, remedy_buttons
from pages.ui.discover.fits import Entry, current_fits
from pages.ui.discover.pictures import Pictures, data_of, draws_all_runs
from pages.ui.forecast.contenders import Contender, Forecasts, order_of, panel_names
from pages.ui.forecast.launching import launch, portrait_hint
from pages.ui.noise.slider import NoiseSlider
from pages.ui.shell.background import await_tasks
from pages.ui.shell.state import remembered, setup, shown_as, workspace
from pages.ui.shell.undoing import note_step
from pages.ui.stage.markup import box, button, fold, slot
from pages.ui.stage.stage import Frame
from pages.ui.widgets.equations import law_html
from pages.ui.widgets.library import library_text
from pages.ui.widgets.text import show_error

_DROPPED = "dropped terms"
_WITH_RESIDUALS = 2  # states; more have their residuals in a view below


def show_comparison(entries: list[Entry], material: Material, above: int = 0) -> None:
    """`above` is how many pixels the page puts between its methods and this stage."""
    fits, absent = current_fits(entries), _absent(entries)
    cards = [_card(method, fit, material) for method, fit in fits.items()]
    place, measured = st.container(), material.data.dimension
    order = order_of([card.model for card in cards], material)
    names = material.names(2 if measured == 1 else order)
    states = choose_panels(material.data.names, "discover_panels")
    panels = panel_names(states, [card.model for card in cards], material)
    axes = choose_plane(names, "discover", (0, measured if order == 2 else 1))
    spatial, noise = choose_depth(names, "discover", axes), NoiseSlider(material)
    run = 0 if draws_all_runs(material) else _choose_run(data_of(cards, material).run_count)
    # On simulated data the truth says more, and beyond a few states there is no room.
    residuals = states if cards and not material.system and len(panels) <= _WITH_RESIDUALS else []
    launched, remedies = _launched(cards, material), _remedies(cards)

    def frame_of(cards: list[Card], material: Material, launched: Forecasts | None) -> Frame:
        pictures = Pictures(cards, material, names, axes, run)
        frame: dict[str, Any] = {"portrait": pictures.portrait(launched, spatial)}
        for k, name in panels.items():
            last = k == list(panels)[-1] and not residuals
            frame[f"replay-{k}"] = pictures.series(name, k == states[0], last)
        for k in residuals:
            frame[f"residuals-{k}"] = pictures.residuals(k, k == residuals[-1])
        for method in fits:  # for a slow method, at another noise level
            frame[f"field-{method}"] = pictures.plane(bare=True)
            frame[f"card-{method}"] = absent_html(method, "does not follow the slider.")
        for card in cards:
            frame[f"field-{card.method}"] = pictures.field(card, launched)
        return frame | dict(_words(cards, material, _remedies(cards), portrait_hint(spatial)))

    def packed() -> str:
        layout = _layout(cards, list(panels), residuals, material, above, noise.row)
        return noise.pack(layout, {**frame_of(cards, material, launched), "absent": absent}, others)

    def act(action: dict[str, Any]) -> None:
        if "remedy" in action and action["remedy"] in remedies:
            vars(setup()).update(remedies[action["remedy"]][0])
            note_step(f"“{action['remedy']}”")
        elif "replays" in action:
            setup().start = ""
        elif action.get("edit") in list(fits):
            workspace().edit_model(action["edit"])
        for card in cards:
            _change_terms(card, action)

    def launch_at(_: str, *point: float) -> None:
        start = Pictures(cards, material, names, axes, run).states[0]
        launch(start, axes, point, order * measured)

    drawn = [(c.method, c.key, *c.drawn.equations, c.model.trust is None) for c in cards]
    course = launched and (setup().horizon, len(launched.pending))
    key = (
        "discover",
        material.key,
        above,
        absent,
        *drawn,
        *states,
        spatial,
        run,
        setup().start,
        course,
        *remedies,
    )
    others: dict[float, Frame] = {}
    for level, other, quick in noise.others(list(fits)):
        shown = [_card(method, fit, other) for method, fit in quick.items()]
        forecasts = _launched(shown, other)
        await_tasks(forecasts.pending if forecasts else [], "Preparing the slider…")
        if order_of([c.model for c in shown], other) == order and not (
            forecasts and forecasts.pending
        ):
            own = (
                *(c.key for c in shown),
                *fits,
                *_remedies(shown),
                *panels.values(),
                spatial,
                run,
            )
            draw = partial(frame_of, shown, other, forecasts)
            others[level] = remembered((other.key, own, setup().start, setup().horizon), draw)
    with place:
        noise.show("comparison", remembered((key, tuple(others)), packed), act, launch_at)
    await_tasks(launched.pending if launched else [], "Solving from your start…")


def _absent(entries: list[Entry]) -> str:
    lines = []
    for entry in entries:
        if entry.fit is None and not (entry.error and entry.method.name == MODEL):  # see the editor
            state = "has not run." if entry.awaits_start else "is running…"
            lines.append(absent_html(entry.method.name, entry.error or state))
    return "".join(lines)


def _card(method: str, fit: Fit, material: Material) -> Card:
    model, owner = fit.model, (fit.key, fit.picked, fit.stopped)
    key, dropped = st.session_state.setdefault(_DROPPED, {}).get(method, ("", frozenset()))
    if key != str(owner) or not dropped:
        return Card(method, str(owner), model, model, frozenset())
    drawn = remembered((owner, dropped), lambda: without_terms(model, material.data, dropped))
    return Card(method, key, model, drawn, dropped)


def _change_terms(card: Card, action: dict[str, Any]) -> None:
    if action.get("restore") == card.method:
        st.session_state[_DROPPED].pop(card.method, None)
    elif action.get("drop", [""])[0] == card.method:
        st.session_state[_DROPPED][card.method] = (
            card.key,
            card.dropped ^ {tuple(action["drop"][1:])},
        )


def _choose_run(count: int) -> int:
    choices = setup().panel("axes", run=1)
    run = min(choices["run"], count)
    if count > 1:
        options = shown_as(run, lambda new: choices.update(run=new), "discover_run")
        st.number_input("The run that is drawn against time", 1, count, width=260, **options)
    return run - 1


def _launched(cards: Sequence[Card], material: Material) -> Forecasts | None:
    if not setup().start.strip():
        return None
    contenders = [
        Contender(card.method, "", (card.key, *card.drawn.equations), card.drawn, None)
        for card in cards
    ]
    forecasts = Forecasts(contenders, material, scores=False)
    try:
        forecasts.predictions()
    except InputError as error:
        show_error(f"Your start is not drawn. {error}")
        return None
    return forecasts


def _remedies(cards: Sequence[Card]) -> dict[str, tuple[dict[str, Any], list[str]]]:
    """By label, what each remedy would change, and the methods whose verdicts offer it."""
    offered: dict[str, tuple[dict[str, Any], list[str]]] = {}
    firm = [card.method for card in cards if card.model.trust and card.model.trust.level == "firm"]
    for card in cards:
        for remedy in card.model.trust.remedies if card.model.trust else ():
            if "degree" in remedy.options and remedy.options.get("method") in firm:
                continue  # the law that it would bring is on show already
            if changes := changes_for(remedy, setup()):
                offered.setdefault(remedy.label, (changes, []))[1].append(card.method)
    return offered


def _considered(card: Card) -> str:
    method = card.method
    if card.model.model and "?" not in card.model.model:
        return ""
    if workspace().chooses_terms(method):
        labels = [FAMILIES[name].label.lower() for name in chosen_families(setup().families)]
        return f"It considered: {'; '.join(['polynomials', *labels])}."
    return f"It chose among {library_text(setup())}." if ENTRANTS[method].uses_library else ""


def _words(
    cards: Sequence[Card],
    material: Material,
    remedies: dict[str, tuple[dict[str, Any], list[str]]],
    hint: str,
) -> Frame:
    """What concerns all cards stands above them, and each remedy has one button."""
    models = [card.model for card in cards]
    said, notes = remarks.shared_concerns(models), remarks.data_notes(models)
    common = [label for label, (_, whose) in remedies.items() if 1 < len(whose) == len(cards)]
    top = fold(said[0], said[1:]) if said else ""
    top += remedy_buttons(common)
    frame = {"remarks": box("remark", top) if top else ""}
    frame["notes"] = fold(f"About the data: {notes[0]}", notes[1:]) if notes else ""
    frame["hint"] = f"Press a term to drop it. {hint}" * bool(cards)
    if setup().start.strip():
        back = button("Back to the replays", {"replays": True})
        frame["hint"] = f"The planes show solutions from your start. {back}"
    for card in cards:
        own = [
            n for n, (_, whose) in remedies.items() if whose[0] == card.method and n not in common
        ]
        truth = material.truth_of(card.model.names)
        frame[f"card-{card.method}"] = card_html(card, truth, said, own, _considered(card))
    return frame


def _layout(
    cards: Sequence[Card],
    states: Sequence[int],
    residuals: Sequence[int],
    material: Material,
    above: int,
    noise: str,
) -> str:
    room = "--least:3.6rem;--least-alone:9rem"
    series = [slot(f"replay-{k}", style=f"{room};flex-grow:1.4") for k in states]
    series += [slot(f"residuals-{k}", style=room) for k in residuals]
    truth = ""
    if (system := material.system) is not None:
        law = law_html(system, equations_html(system.names, system.equations))
        truth = box("", "<b>The truth</b> ", '<span class="note">No method sees it.</span>', law)
    pictures = box(
        "column tight pinned",
        noise,
        box(
            "column tight grow",
            *series,
            style=f"flex-grow:{0.8 + 0.2 * len(states) + 0.7 * len(residuals):.1f}",
        ),
        box(
            "row grow",
            slot("portrait", style="flex-grow:1.3"),
            box("column aside", truth, slot("hint", "note")),
        ),
    )
    side = f"--side:{6.4 if len(cards) > 3 else 9.5}rem"
    hint = "The model's vector field, with its replay"
    listed = (
        box(
            "card row stays",
            box("thumbnail", slot(f"field-{card.method}", hint=hint), style=side),
            slot(f"card-{card.method}", "said"),
        )
        for card in cards
    )
    below = slot("absent", "column tight"), slot("notes")
    words = box("column cards", slot("remarks"), *listed, *below, style="flex-grow:1.2")
    return box("row wide", pictures, words, style=f"--above:(10.3rem + {above}px)")
