"""A whole workspace as one file, in the format that docs/workspace-format.md describes."""

import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO

from engine.data.readers.loading import split_options
from engine.data.readers.roles import ROLES
from engine.explore.derived import results_of
from engine.explore.workspace import Workspace
from engine.formulas.fields import time_symbol
from engine.methods.result import Result, Rival
from engine.storage.archive import opened_archive, write_archive
from engine.storage.atomic import replacing
from engine.storage.history_records import history_record, read_history
from engine.storage.snapshots import snapshot
from engine.structures.registry import NO_STRUCTURE, STRUCTURES
from engine.systems.catalogue import SYSTEMS

SUFFIX = ".equiscope"
Studies = Sequence[Mapping[str, bytes]]
"""For each study, its files by name."""


def _member(study: int, name: str) -> str:
    return f"studies/{study}/{name}"


def _write(file: IO[bytes], workspace: Workspace, studies: Studies, history: bool) -> None:
    attachments = {
        _member(number, name): content
        for number, files in enumerate(studies)
        for name, content in files.items()
    }
    contents = {"workspace": workspace, "studies": list(map(list, studies))}
    write_archive(file, contents | (history_record(workspace) if history else {}), attachments)


def workspace_bytes(workspace: Workspace, studies: Studies = ()) -> bytes:
    file = io.BytesIO()
    _write(file, snapshot(workspace), studies, history=False)
    return file.getvalue()


def save_workspace(
    workspace: Workspace,
    path: str | os.PathLike[str],
    studies: Studies = (),
    *,
    history: bool = False,
) -> None:
    """Any earlier file at `path` stays whole until the new one is.

    With `history` the file holds the steps of Undo too, and so also data that was replaced.
    """
    with replacing(Path(path)) as file:
        _write(file, workspace, studies, history)


def read_workspace(source: str | os.PathLike[str] | IO[bytes]) -> tuple[Workspace, Studies]:
    """The workspace and its studies, or an InputError for a damaged or newer file."""
    with opened_archive(
        Path(source) if isinstance(source, str | os.PathLike) else source
    ) as archive:
        workspace: Workspace = archive.value("workspace", Workspace)
        _check(workspace)
        if "parts" in archive:
            workspace.history = read_history(archive, workspace)
        return workspace, [
            {name: archive.attachment(_member(number, name)) for name in names}
            for number, names in enumerate(archive.value("studies", list[list[str]]))
        ]


def open_workspace(source: str | os.PathLike[str] | IO[bytes]) -> Workspace:
    return read_workspace(source)[0]


def _check(workspace: Workspace) -> None:
    """What the types cannot tell, and the pages rely on."""
    if workspace.setup.system not in SYSTEMS:
        raise ValueError("its system is unknown")
    if workspace.setup.structure not in ("", NO_STRUCTURE, *STRUCTURES):
        raise ValueError("its structure is unknown")
    if (origin := workspace.upload_origin) is not None:
        split_options(origin.options | {"step": None})  # a step is unused where time has a column
        if set(origin.roles or ()) - set(ROLES):
            raise ValueError("a column has an unknown role")
    results = list(results_of(workspace))
    for fit in (record for place, _, record in results if place == "fits"):
        if fit.picked is not None and not 0 <= fit.picked < len(fit.result.rivals):
            raise ValueError("a picked model is missing")
        for result in filter(None, (fit.result, fit.refit)):
            _check_result(result)
    for losses in (record for place, _, record in results if place == "losses"):
        if not losses.complete:
            raise ValueError("a part of the comparison of losses is missing")
        for result in losses.results.values():
            _check_result(result)


def _check_result(result: Result) -> None:
    models: list[Result | Rival] = [result, *result.rivals]
    known_names = {*result.variables, time_symbol(result.variables).name}
    for model in models:
        used = {s.name for equation in model.equations for s in equation.free_symbols}
        if len(model.equations) != len(result.names) or used - known_names:
            raise ValueError("a result does not match its states")
        if (known := model.uncertainty) is not None:
            count = len(known.entries)
            shapes = (known.values.shape, known.support.shape, known.covariance.shape)
            if shapes != ((count,), (count,), (count, count)):
                raise ValueError("an uncertainty does not match its model")
