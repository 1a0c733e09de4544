"""What a server holds for each browser, so that a reload or a restart loses nothing.

Every tab has its own workspace in memory. That of the browser's latest tab is also kept on disk.
"""

import atexit
import hashlib
import os
import re
import secrets
import shutil
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from engine.errors import InputError
from engine.explore.workspace import Workspace
from engine.storage.atomic import PARTIAL_SUFFIX, write_error
from engine.storage.quota import make_room, storage_bytes
from engine.storage.snapshots import snapshot, unchanged
from engine.storage.workspace_file import SUFFIX, open_workspace, save_workspace

_FILE = f"workspace{SUFFIX}"
_FULL = "The server's storage is full, so your work is not kept there. Save it as a file."


def new_token() -> str:
    return secrets.token_hex(24)


def is_token(text: object) -> bool:
    return isinstance(text, str) and re.fullmatch("[0-9a-f]{48}", text) is not None


def owner_of(token: str) -> str:
    """Names a user's folder and jobs, and does not give the token away."""
    return hashlib.sha256(token.encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Bounds:
    """On what stays in memory once its tab is closed, and on how often it is written."""

    tabs_per_owner: int = 12
    tabs: int = 400
    memory_bytes: float = 2e9
    idle_seconds: float = 3600
    save_seconds: float = 2.0
    sweep_seconds: float = 60


@dataclass
class _Tab:
    workspace: Workspace
    seen: float
    size: int = 0


@dataclass
class _Saved:
    workspace: Workspace | None = None
    not_before: float = 0.0
    problem: str = ""


class BrowserStore:
    def __init__(
        self,
        root: Path,
        bounds: Bounds | None = None,
        busy: Callable[[str], object] = lambda _: False,
    ) -> None:
        """`busy(owner)` keeps a folder that is in use from being dropped to make room."""
        self.root, self._bounds, self._busy = root, bounds or Bounds(), busy
        self._tabs: OrderedDict[tuple[str, str], _Tab] = OrderedDict()
        self._saved: dict[str, _Saved] = {}
        self._lock, self._writing = threading.Lock(), threading.Lock()
        self._swept, self._written, self.has_room = float("-inf"), 0, True

    def folder(self, owner: str) -> Path:
        """The owner's own, which other accounts on this machine cannot read."""
        folder = self.root / owner
        try:
            self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
            folder.mkdir(exist_ok=True)
        except OSError as error:
            raise write_error(self.root, error) from None
        return folder

    def recall(self, owner: str, tab: str = "") -> Workspace | None:
        """A copy of that tab's workspace, or else of the owner's latest; None for a newcomer."""
        with self._lock:
            known = self._tabs.get((owner, tab)) or self._latest().get(owner)
        if known is not None:
            return snapshot(known.workspace)
        path = self.root / owner / _FILE
        if not path.exists():
            return None
        try:
            return open_workspace(path)
        except InputError as error:
            with suppress(OSError):  # or the next save would overwrite it
                path.replace(path.with_stem("unreadable"))
            raise InputError(f"Your earlier work could not be restored. {error}") from None

    def remember(self, owner: str, tab: str, workspace: Workspace) -> None:
        """Note that this tab is in use. Later changes to `workspace` are noticed without a call."""
        with self._lock:
            before = self._tabs.pop((owner, tab), None)
            self._tabs[owner, tab] = _Tab(workspace, time.monotonic(), before.size if before else 0)
            own = [key for key in self._tabs if key[0] == owner]
            for key in own[: -self._bounds.tabs_per_owner]:
                del self._tabs[key]

    def problem(self, owner: str) -> str:
        """Why the owner's work is not safe on disk, if it is not."""
        return self._saved.get(owner, _Saved()).problem

    def erase(self, owner: str) -> None:
        with self._writing, self._lock:
            for key in [key for key in self._tabs if key[0] == owner]:
                del self._tabs[key]
            self._saved.pop(owner, None)
            shutil.rmtree(self.root / owner, ignore_errors=True)

    def _latest(self) -> dict[str, _Tab]:
        return {owner: tab for (owner, _), tab in self._tabs.items()}

    def save(self, everything: bool = False) -> None:
        """Write the workspaces that have changed, and then keep within the bounds."""
        with self._writing:
            with self._lock:
                latest = self._latest()
            for owner, tab in latest.items():
                saved = self._saved.setdefault(owner, _Saved())
                if everything or time.monotonic() >= saved.not_before:
                    self._save(owner, tab, saved)
            self._release()
            self._sweep()

    def _save(self, owner: str, tab: _Tab, saved: _Saved) -> None:
        current, started = snapshot(tab.workspace), time.monotonic()
        path = self.root / owner / _FILE
        try:
            if not (unchanged(saved.workspace, current) and path.exists()):
                if not self.has_room:
                    raise InputError(_FULL)
                save_workspace(current, self.folder(owner) / _FILE)
                self._written += path.stat().st_size
                # A large upload is not written again at every move of a slider.
                saved.not_before = started + 20 * (time.monotonic() - started)
            saved.workspace, saved.problem, tab.size = current, "", path.stat().st_size
        except Exception as error:  # this thread serves every user, and must outlive one's trouble
            saved.problem = str(error) if isinstance(error, InputError) else f"Not saved: {error}."
            saved.not_before = started + self._bounds.sweep_seconds

    def _release(self) -> None:
        bounds, now, held = self._bounds, time.monotonic(), 0
        dropped: dict[str, _Tab] = {}
        with self._lock:
            for place, key in enumerate(list(reversed(self._tabs))):
                tab = self._tabs[key]
                held += tab.size
                over = place >= bounds.tabs or held > bounds.memory_bytes
                if place and over or now > tab.seen + bounds.idle_seconds:
                    dropped.setdefault(key[0], self._tabs.pop(key))
            gone = self._saved.keys() - self._latest().keys()
        for owner in gone:
            saved = self._saved.pop(owner)
            if owner in dropped:
                self._save(owner, dropped[owner], saved)

    def _sweep(self) -> None:
        try:
            limit = storage_bytes()
        except InputError as error:
            for saved in self._saved.values():
                saved.problem = str(error)
            return
        if (
            time.monotonic() < self._swept + self._bounds.sweep_seconds
            and self._written < limit / 20
        ):
            return
        self._swept, self._written = time.monotonic(), 0
        for leftover in self.root.glob(f"*/.*{PARTIAL_SUFFIX}"):  # of a server that was killed
            with suppress(OSError):
                if leftover.stat().st_mtime < time.time() - self._bounds.idle_seconds:
                    leftover.unlink()
        for owner in self._saved:
            with suppress(OSError):
                os.utime(self.root / owner)
        busy = {path.name for path in self.root.glob("*/") if self._busy(path.name)}
        self.has_room = make_room(self.root, limit, busy | self._saved.keys())

    def keep_saving(self) -> None:
        """Save in the background from now on, and a last time when the process ends."""

        def loop() -> None:
            while True:
                time.sleep(self._bounds.save_seconds)
                self.save()

        threading.Thread(target=loop, daemon=True).start()
        atexit.register(self.save, everything=True)
