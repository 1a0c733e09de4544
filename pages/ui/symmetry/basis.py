"""The Q basis as a stage: the grid of coefficients, each element, and a slider for each β."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from streamlit.delta_generator import DeltaGenerator

from engine.arrays import Array
from engine.explore.material import Material, digest
from engine.explore.morphing import Morph
from engine.explore.motion import plane_grid, reach
from engine.explore.tables import term_label
from engine.explore.typesetting import math, name_mathml
from engine.formulas.library import Library
from engine.symmetry.stated import Part, StatedSymmetry
from pages.ui.charts.colours import series_colour
from pages.ui.shell.state import remembered, workspace
from pages.ui.stage.markup import box, button, control, slot
from pages.ui.stage.plot import Axis, Plot, round_step
from pages.ui.stage.stage import Control, Frame, Position, pack, position, show_stage
from pages.ui.symmetry.grid import coefficient_grid, element_html, numbered
from pages.ui.symmetry.picture import Portrait, choose_part, epsilon_control

_DRAWN = 4  # elements: with more on show, there is no room for their pictures
_AT_ONCE = 12  # elements, each with a slider whose frames are all solved in advance
_STOPS = 12  # on each side of a slider's middle


def show_basis(
    symmetry: StatedSymmetry,
    basis: Array,
    library: Library,
    material: Material,
    place: DeltaGenerator,
) -> None:
    """The stage goes in `place`, and the choices of what it draws go here."""
    space = workspace()
    key = digest(material.key, space.symmetry_key, library, space.setup.order)
    morph = remembered(
        ("morph", key), lambda: Morph.of(basis, library, material, space.setup.order), "Smoothing…"
    )
    choices = space.setup.panel("basis")
    if choices.get("of") != key:  # the β of another basis, or of other data, mean nothing here
        choices.clear()
        # At second order, the equations of interest are those of the accelerations.
        unknown = ~basis[:, : len(library.names) - material.data.dimension].any(axis=(1, 2))
        choices.update(of=key, first=int(unknown.argmax()))
    groups = element_groups(basis)
    shown = next(group for group in groups if choices["first"] < group.stop)
    part = symmetry.parts[choose_part([part.text for part in symmetry.parts])]
    portrait = Portrait.chosen(part, symmetry, morph)
    sliders = [
        _slider(f"beta{k}", numbered("β", k), morph, basis[k], morph.fitted[k]) for k in shown
    ]
    extras = _further_controls(symmetry, part, morph)
    controls = [*sliders, *extras]

    def packed() -> str:
        frames = _frames(morph, portrait, controls, choices)
        still = {f"element{k}": _element_plot(morph, k) for k in shown if len(shown) <= _DRAWN}
        return pack(_layout(morph, groups, shown, extras), frames, controls, still)

    def turn_to(action: dict[str, Any]) -> None:
        choices["first"] = action["element"] % len(basis)

    with place:
        reel = remembered(("basis", part, portrait.axes, *sorted(choices.items())), packed)
        show_stage("basis", reel, controls, choices, turn_to)


def element_groups(basis: Array) -> list[range]:
    """Elements that begin in the same equation go together, and so do neighbours that are few."""
    groups: list[range] = []
    for _, members in groupby(range(len(basis)), lambda k: basis[k].any(axis=1).argmax()):
        own = list(members)
        start = groups.pop().start if groups and own[-1] - groups[-1].start < _AT_ONCE else own[0]
        stop = own[-1] + 1
        groups += [range(k, min(k + _AT_ONCE, stop)) for k in range(start, stop, _AT_ONCE)]
    return groups


def _slider(name: str, label: str, morph: Morph, direction: Array, usual: float) -> Control:
    """Round values on both sides of 0, out to about the data's speed, and the `usual` one."""
    step = round_step(1.2 * max(morph.size(direction), abs(usual)) / _STOPS)
    count = max(_STOPS, round(1.2 * abs(usual) / step))
    stops = {float(f"{step * k:.6g}") for k in range(-count, count + 1)}
    return Control(name, label, sorted(stops | {float(usual)}), float(usual))


def _further_controls(symmetry: StatedSymmetry, part: Part, morph: Morph) -> list[Control]:
    controls = []
    if part.kind == "generator":
        limit = reach(symmetry, symmetry.generators.index(part), morph.states)
        controls.append(epsilon_control(limit))
    if morph.forbidden is not None:
        row, column = np.argwhere(morph.forbidden)[0]
        term, name = term_label(morph.library.terms[column]), morph.library.names[row]
        step = round_step(morph.size(morph.forbidden) / 40)
        stops = [float(f"{step * k:.6g}") for k in range(-10, 11)]
        advice = f"Adds {term} to the equation of {name} alone, and so breaks the symmetry."
        controls.append(Control("flaw", "Break it", stops, 0.0, help=advice))
    return controls


