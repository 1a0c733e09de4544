"""Starting a worker, talking to it and ending it, on Linux, macOS and Windows."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import psutil

from engine.jobs import guardian
from engine.jobs.messages import receive, send

# The scheduler gives a job one core, so its numerical libraries must not take the rest.
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_LOG_TAIL_BYTES = 4000  # holds a traceback
# Beside a busy program this still gets a tenth of a core. At 19 it would get a seventieth.
_LOWEST_NICENESS = 10
_SAMPLE_SECONDS = 3.0  # long enough to even out the start of a process


class WorkerProcess:
    """A worker and its guardian. Leaving the `with` block ends both."""

    def __init__(self, lowest_priority: bool) -> None:
        environment = {
            **os.environ,
            **dict.fromkeys(_THREAD_VARIABLES, "1"),
            "PYTHONPATH": os.pathsep.join(entry or "." for entry in map(str, sys.path)),
        }
        self._ending, self._ended = threading.Lock(), False
        self._sampled, self._used, self._share = time.monotonic(), 0.0, 1.0
        # Linux shares the processor equally between sessions before it looks at priorities. To give
        # way to a browser on this machine too, a worker needs a session with a priority of its own.
        own_session = lowest_priority and os.access("/proc/self/autogroup", os.W_OK)
        with ExitStack() as resources:
            # A worker that is killed cannot remove its temporary files.
            scratch = tempfile.TemporaryDirectory(prefix="equiscope-", ignore_cleanup_errors=True)
            environment["TMPDIR"] = resources.enter_context(scratch)
            self._log = resources.enter_context(tempfile.TemporaryFile())
            self._worker = resources.enter_context(
                self._python(
                    ["-c", "from engine.jobs.worker import main; main()"],
                    stdout=subprocess.PIPE,
                    env=environment,
                    start_new_session=own_session,
                )
            )
            self._handle = psutil.Process(self._worker.pid)
            resources.callback(self.end)
            _lower_priority(self._handle, lowest_priority)
            if own_session:
                _lower_session_priority(self._worker.pid)
            watcher = resources.enter_context(
                self._python(
                    [guardian.__file__, str(self._worker.pid)],
                    stdout=subprocess.DEVNULL,
                    env=environment,
                )
            )
            resources.callback(watcher.kill)
            self._resources = resources.pop_all()
        threading.Thread(target=self._sweep_after_exit, daemon=True).start()

    def _python(self, arguments: list[str], **options: Any) -> "subprocess.Popen[bytes]":
        # A group of its own, so that Ctrl-C reaches only the app.
        if sys.platform == "win32":
            options["creationflags"] = subprocess.CREATE_NO_WINDOW
        elif not options.get("start_new_session"):
            options["process_group"] = 0
        command = [sys.executable, "-P", *arguments]
        return subprocess.Popen(command, stdin=subprocess.PIPE, stderr=self._log, **options)

    def _sweep_after_exit(self) -> None:
        """Forked children of a dead worker would keep its pipe open, and the job would hang."""
        self._worker.wait()
        self.end()

    def run(self, task: bytes) -> None:
        assert self._worker.stdin is not None
        # A worker that is already dead shows as the end of its messages.
        with suppress(OSError), self._worker.stdin as pipe:
            send(pipe, task)

    def messages(self) -> Iterator[bytes]:
        assert self._worker.stdout is not None
        while (packed := receive(self._worker.stdout)) is not None:
            yield packed

    def exit_code(self, patience: float) -> int | None:
        with suppress(subprocess.TimeoutExpired):
            self._worker.wait(patience)
        return self._worker.returncode

    def processor_share(self) -> float:
        """How many cores the worker and its children have had, over the last few seconds."""
        if (elapsed := time.monotonic() - self._sampled) > _SAMPLE_SECONDS:
            with suppress(psutil.Error):
                family = [self._handle, *self._handle.children(recursive=True)]
                used = sum(sum(member.cpu_times()[:4]) for member in family)
                self._share = (used - self._used) / elapsed
                self._sampled, self._used = time.monotonic(), used
        return self._share

    def last_output(self) -> str:
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - _LOG_TAIL_BYTES))
        return self._log.read().decode(errors="replace")

    def end(self) -> None:
        with self._ending:
            if not self._ended:
                guardian.end_family(self._handle)
                self._ended = True

    def __enter__(self) -> "WorkerProcess":
        return self

    def __exit__(self, *_: object) -> None:
        self.end()
        self._resources.close()


def _lower_priority(worker: psutil.Process, lowest: bool) -> None:
    with suppress(psutil.Error):
        if sys.platform == "win32":
            worker.nice(
                psutil.IDLE_PRIORITY_CLASS if lowest else psutil.BELOW_NORMAL_PRIORITY_CLASS
            )
        else:
            worker.nice(min(19, worker.nice() + (_LOWEST_NICENESS if lowest else 5)))


def _lower_session_priority(leader: int) -> None:
    for _ in range(5):
        with suppress(OSError):
            Path(f"/proc/{leader}/autogroup").write_text(str(_LOWEST_NICENESS))
            return
        time.sleep(0.1)  # the kernel takes ten such requests a second
