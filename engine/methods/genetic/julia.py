"""The process in which PySR and Julia run: starting it, talking to it, and fetching Julia.

Importing PySR starts Julia, downloads it if it is missing, and can crash beside torch. So it is
imported only in fresh processes, and those are offline unless the user asked for the download.
"""

import importlib.util
import json
import os
import queue
import shutil
import subprocess
import sys
import threading
import weakref
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp
from typing import Any, Literal

from engine.errors import InputError, quoted
from engine.extras import PYSR
from engine.methods.genetic import pysr_worker
from engine.progress import Progress, Reporter, ignore_progress

# It names a program to run, so it is no method setting: those also arrive in links and files.
PYTHON_SETTING = "EQUISCOPE_PYSR_PYTHON"
TESTED_VERSION = "0.16.8"
UNTRIED = (
    f"The PySR engine has been tested with PySR {TESTED_VERSION} only. "
    "With another version, compare its results with the DEAP engine's."
)
PROBE_SECONDS = 180.0  # Julia may compile its packages when first loaded
_DOWNLOAD_SECONDS = 3600.0  # a large download on a slow line
_IDLE_SECONDS = 300.0  # a second search saves minutes of starting, but Julia holds over 1 GB
_ALTERNATIVE = "The DEAP engine works without it."
# As a script, the worker would find this file in place of the package `julia`.
_RUN = "import runpy, sys; runpy.run_path(sys.argv[1], run_name='__main__')"
_ACTIVATE = 'for each in "$CONDA_PREFIX"/etc/conda/activate.d/*.sh; do . "$each"; done; exec "$@"'


@dataclass(frozen=True)
class JuliaStatus:
    state: Literal["ready", "no-pysr", "no-julia", "timed-out"]
    message: str


class NoPySRError(InputError):
    """There is no Python with PySR to start."""


class Worker:
    """A running `pysr_worker`. Its first answer is PySR's version."""

    def __init__(self, offline: bool = True) -> None:
        command, self.environment = _launch(offline)
        self.version: str | None = None
        self.busy = True
        self._answers: queue.Queue[dict[str, Any] | None] = queue.Queue()
        self._chatter: deque[str] = deque(maxlen=6)
        folder = mkdtemp(prefix="equiscope-pysr-")
        self._process = subprocess.Popen(
            [*command, "-c", _RUN, pysr_worker.__file__],
            env=self.environment,
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
        self.close = weakref.finalize(self, _end, self._process, folder)  # also when Python exits
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as lines:
            for line in lines:
                if line.startswith(pysr_worker.MARKER):
                    self._answers.put(json.loads(line.removeprefix(pysr_worker.MARKER)))
                elif line.strip():
                    self._chatter.append(line.strip()[:300])
        self._answers.put(None)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, request: dict[str, Any]) -> None:
        self.busy = True
        with suppress(OSError):  # the next answer says why the worker has ended
            print(json.dumps(request), file=self._process.stdin, flush=True)

    def answer(self, seconds: float) -> dict[str, Any] | None:
        """The next answer, or None if it takes longer. A worker that ended raises its error."""
        try:
            answer = self._answers.get(timeout=seconds)
        except queue.Empty:
            return None
        if answer is not None:
            self.version, self.busy = answer.get("version", self.version), False
            return answer
        said = list(self._chatter) or ["no reason given"]
        if self.version:
            raise InputError(
                f"PySR stopped. Use the DEAP engine, or fix what it reported: {' | '.join(said)}"
            )
        raise InputError(
            f"PySR could not be imported: {said[-1]}. If Julia is missing, press 'Download Julia' "
            'in the search\'s settings, or run python -c "import pysr" once while online. '
            + _ALTERNATIVE
        )


def _end(process: "subprocess.Popen[str]", folder: str) -> None:
    process.kill()
    process.wait()
    with suppress(OSError):
        assert process.stdin is not None
        process.stdin.close()
    shutil.rmtree(folder, ignore_errors=True)


def _launch(offline: bool) -> tuple[list[str], dict[str, str]]:
    """The command that starts the Python with PySR, and its environment."""
    environment = os.environ | {
        "PYTHON_JULIAPKG_OFFLINE": "yes" if offline else "no",
        "JULIA_PKG_OFFLINE": "true" if offline else "false",
        "PYTHONIOENCODING": "utf-8",
    }
    if not (named := os.environ.get(PYTHON_SETTING)):
        importlib.invalidate_caches()  # a job may just have installed it
        if importlib.util.find_spec("pysr") is None:
            remedy = f"It takes {PYSR.size}. Run '{PYSR.command}'."
            raise NoPySRError(f"{PYSR.absence}. {remedy} {_ALTERNATIVE}")
        return [sys.executable], environment
    if (found := shutil.which(Path(named).expanduser())) is None:
        raise NoPySRError(
            f"{PYTHON_SETTING} is {quoted(named, 200)}, which is not a program. Set it to the "
            f"Python that has PySR. {_ALTERNATIVE}"
        )
    python = Path(found).absolute()
    environment["PATH"] = os.pathsep.join([str(python.parent), environment.get("PATH", "")])
    prefix = python.parents[1]
    if any(prefix.glob("etc/conda/activate.d/*.sh")) and shutil.which("bash"):
        # conda's Julia finds its packages only through the variables that activation sets.
        command = ["bash", "-c", _ACTIVATE, "bash", str(python)]
        return command, environment | {"CONDA_PREFIX": str(prefix)}
    return [str(python)], environment


_idle: queue.SimpleQueue[tuple[Worker, threading.Timer]] = queue.SimpleQueue()


@contextmanager
def borrowed_worker() -> Iterator[Worker]:
    """The worker that an earlier search left, or a new one. One that is left busy is ended."""
    worker = None
    with suppress(queue.Empty):
        while worker is None:
            worker, timer = _idle.get_nowait()
            timer.cancel()
            if not worker.alive or worker.environment != _launch(True)[1]:
                worker.close()
                worker = None
    worker = worker or Worker()
    try:
        yield worker
    finally:
        if worker.busy:
            worker.close()
        else:
            timer = threading.Timer(_IDLE_SECONDS, worker.close)
            timer.daemon = True
            timer.start()
            _idle.put((worker, timer))


def julia_status(timeout: float = PROBE_SECONDS, offline: bool = True) -> JuliaStatus:
    """Try to import PySR in a fresh process."""
    try:
        with closing(Worker(offline)) as worker:
            if worker.answer(timeout):
                return JuliaStatus("ready", f"PySR {worker.version} is ready.")
    except InputError as error:
        return JuliaStatus("no-pysr" if isinstance(error, NoPySRError) else "no-julia", str(error))
    late = f"Julia did not start within {timeout:g} s. It may still be compiling, so try again."
    return JuliaStatus("timed-out", f"{late} {_ALTERNATIVE}")


def download_julia(progress: Reporter = ignore_progress) -> JuliaStatus:
    """Let PySR fetch Julia and its packages. Call this only when the user has asked for it."""
    progress(Progress(0.0, "Downloading and compiling, which takes several minutes"))
    if (status := julia_status(_DOWNLOAD_SECONDS, offline=False)).state != "ready":
        raise InputError(f"Julia could not be installed. Check the connection. {status.message}")
    return julia_status()
