"""What the upload panels share: the chosen files, the reading options, and the account of both."""

import hashlib
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, fields
from typing import Any, Generic, TypeVar

import psutil
import streamlit as st

from engine.data.readers import NamedBytes
from engine.data.readers.limits import MAX_FILE_BYTES, MEGABYTE
from engine.data.readers.options import FileOptions, TimeOptions
from engine.data.readers.tables import Report
from engine.errors import InputError, counted
from engine.explore.origin import Origin, SourceFile
from pages.ui.shell.state import bound, shown_as
from pages.ui.widgets.text import plain

Data = TypeVar("Data")

_ENTRIES = {entry.name: entry for kind in (FileOptions, TimeOptions) for entry in fields(kind)}
_CHOICE_LABELS = {".": "point", ",": "comma", True: "day first", False: "month first"}
_SHOWN_NOTES = 30
_MEMORY_PER_BYTE = 7


@dataclass(frozen=True)
class Upload(Generic[Data]):
    """`label` is the user's own text. `key` changes with the files and with every option."""

    data: Data
    label: str
    key: str


@dataclass
class Chosen:
    """One panel's draft of an upload. It reaches the workspace only once it has been read.

    `in_use` is the workspace's own origin, from which the draft began.
    """

    in_use: Origin | None = None
    files: list[SourceFile] = field(default_factory=list)
    example: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    roles: list[str] | None = None
    new_names: dict[str, str] = field(default_factory=dict)
    uploader: int = 0
    adding: bool = False
    confirmed: bool = False
    kept: dict[str, tuple[str, Any]] = field(default_factory=dict)

    @property
    def label(self) -> str:
        first, *others = [file.name for file in self.files]
        return f"{first} and {counted(len(others), 'more file')}" if others else first

    @property
    def digest(self) -> str:
        return digest_of(*self.files)

    @property
    def origin(self) -> Origin:
        choices = deepcopy((self.options, self.roles, self.new_names))
        return Origin(tuple(self.files), self.example, *choices)

    @property
    def is_in_use(self) -> bool:
        return self.origin == (self.in_use or Origin())

    def contents(self) -> list[NamedBytes]:
        return [NamedBytes(file.name, file.content.tobytes()) for file in self.files]

    def take(self, files: Sequence[SourceFile], example: str | None = None) -> None:
        """Choices survive adding or removing one of several files, and are dropped for new data."""
        if not any(file in files for file in self.files):
            self.options, self.roles, self.new_names, self.adding = {}, None, {}, False
        if list(files) != self.files:
            self.files, self.kept, self.confirmed = list(files), {}, False
        self.example = example
        self.uploader += 1  # a new key empties the uploader, so that this list is the only one

    def return_to(self, origin: Origin | None) -> None:
        self.in_use, origin = origin, origin or Origin()
        self.take(origin.files, origin.example)
        choices = deepcopy((origin.options, origin.roles, origin.new_names))
        self.options, self.roles, self.new_names = choices

    def last(self, stage: str, key: str, compute: Callable[[], Data]) -> Data:
        """`compute()`, kept until `key` changes. Files are large, so each stage keeps only one."""
        if self.kept.get(stage, ("",))[0] != key:
            self.kept.pop(stage, None)
            if not self.kept:
                self._require_memory()
            with st.spinner("Reading…", show_time=True):
                self.kept[stage] = (key, compute())
        return self.kept[stage][1]

    def _require_memory(self) -> None:
        """On a shared server, one more large file must not bring down everyone's work."""
        needed = _MEMORY_PER_BYTE * sum(len(file.content) for file in self.files)
        if needed > (free := psutil.virtual_memory().available):
            raise InputError(
                f"Reading this takes up to {needed // MEGABYTE:,} MB of memory, and the server has "
                f"{free // MEGABYTE:,} MB free. Use a part of the data, or try again later."
            )


