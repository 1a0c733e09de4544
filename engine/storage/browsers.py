"""What a server holds for each browser, so that a reload or a restart loses nothing.

Every tab has its own workspace, in memory and on disk, under the tab's own key.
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
from dataclasses import dataclass, field
from pathlib import Path

from engine.errors import InputError
from engine.explore.workspace import Workspace
from engine.storage.atomic import PARTIAL_SUFFIX, write_error
from engine.storage.quota import make_room, storage_bytes
from engine.storage.snapshots import snapshot, unchanged
from engine.storage.workspace_file import SUFFIX, open_workspace, save_workspace

_UNREADABLE = "unreadable"
_MAX_ERASED = 10_000  # owners remembered as erased: far more than can have a tab open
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
    """`session` shows the tab in a browser. `saved` is the snapshot that is on disk."""

    workspace: Workspace
    session: str = ""
    seen: float = field(default_factory=time.monotonic)
    size: int = 0
    saved: Workspace | None = None
    not_before: float = 0.0
    problem: str = ""


class BrowserStore:
    def __init__(
        self,
        root: Path,
        bounds: Bounds | None = None,
        busy: Callable[[str], object] = lambda _: False,
    ) -> None:
        """`busy(owner)` keeps the work of an owner with jobs under way from being dropped."""
        self.root, self._bounds, self._busy = root, bounds or Bounds(), busy
        self._tabs: OrderedDict[tuple[str, str], _Tab] = OrderedDict()
        self._successors: dict[str, str] = {}
        self._lock, self._writing = threading.RLock(), threading.Lock()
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

    def _path(self, owner: str, tab: str) -> Path:
        return self.root / owner / f"{tab}{SUFFIX}"

    def _keys(self, owner: str) -> list[str]:
        """Those of the owner's tabs, in memory or on disk. The one used last comes last."""
        dated = []
        for path in (self.root / owner).glob(f"*{SUFFIX}"):
            with suppress(OSError):
                dated.append((path.stat().st_mtime_ns, path.stem))
        with self._lock:
            held = [tab for whose, tab in self._tabs if whose == owner]
        return [tab for _, tab in sorted(dated) if tab not in (_UNREADABLE, *held)] + held

    def _find(self, owner: str, tab: str) -> tuple[str, _Tab | None]:
        """That tab, or else the owner's latest, with its key."""
        if not (keys := self._keys(owner)):
            return "", None
        tab = tab if tab in keys else keys[-1]
        if known := self._tabs.get((owner, tab)):
            return tab, known
        path = self._path(owner, tab)
        try:
            workspace = open_workspace(path)
        except InputError as error:
            with suppress(OSError):  # or the next save would overwrite it
                path.replace(path.with_stem(_UNREADABLE))
            raise InputError(f"Your earlier work could not be restored. {error}") from None
        with self._lock:
            read = _Tab(workspace, saved=snapshot(workspace))
            return tab, self._tabs.setdefault((owner, tab), read)

    def recall(self, owner: str, tab: str = "") -> Workspace | None:
        """A copy of that tab's workspace, or else of the owner's latest; None for a newcomer."""
        _, known = self._find(owner, tab)
        return snapshot(known.workspace) if known else None

    def resume(self, owner: str, tab: str, is_open: Callable[[str], bool]) -> tuple[str, Workspace]:
        """The key and the workspace with which a tab goes on. A new tab takes the owner's latest.

        It is the very workspace that jobs deliver to. But if `is_open(session)` says that another
        tab still shows it, it is a copy, and the key is empty.
        """
        tab, known = self._find(owner, tab)
        if known is None:
            return "", Workspace()
        return ("", snapshot(known.workspace)) if is_open(known.session) else (tab, known.workspace)

    def remember(self, owner: str, tab: str, workspace: Workspace, session: str = "") -> None:
        """Note that this tab is in use. Later changes to `workspace` are noticed without a call."""
        with self._lock:
            if owner not in self._successors:
                known = self._tabs[owner, tab] = self._tabs.pop((owner, tab), _Tab(workspace))
                known.workspace, known.session, known.seen = workspace, session, time.monotonic()

    def problem(self, owner: str) -> str:
        """Why the owner's work is not safe on disk, if it is not."""
        with self._lock:
            own = (tab for (whose, _), tab in self._tabs.items() if whose == owner)
            return next((tab.problem for tab in own if tab.problem), "")

    def erase(self, owner: str) -> None:
        """Nothing is stored for this owner again. Its open tabs go on under a `successor`."""
        with self._writing, self._lock:
            for key in [key for key in self._tabs if key[0] == owner]:
                vars(self._tabs.pop(key).workspace).update(vars(Workspace()))
            self._successors.setdefault(owner, new_token())
            if len(self._successors) > _MAX_ERASED:
                del self._successors[next(iter(self._successors))]
            shutil.rmtree(self.root / owner, ignore_errors=True)

    def successor(self, owner: str) -> str:
        """The browser's new token, if this owner's work was erased."""
        return self._successors.get(owner, "")

    def save(self, everything: bool = False) -> None:
        """Write the workspaces that have changed, and then keep within the bounds."""
        with self._writing:
            with self._lock:
                tabs = list(self._tabs.items())
            for key, tab in tabs:
                if everything or time.monotonic() >= tab.not_before:
                    self._save(*key, tab)
            self._release()
            self._sweep()

    def _save(self, owner: str, key: str, tab: _Tab) -> None:
        current, started = snapshot(tab.workspace), time.monotonic()
        path = self._path(owner, key)
        try:
            if not (unchanged(tab.saved, current) and path.exists()):
                if not self.has_room:
                    raise InputError(_FULL)
                self.folder(owner)
                save_workspace(current, path, history=True)
                self._written += path.stat().st_size
                # A large upload is not written again at every move of a slider.
                tab.not_before = started + 20 * (time.monotonic() - started)
            tab.saved, tab.problem, tab.size = current, "", path.stat().st_size
        except Exception as error:  # this thread serves every user, and must outlive one's trouble
            tab.problem = str(error) if isinstance(error, InputError) else f"Not saved: {error}."
            tab.not_before = started + self._bounds.sweep_seconds

    def _owners(self) -> set[str]:
        with self._lock:
            return {owner for owner, _ in self._tabs}

    def _release(self) -> None:
        bounds, now, held = self._bounds, time.monotonic(), 0
        with self._lock:
            latest_first = list(reversed(self._tabs.items()))
        for place, (key, tab) in enumerate(latest_first):
            held += tab.size
            over = place >= bounds.tabs or held > bounds.memory_bytes
            if (place and over or now > tab.seen + bounds.idle_seconds) and not self._busy(key[0]):
                self._save(*key, tab)
                with self._lock:
                    if tab.seen <= now:
                        del self._tabs[key]
        for owner in self._owners():
            for oldest in self._keys(owner)[: -bounds.tabs_per_owner]:
                with self._lock, suppress(OSError):
                    self._tabs.pop((owner, oldest), None)
                    self._path(owner, oldest).unlink()

    def _sweep(self) -> None:
        try:
            limit = storage_bytes()
        except InputError as error:
            for tab in list(self._tabs.values()):
                tab.problem = str(error)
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
        for owner in self._owners():
            with suppress(OSError):
                os.utime(self.root / owner)
        busy = {path.name for path in self.root.glob("*/") if self._busy(path.name)}
        self.has_room = make_room(self.root, limit, busy | self._owners())

    def keep_saving(self) -> None:
        """Save in the background from now on, and a last time when the process ends."""

        def loop() -> None:
            while True:
                time.sleep(self._bounds.save_seconds)
                self.save()

        threading.Thread(target=loop, daemon=True).start()
        atexit.register(self.save, everything=True)
