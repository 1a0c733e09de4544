"""A study's folder: `study.json` with its settings and versions, and `trials.csv`."""

import json
import os
import platform
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import IO, Any

from filelock import FileLock, Timeout

from engine.errors import InputError, listed, quoted
from engine.storage.atomic import replacing, write_error
from engine.storage.records import decode, encode
from engine.studies.outcome import Outcome, header_line, line_outcome, outcome_line
from engine.studies.plan import Plan

FORMAT = "equiscope-study"
VERSION = 3
SETTINGS_FILE = "study.json"
TRIALS_FILE = "trials.csv"
_PACKAGES = ("equiscope", "numpy", "scipy", "sympy", "torch", "deap")
_SYNC_SECONDS = 1.0  # the most that a power cut loses; syncing every line would be slow
_NEW_DEFAULTS = (("open_library", False), ("families", None), ("share", 1.0), ("verdicts", True))


def versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "platform": platform.platform()}
    for package in _PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "not installed as a package"
    return found


def plan_record(plan: Plan) -> dict[str, Any]:
    return encode(plan, {})


def identity(plan: Plan) -> dict[str, Any]:
    """The settings that results depend on. An upload is known by its content, not its name.

    What older versions lacked is left out at its default, since a shelf names folders by this.
    """
    record = plan_record(replace(plan, system="") if plan.source == "upload" else plan)
    record["methods"] = list(map(_without_new_defaults, record["methods"]))
    return _without_new_defaults(record)


def _without_new_defaults(record: dict[str, Any]) -> dict[str, Any]:
    return dict(entry for entry in record.items() if entry not in _NEW_DEFAULTS)


def _has_trust(path: Path) -> bool:
    """A `trials.csv` that version 1 began goes on without that column."""
    with suppress(FileNotFoundError), path.open("rb") as file:
        return not file.readline().endswith((b",trees\n", b",trees\r\n"))
    return True


class StudyFolder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.settings_path = self.path / SETTINGS_FILE
        self.trials_path = self.path / TRIALS_FILE

    def plan(self) -> Plan:
        return self._read()[0]

    def _read(self) -> tuple[Plan, list[dict[str, str]]]:
        try:
            record = json.loads(self.settings_path.read_bytes())
            if record["format"] != FORMAT:
                raise ValueError
            if record["version"] <= VERSION:
                used = decode(list[dict[str, str]], record["versions"])
                return decode(Plan, record["settings"]), used
        except (OSError, ValueError, TypeError, KeyError, RecursionError):
            raise InputError(
                f"{quoted(self.settings_path, 200)} is missing or damaged, so the trials beside it "
                "cannot be told from another study's. Restore it, or choose another folder."
            ) from None
        raise InputError(
            f"The study in {quoted(self.path, 200)} was made by a newer Equiscope. Update this one."
        )

    def as_begun(self, plan: Plan) -> Plan:
        """`plan`, or this folder's if an earlier release made that of the same request.

        Its Auto had a closed library, and its presets may have had fewer methods.
        """
        if not self.settings_path.exists():
            return plan
        saved = self.plan()
        keys = {contender.key for contender in saved.methods}
        methods = tuple(c for c in plan.methods if c.key in keys or not plan.preset)
        earlier = replace(plan, open_library=False, methods=methods)
        return earlier if identity(earlier) == identity(saved) else plan

    def claim(self, plan: Plan) -> list[str]:
        """Make this the folder of `plan`, or refuse if it is another's. Returns any warnings."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise write_error(self.path, error) from None
        used: list[dict[str, str]] = []
        if self.settings_path.exists() or self.trials_path.exists():
            saved, used = self._read()
            before, now = identity(saved), identity(plan)
            if changed := [name for name in now | before if now.get(name) != before.get(name)]:
                raise InputError(
                    f"{quoted(self.path, 200)} holds a study with different settings: "
                    f"{listed(changed)}. Repeat those in its {self.settings_path.name} to resume "
                    "it, or choose another folder."
                )
        if (current := versions()) not in used:
            used.append(current)
            record = {"format": FORMAT, "version": VERSION, "settings": plan_record(plan)}
            with replacing(self.settings_path) as file:
                file.write(json.dumps(record | {"versions": used}, indent=2).encode())
        mixed = f"These trials were run with different versions; {SETTINGS_FILE} lists them."
        return [mixed] if len(used) > 1 else []

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system releases the lock however this process ends."""
        lock = FileLock(self.path / ".lock", blocking=False)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError(
                f"A study is running in {quoted(self.path, 200)}. Wait for it, or stop it."
            ) from None
        except OSError as error:
            raise write_error(self.path, error) from None
        try:
            yield
        finally:
            lock.release()

    def lines(self, start: int = 0) -> Iterator[tuple[int, bytes]]:
        """The whole lines after the header from byte `start` on, each with where it ends."""
        with suppress(FileNotFoundError), self.trials_path.open("rb") as file:
            file.seek(start)
            for line in file:
                first, start = start == 0, start + len(line)
                if line.endswith(b"\n") and not first and line.strip():
                    yield start, line

    @cached_property
    def _with_trust(self) -> bool:
        return _has_trust(self.trials_path)

    def outcome(self, plan: Plan, line: bytes) -> Outcome:
        try:
            return line_outcome(line, len(plan.truth), self._with_trust)
        except (ValueError, TypeError, RecursionError):
            raise self.damage(line) from None

    def damage(self, line: bytes) -> InputError:
        return InputError(
            f"{quoted(self.trials_path, 200)} has a damaged line, which begins "
            f"{quoted(line.decode(errors='replace'), 40)}. Delete that line, and its trial will "
            "be run again."
        )

    @contextmanager
    def log(self, plan: Plan) -> Iterator["TrialLog"]:
        try:
            file = self.trials_path.open("a+b", buffering=0)
        except OSError as error:
            raise write_error(self.trials_path, error) from None
        with file:
            log = TrialLog(self.trials_path, file, len(plan.truth))
            try:
                yield log
            finally:
                with suppress(OSError):
                    os.fsync(file.fileno())


class TrialLog:
    """Appends whole lines only: one that a kill or a full disk cut short is taken back."""

    def __init__(self, path: Path, file: IO[bytes], equations: int) -> None:
        self._path, self._file, self._equations = path, file, equations
        self._synced = time.monotonic()
        self._end = self._last_line_end()
        file.truncate(self._end)
        if self._end == 0:
            self._write(header_line(equations))
        self._with_trust = _has_trust(path)

    def _last_line_end(self) -> int:
        end = self._file.seek(0, os.SEEK_END)
        while end > 0:
            start = self._file.seek(max(0, end - 2**16))
            if (place := self._file.read(end - start).rfind(b"\n")) >= 0:
                return start + place + 1
            end = start
        return 0

    def append(self, outcomes: Sequence[Outcome]) -> None:
        lines = (outcome_line(each, self._equations, self._with_trust) for each in outcomes)
        self._write(b"".join(lines))

    def _write(self, content: bytes) -> None:
        try:
            written = 0
            while written < len(content):
                written += self._file.write(content[written:])
            self._end += written
            if time.monotonic() > self._synced + _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            with suppress(OSError):
                self._file.truncate(self._end)
            raise write_error(self._path, error) from None
