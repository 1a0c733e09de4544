"""Ends a worker and all that it started.

Run as a script beside each worker, it does so when its standard input closes, which the system
sees to even if the app is killed. A thread in the worker could not: compiled code may never let
it run. It imports nothing of the engine, so it starts at once and stays small.
"""

import os
import signal
import sys
import time
from contextlib import suppress

import psutil

_GRACE_SECONDS = 0.2  # for children to end by themselves before they are killed


def end_family(worker: psutil.Process) -> None:
    family = [worker]
    with suppress(psutil.Error):
        worker.suspend()  # so that it starts nothing more while we look
        family += worker.children(recursive=True)
    # Asking first lets a pool's resource tracker release its semaphores.
    for member in family:
        with suppress(psutil.Error):
            member.terminate()
    with suppress(psutil.Error):
        worker.kill()
    if len(family) > 1:
        time.sleep(_GRACE_SECONDS)
    for member in family:
        with suppress(psutil.Error):
            member.kill()
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(worker.pid, signal.SIGKILL)  # orphans of a worker that crashed


if __name__ == "__main__":
    with suppress(psutil.NoSuchProcess):
        watched = psutil.Process(int(sys.argv[1]))
        sys.stdin.buffer.read()
        end_family(watched)