def digest_of(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


def chosen_in(panel: str, in_use: Origin | None) -> Chosen:
    """The panel's draft. It starts again when a reload, Undo or a workspace brings other data."""
    chosen = st.session_state.setdefault(panel, Chosen())
    if chosen.in_use is not in_use:
        chosen.return_to(in_use)
    return chosen


def file_picker(chosen: Chosen, panel: str, label: str, advice: str, several: bool) -> None:
    """An upload replaces the files before it, unless the user has asked to add to them."""
    key = f"{panel}_files_{chosen.uploader}"

    def adopt() -> None:
        given = st.session_state[key]
        uploads = given if several else [given] if given else []
        files = [SourceFile.of(upload.name, upload.getvalue()) for upload in uploads]
        earlier = [file for file in chosen.files if chosen.adding and file not in files]
        if files:
            chosen.take(earlier + files)

    st.file_uploader(
        label,
        help=advice,
        accept_multiple_files=several,
        max_upload_size=MAX_FILE_BYTES // MEGABYTE,
        label_visibility="collapsed" if chosen.files else "visible",
        key=key,
        on_change=adopt,
    )


def file_list(chosen: Chosen, panel: str, several: bool, removed: Callable[[], object]) -> None:
    """The files, each with a way to remove it. Removing a new one brings back those in use.

    `removed` is called when the last file in use is removed.
    """

    def remove(place: int) -> None:
        if others := chosen.files[:place] + chosen.files[place + 1 :]:
            chosen.take(others)
        elif chosen.origin.shares_a_file(chosen.in_use):
            removed()
        else:
            chosen.return_to(chosen.in_use)

    with st.container(horizontal=True, vertical_alignment="center", gap="small"):
        for place, file in enumerate(chosen.files):
            st.button(
                plain(file.name[:60]),
                key=f"{panel}_remove_{place}",
                icon=":material/close:",
                icon_position="right",
                help="Remove this file.",
                on_click=remove,
                args=(place,),
            )
        if chosen.example:
            content, icon = chosen.files[0].content.tobytes(), ":material/download:"
            st.download_button("Download", content, chosen.example, type="tertiary", icon=icon)
        elif several:
            st.toggle("Add the next files as further runs", **bound(chosen, "adding"))


def option_widget(chosen: Chosen, panel: str, name: str, choices: Sequence[Any] = ()) -> None:
    """A widget for one reading option, which is empty while the option is worked out."""
    entry = _ENTRIES[name].metadata

    def store(value: Any) -> None:
        chosen.options[name] = value
        if value in (None, "", []):
            del chosen.options[name]
        if name in ("sheet", "variable", "header", "separator", "states_in"):
            chosen.roles = None

    several = name in ("variable", "missing", "only_runs")
    shown = chosen.options.get(name, [] if several else None)
    label = entry["label"]
    keywords = shown_as(shown, store, f"{panel}_{name}")
    keywords |= {"help": entry["help"], "placeholder": "Automatic"}
    choices = choices or ((True, False) if name == "day_first" else entry["choices"])
    if several:
        st.multiselect(label, choices, accept_new_options=not choices, **keywords)
    elif choices:
        st.selectbox(label, choices, None, lambda c: _CHOICE_LABELS.get(c, c), **keywords)
    elif name == "step":
        st.number_input(label, value=None, step=0.01, format="%g", **keywords)
    elif name == "header":
        st.number_input(label, value=None, min_value=0, step=1, **keywords)
    else:
        st.text_input(label, value=None, **keywords)


def part_widgets(chosen: Chosen, panel: str, report: Report) -> None:
    """The choice of sheet or variable, where a file has several."""
    for name, parts in (("sheet", report.sheets), ("variable", report.variables)):
        if len(parts) > 1:
            with st.container(width=280):
                option_widget(chosen, panel, name, parts)


def further_options(chosen: Chosen, panel: str, names: Sequence[str], failed: bool) -> None:
    expanded = failed or bool(set(names) & set(chosen.options))
    with st.expander("Reading options", expanded), st.container(horizontal=True):
        for name in names:
            with st.container(width=170):
                option_widget(chosen, panel, name)


def show_account(facts: dict[str, str], notes: Sequence[str]) -> None:
    """How the file was read, and what was dropped, repaired or guessed."""
    st.caption(" · ".join(f"**{label}:** {plain(fact)}" for label, fact in facts.items()))
    if notes:
        lines = [f"- {plain(note)}" for note in notes[:_SHOWN_NOTES]]
        if len(notes) > _SHOWN_NOTES:
            lines.append(f"- And {counted(len(notes) - _SHOWN_NOTES, 'more note')}.")
        st.info("\n".join(lines))