def _frames(
    morph: Morph, portrait: Portrait, controls: Sequence[Control], choices: dict[str, Any]
) -> dict[Position, Frame]:
    """Each control over its whole length, with the others where they are."""
    here = position(controls, choices)
    places = list(
        {
            (*here[:k], stop, *here[k + 1 :]): None
            for k, each in enumerate(controls)
            for stop in range(len(each.options))
        }
    )
    beta = np.array([choices.get(f"beta{k}", usual) for k, usual in enumerate(morph.fitted)])
    betas, further = np.tile(beta, (len(places), 1)), {}
    for k, each in enumerate(controls):
        values = np.array([each.options[place[k]] for place in places])
        if each.name.startswith("beta"):
            betas[:, int(each.name.removeprefix("beta"))] = values
        else:
            further[each.name] = values
    models = np.tensordot(betas, morph.basis, axes=1)
    if "flaw" in further:
        models += further["flaw"][:, None, None] * morph.forbidden
    epsilons = further.get("epsilon", np.zeros(len(places)))
    return dict(zip(places, portrait.frames(models, epsilons), strict=True))


def _element_plot(morph: Morph, number: int) -> Plot:
    """The element as a field or, for a single state, as its rate against that state."""
    element, colour, names = morph.basis[number], series_colour(number), morph.library.names
    if len(names) == 1:
        line = np.linspace(morph.states.min(axis=0), morph.states.max(axis=0), 40)
        curve = np.hstack([line, morph.terms(line) @ element.T])
        return Plot.plane(("", ""), curve, bare=True, square=False).line(curve, colour)
    axes = morph.plane_of(element)
    sizes = np.abs(morph.states[:, axes]).max(axis=0) + 1e-300
    x, y = (Axis(names[k], -size, size) for k, size in zip(axes, sizes, strict=True))
    plot = Plot(x, y, {"bare": True, "aspect": 1})
    grid = plane_grid(morph.states, axes, plot.grid(7))
    vectors = (morph.terms(grid) @ element.T)[:, axes]
    return plot.arrows(grid[:, axes], vectors, colour, opacity=1, width=1.4)


def _element_card(morph: Morph, number: int, count: int) -> str:
    """One of `count` that are on show."""
    element, names, roomy = morph.basis[number], morph.library.names, count <= 2
    plane = (
        ""
        if len(names) <= 2
        else "Drawn in the plane of " + " and ".join(names[k] for k in morph.plane_of(element))
    )
    words = element_html(morph.basis, morph.library, number)
    if count > _DRAWN:
        return box("card element", words, control(f"beta{number}"))
    return box(
        "card element " + ("column tight" if roomy else "row stays centred"),
        slot(f"element{number}", style="--least:5rem;--least-alone:6.5rem", hint=plane),
        box("column tight" + " grow" * (not roomy), words, control(f"beta{number}")),
    )


def _group_buttons(morph: Morph, groups: Sequence[range], shown: range) -> str:
    """A button for each equation in which a group begins, and arrows through its groups."""
    rows = morph.basis.any(axis=2).argmax(axis=1).tolist()
    buttons = []
    for row, members in groupby(groups, lambda group: rows[group.start]):
        own = list(members)
        reached = dict.fromkeys(rows[k] for group in own for k in group)
        names = ", ".join(math(name_mathml(morph.library.names[k], 1)) for k in reached)
        label = f"{names} ({sum(map(len, own))})"
        hint = f"The elements that begin in the equation of {morph.library.names[row]}"
        kind = "action" + " chosen" * (shown in own)
        buttons.append(button(label, {"element": own[0].start}, kind, hint))
        if shown in own and len(own) > 1:
            earlier = button("‹", {"element": shown.start - 1}, hint="Earlier elements")
            later = button("›", {"element": shown.stop}, hint="Later elements")
            buttons.append(f"<span>{earlier} {shown.start + 1}–{shown.stop} {later}</span>")
    return box("groups", '<span class="note">By equation:</span>', *buttons)


def _layout(morph: Morph, groups: Sequence[range], shown: range, extras: Sequence[Control]) -> str:
    count, total = len(morph.basis), morph.basis[0].size
    headline = box("heading", box("figure", f"{total} → {count}"), box("grow", "free coefficients"))
    cards = (_element_card(morph, k, len(shown)) for k in shown)
    return box(
        "row screen wide",
        box(
            "column",
            headline,
            coefficient_grid(morph.basis, morph.library),
            _group_buttons(morph, groups, shown) if len(groups) > 1 else "",
            box("elements" + " many" * (len(shown) > _DRAWN), *cards),
            style="flex-grow:1.2",
        ),
        box(
            "column tight",
            slot("portrait"),
            box("row stays wide", *(control(each.name) for each in extras)),
            slot("holds", "note"),
            slot("equations", "equations morphed", f"--lines:{min(len(morph.library.names), 4)}"),
        ),
        style="--above:24.6rem",
    )
