#!/usr/bin/env python3
"""Set up .venv, then open Equiscope or test it. Needs only Python's standard library.

python3 run.py [--host HOST] [--port PORT]   open the app
python3 run.py test [PYTEST OPTIONS]         run the tests; with no options, on two workers
python3 run.py setup                         only install
python3 run.py discover FILE ...             any other `equiscope` command
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
OLDEST_PYTHON = (3, 11)
_EQUISCOPE = "import sys; from engine.cli import main; sys.exit(main())"
_TWO_WORKERS = ["-n", "2", "--dist", "loadfile"]


def environment_python(root: Path) -> Path:
    return root / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def succeeds(*command: str | Path) -> bool:
    try:
        return subprocess.run(command, capture_output=True, check=False).returncode == 0
    except OSError:
        return False


def set_up(root: Path) -> Path:
    """Make the environment and install the pins, unless that was finished for these same pins."""
    python, requirements = environment_python(root), root / "requirements.txt"
    stamp = root / ".venv" / "installed-requirements"
    wanted = hashlib.sha256(requirements.read_bytes()).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted and succeeds(python, "-c", ""):
        return python
    if not succeeds(python, "-m", "pip", "--version"):
        if sys.version_info < OLDEST_PYTHON:
            sys.exit(f"Equiscope needs Python 3.11 or newer; this is {sys.version.split()[0]}.")
        print("Making .venv", file=sys.stderr, flush=True)
        if subprocess.call([sys.executable, "-m", "venv", root / ".venv"], stdout=sys.stderr):
            sys.exit("Could not make .venv. On Debian or Ubuntu, install python3-venv and retry.")
    print("Installing packages. The first time takes a few minutes.", file=sys.stderr, flush=True)
    pip = [str(python), "-m", "pip", "install", "--disable-pip-version-check"]
    if subprocess.call([*pip, "-r", str(requirements)], stdout=sys.stderr):
        sys.exit("Installing failed, for the reason above. Check the connection and run it again.")
    stamp.write_text(wanted)
    return python


def command_for(python: Path, arguments: list[str]) -> list[str]:
    if arguments[:1] == ["test"]:
        return [str(python), "-m", "pytest", *(arguments[1:] or _TWO_WORKERS)]
    return [str(python), "-c", _EQUISCOPE, *arguments]


def main(arguments: list[str]) -> int:
    if arguments in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    python = set_up(ROOT)
    if arguments == ["setup"]:
        return 0
    if arguments[:1] == ["test"]:
        os.chdir(ROOT)
        for library in ("OMP", "OPENBLAS"):  # the workers already fill the cores
            os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    paths = filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])
    os.environ["PYTHONPATH"] = os.pathsep.join(paths)
    command = command_for(python, arguments)
    if os.name != "nt":
        os.execv(python, command)  # so that signals reach the app itself
    try:
        return subprocess.call(command)
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
