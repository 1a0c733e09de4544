"""Work for the tests to hand to workers, which import this module by name."""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

from engine.errors import InputError
from engine.progress import Progress


def count(steps, progress, pause=0.0):
    print("libraries print things")
    for step in range(steps):
        progress(Progress(step / steps, "Counting", {"step": step}, partial=step))
        time.sleep(pause)
    return steps, psutil.Process().nice()


def session_and_priority(progress):
    """Such as "/autogroup-7 nice 0", or empty in the session that the machine booted with."""
    return Path("/proc/self/autogroup").read_text().strip()


def spin_with_child(progress):
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"], process_group=0)
    progress(Progress(0.5, partial=[os.getpid(), child.pid]))
    return pow(7, 7**9) > 0  # one long call that never lets another thread run


def fail(how, progress):
    if how == "input":
        raise InputError("The noise is too high. Lower it.")
    if how == "crash":
        if hasattr(os, "fork") and os.fork() == 0:
            time.sleep(60)
        os._exit(7)
    return 1 / 0
