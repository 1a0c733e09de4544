"""What the data says about symmetry: a search for one, and a check of the one that is stated."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from engine.errors import counted
from engine.explore import evidence
from engine.explore.derived import Slot, check_slot, open_choices, search_slot
from engine.explore.material import Material
from engine.symmetry.base import Symmetry
from engine.symmetry.search import Finding
from pages.ui.discover.fits import is_small, needs_long_search
from pages.ui.shell.jobs import follow, into, is_active, start_job
from pages.ui.shell.state import remembered, workspace
from pages.ui.widgets.text import plain, show_warnings, typeset

_VERDICTS = {
    "supported": (st.success, "check_circle"),
    "contradicted": (st.error, "cancel"),
    "cannot tell": (st.info, "help"),
}


def _answer(
    slot: Slot[Any], action: str, work: Callable[..., Any], material: Material, *symmetry: Symmetry
) -> Any:
    """The answer: at once on small data, or else None until a job has been run."""
    arguments = [material.data, *symmetry, workspace().library(material), open_choices(workspace())]
    if is_small(material) and not (arguments[-1] and needs_long_search(material)):
        return remembered(slot.key, lambda: work(*arguments), f"{action}…")
    if kept := follow(slot):
        return kept.answer
    if not is_active(slot.job_key):
        start = partial(start_job, slot.job_key, action, work, arguments, deliver=into(slot))
        st.button(action, icon=":material/play_arrow:", on_click=start)
    return None


def show_verdict(symmetry: Symmetry, material: Material) -> None:
    slot = check_slot(workspace(), material)
    if verdict := _answer(slot, "Check it against the data", evidence.check, material, symmetry):
        show, icon = _VERDICTS[verdict.status]
        message = f"**{verdict.status.capitalize()}.** {typeset(verdict.explanation)}"
        show(message, icon=f":material/{icon}:")


def search_panel(material: Material) -> None:
    st.caption(
        "This search tries translations, rotations and scalings about any centre, flips, "
        "swaps, time reversals and conserved quantities, and keeps those that explain the data."
    )
    slot = search_slot(workspace(), material)
    findings = _answer(slot, "Search for symmetries", evidence.search, material)
    if findings == []:
        st.info(
            "None found: the data supports no such symmetry with the terms that were tried. "
            "More runs may show one, and **Learn it** looks for nonlinear ones."
        )
    for rank, finding in enumerate(findings or [], start=1):
        _show_finding(rank, finding)


def _show_finding(rank: int, finding: Finding) -> None:
    setup, text = workspace().setup, finding.symmetry.text
    in_use = not setup.use_learned and setup.symmetry == text
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{rank}\\. {plain(finding.description)}:** {plain(text)}", width="stretch")
        st.caption(
            f"{counted(finding.free_parameters, 'free parameter')} · "
            f"evidence {finding.evidence:.1f}",
            width="content",
            help="How strongly the data prefers this symmetry to none (twice the log odds). Above "
            "6 is strong.",
        )
        st.button(
            "In use" if in_use else "Use this",
            key=f"adopt_{rank}",
            type="primary" if rank == 1 else "secondary",
            disabled=in_use,
            on_click=setup.state_symmetry,
            args=(text,),
        )
    show_warnings(finding.symmetry.warnings)
