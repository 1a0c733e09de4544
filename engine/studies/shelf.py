"""One user's studies on a server: a bounded number of folders, named by their settings."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from engine.data.trajectories import Trajectories
from engine.errors import InputError
from engine.storage.archive import opened_archive, write_archive
from engine.storage.atomic import replacing, write_error
from engine.storage.quota import folder_bytes
from engine.studies.folder import SETTINGS_FILE, TRIALS_FILE, StudyFolder, identity
from engine.studies.plan import Plan, checked_plan
from engine.studies.summary import Summary

# One user's fair part of a shared server, and what a page can still redraw at once.
MAX_STUDIES = 20
MAX_BYTES = 2**30
MAX_FITS = 50_000
MAX_CELLS = 300
DATA_FILE = "data.zip"
FILES = (SETTINGS_FILE, TRIALS_FILE, DATA_FILE)

StudyFiles = Mapping[str, bytes]
"""The content of each of a study's `FILES` that exists."""


def stored_data(folder: StudyFolder) -> Trajectories | None:
    """The upload that a study resamples, which it keeps in case the user moves on to another."""
    if folder.plan().source != "upload":
        return None
    with opened_archive(folder.path / DATA_FILE) as archive:
        return archive.value("data", Trajectories)


def require_small(plan: Plan) -> None:
    if len(plan.methods) * len(plan.conditions) > MAX_CELLS:
        raise InputError(
            f"The app runs up to {MAX_CELLS} combinations of method, noise and amount of data. "
            "Use fewer values, or the command `equiscope study`."
        )
    if plan.fit_count > MAX_FITS:
        raise InputError(
            f"That is {plan.fit_count:,} fits, and the app runs up to {MAX_FITS:,}. Use fewer "
            "trials, or the command `equiscope study`."
        )


class Shelf:
    def __init__(self, path: Path) -> None:
        self.path = path

    def folders(self) -> list[StudyFolder]:
        """The newest first."""
        dated = []
        for settings in self.path.glob(f"[0-9a-f]*/{SETTINGS_FILE}"):
            with suppress(OSError):  # another tab may be deleting it
                dated.append((settings.stat().st_mtime_ns, settings.parent))
        return [StudyFolder(path) for _, path in sorted(dated, reverse=True)]

    def place(self, plan: Plan) -> StudyFolder:
        """Where that study is, or would be."""
        settings = json.dumps(identity(plan), sort_keys=True)
        return StudyFolder(self.path / hashlib.sha256(settings.encode()).hexdigest()[:16])

    def add(self, plan: Plan, data: Trajectories | None = None) -> StudyFolder:
        """Make room by dropping the oldest studies. Trials that it already has are kept."""
        require_small(plan)
        folder = self.place(plan)
        folder.claim(plan)
        if data is not None and not (folder.path / DATA_FILE).exists():
            with replacing(folder.path / DATA_FILE) as file:
                write_archive(file, {"data": data})
        folder.settings_path.touch()
        self._trim()
        return folder

    def remove(self, folder: StudyFolder) -> None:
        shutil.rmtree(folder.path, ignore_errors=True)

    def _trim(self, keep: Path | None = None) -> None:
        held = 0
        for place, folder in enumerate(self.folders()):
            held += folder_bytes(folder.path)
            if place and (place >= MAX_STUDIES or held > MAX_BYTES) and folder.path != keep:
                self.remove(folder)

    def export(self) -> list[StudyFiles]:
        """The oldest first. A running study is copied up to its last whole trial."""
        studies: list[StudyFiles] = []
        for folder in reversed(self.folders()):
            paths = (folder.path / name for name in FILES)
            files = {path.name: path.read_bytes() for path in paths if path.exists()}
            if trials := files.get(TRIALS_FILE):
                files[TRIALS_FILE] = trials[: trials.rfind(b"\n") + 1]
            studies.append(files)
        return studies

    def adopt(self, studies: Sequence[StudyFiles], running: Path | None = None) -> None:
        """Add all the studies of a workspace file, or none. Of two copies the longer is kept."""
        if not studies:
            return
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".", dir=self.path) as scratch:
                found = [_unpack(f, Path(scratch, str(n))) for n, f in enumerate(studies)]
                for summary in found:
                    self._move_in(summary, running)
        except OSError as error:
            raise write_error(self.path, error) from None
        self._trim(keep=running)

    def _move_in(self, summary: Summary, running: Path | None) -> None:
        target = self.place(summary.plan)
        if target.path == running:
            return
        with suppress(InputError):
            if Summary(target).count >= summary.count:
                return
        self.remove(target)
        summary.folder.path.replace(target.path)
        target.settings_path.touch()


def _unpack(files: StudyFiles, path: Path) -> Summary:
    path.mkdir()
    for name in files.keys() & FILES:
        (path / name).write_bytes(files[name])
    folder = StudyFolder(path)
    try:
        require_small(checked_plan(folder.plan()))
        stored_data(folder)
        return Summary(folder)
    except InputError:
        raise InputError(
            "A study in this workspace is damaged, or needs a newer Equiscope. Update Equiscope, "
            "or choose another file."
        ) from None
