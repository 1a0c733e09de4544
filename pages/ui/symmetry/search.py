"""What the data says about symmetry: a search for one, and a check of the one that is stated."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from engine.errors import counted
from engine.explore import evidence
from engine.explore.material import Material, digest
from engine.symmetry.base import Symmetry
from engine.symmetry.search import Finding
from pages.ui.discover.fits import is_small
from pages.ui.shell.jobs import is_active, show_job, start_job
from pages.ui.shell.state import remembered, workspace
from pages.ui.widgets.text import plain, show_warnings

_VERDICTS = {
    "supported": (st.success, "check_circle"),
    "contradicted": (st.error, "cancel"),
    "cannot tell": (st.info, "help"),
}
# By the workspace's field that keeps the answer: the button's words, the work, and the record.
_QUESTIONS: dict[str, tuple[str, Callable[..., Any], type]] = {
    "search": ("Search for symmetries", evidence.search, evidence.SearchAnswer),
    "check": ("Check it against the data", evidence.check, evidence.CheckAnswer),
}


def _answer(question: str, material: Material, *symmetry: Symmetry) -> Any:
    """The answer: at once on small data, or else None until a job has been run."""
    action, function, record = _QUESTIONS[question]
    space = workspace()
    stated = space.symmetry_key if symmetry else ""
    key = digest(action, material.key, space.setup.library_options(), space.setup.order, stated)
    arguments = [material.data, *symmetry, space.library(material)]
    if is_small(material):
        return remembered(key, lambda: function(*arguments), f"{action}…")
    if job := show_job(action):
        setattr(space, question, record(job.context, job.answer))
    if (kept := getattr(space, question)) and kept.key == key:
        return kept.answer
    if not is_active(action):
        job_of = {"args": (action, action, function, arguments), "kwargs": {"context": key}}
        st.button(action, icon=":material/play_arrow:", on_click=start_job, **job_of)  # type: ignore[arg-type]
    return None


def show_verdict(symmetry: Symmetry, material: Material) -> None:
    if verdict := _answer("check", material, symmetry):
        show, icon = _VERDICTS[verdict.status]
        message = f"**{verdict.status.capitalize()}.** {plain(verdict.explanation)}"
        show(message, icon=f":material/{icon}:")


def search_panel(material: Material) -> None:
    st.caption(
        "Our own search. It tries scalings, rotations, other linear generators, sign flips and "
        "swaps, and keeps those that explain the data better than no symmetry does."
    )
    findings = _answer("search", material)
    if findings == []:
        st.info(
            "None found: the data supports no linear symmetry in this library. "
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
            help="Twice the log odds against the best model without this symmetry. "
            "Above 6 is strong.",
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
