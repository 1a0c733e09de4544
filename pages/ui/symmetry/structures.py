"""What the user knows about the system: a structure, and the columns of its parts."""

from functools import partial
from html import escape

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.errors import InputError
from engine.explore.material import Material
from engine.explore.presets import offered_structures
from engine.explore.setup import Setup
from engine.structures.parts import guessed_parts
from engine.structures.registry import NO_STRUCTURE, STRUCTURES
from engine.structures.structure import Structure
from pages.ui.shell.state import shown_as, workspace
from pages.ui.stage.markup import box, button
from pages.ui.stage.stage import pack, show_stage
from pages.ui.widgets.text import show_error

# On a square of side 40: a path of lines, and dots as x, y and radius.
_PICTURES = {
    "central": (
        "M2 20a18 12 0 1 0 36 0a18 12 0 1 0-36 0M31 12l-10 4.5",
        (13, 20, 4),
        (33, 12, 2.5),
    ),
    "flight": ("M2 36h36M4 36Q18-14 35 30", (27, 14, 3.5)),
    "bodies": ("M9 29L21 7L34 27Z", (9, 29, 6), (21, 7, 3), (34, 27, 4)),
    "rigid-body": ("M9 15l15-4l7 14l-15 4zM15 3l10 34M5 27q8 12 28 4l-5-1m5 1l-3 4",),
    "identical": (
        "M8 8h24v24h-24zl24 24m0-24l-24 24",
        *((x, y, 4) for x in (8, 32) for y in (8, 32)),
    ),
    "ring": (
        "M20 5l15 11l-6 18h-18l-6-18z",
        *((x, y, 3.5) for x, y in ((20, 5), (35, 16), (29, 34), (11, 34), (5, 16))),
    ),
    "reactions": ("M13 11l5 9l-5 9m5-9h9l-3-3m3 3l-3 3", (7, 8, 4), (7, 32, 4), (34, 20, 5)),
    "populations": ("M3 3v34h35M3 34C22 34 17 9 37 8", (37, 8, 2.5)),
    "mechanical": ("M6 4h20M16 4l10 15l-11 14", (26, 19, 3.5), (15, 33, 4.5)),
}
_PLAIN_PICTURE = ("M6 6h28v28h-28z",)


def structure_picker(material: Material, bar: DeltaGenerator) -> None:
    """The cards go here, and the further controls in the `bar`."""
    space = workspace()
    setup = space.setup
    with bar.container(horizontal=True, horizontal_alignment="right", vertical_alignment="center"):
        if setup.open_library and setup.structure not in STRUCTURES:
            st.toggle(
                "Auto may try these",
                help="Auto tries the structures below by itself. Turn this off to use none.",
                **shown_as(
                    setup.structure != NO_STRUCTURE,
                    lambda on: setattr(setup, "structure", "" if on else NO_STRUCTURE),
                    "weigh_structures",
                ),
            )
        if material.data.dimension > 1:
            _parts_editor(setup, material)
    try:
        offered = offered_structures(material, setup.parts, setup.order)
    except InputError as error:
        show_error(error)
        return
    # One that no longer suits the columns stays on show, so that it can be taken back.
    shown = [
        each for each in STRUCTURES.values() if each in offered or each.name == setup.structure
    ]

    def choose(action: dict[str, str]) -> None:
        if (name := action["structure"]) in STRUCTURES:
            space.state_structure("" if name == setup.structure else name, material)

    cards = (_card(each, each.name == setup.structure) for each in shown)
    show_stage("structures", pack(box("structures", *cards), {(): {}}), on_action=choose)


def _card(structure: Structure, chosen: bool) -> str:
    path, *dots = _PICTURES.get(structure.name, _PLAIN_PICTURE)
    circles = "".join('<circle cx="{}" cy="{}" r="{}"/>'.format(*dot) for dot in dots)
    picture = f'<svg viewBox="0 0 40 40" aria-hidden="true"><path d="{path}"/>{circles}</svg>'
    title = "✓ " * chosen + escape(structure.title)
    words = f"<span><b>{title}</b><small>{escape(structure.sentence)}</small></span>"
    hint = "Press again to turn it off." if chosen else f"It needs {structure.needs}."
    return button(picture + words, {"structure": structure.name}, "card" + " chosen" * chosen, hint)


def _parts_editor(setup: Setup, material: Material) -> None:
    names, inputs = material.data.names, list(material.data.inputs)
    parts = setup.parts or [list(part) for part in guessed_parts(names, inputs)]

    def store(place: int, columns: list[str]) -> None:
        """A column that joins a part leaves the one that it was in."""
        changed = [[name for name in part if name not in columns] for part in [*parts, []]]
        changed[place] = columns
        setup.parts = list(filter(None, changed)) or None

    with st.popover("Parts", icon=":material/workspaces:", key="parts"):
        st.caption(
            "Group the columns into parts. A part is one body, or one of several similar things. "
            "Give each part its columns in the same order, such as x before y."
        )
        with st.container(width=480):
            for place, part in enumerate([*parts, []]):
                known = [name for name in part if name in (*names, *inputs)]
                st.multiselect(
                    f"Part {place + 1}" if part else "Another part",
                    [*names, *inputs],
                    **shown_as(known, partial(store, place), f"part_{place}"),
                )
        if setup.parts:
            st.button("Group them by name again", on_click=setattr, args=(setup, "parts", None))
