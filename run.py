#!/usr/bin/env python3
"""Set up .venv, then open Equiscope or test it. Needs only Python's standard library.

python3 run.py [--host HOST] [--port PORT]   open the app; torch and PySR come when first wanted
python3 run.py test [PYTEST OPTIONS]         run the tests; with no options, on two workers
python3 run.py setup [torch] [pysr]          only install: everything, or the app and what is named
python3 run.py discover FILE ...             any other `equiscope` command
"""

from __future__ import annotations

import hashlib
import os
import platform
import re
import subprocess
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parent
OLDEST_PYTHON = (3, 11)
GROUPS = ("app", "torch", "pysr", "tests")
OPTIONAL = ("torch", "pysr")
# Often the last to be built for a new Python, and needed for one kind of file alone.
DISPENSABLE = {"h5py": "HDF5 and MATLAB 7.3 files"}
_EQUISCOPE = "import sys; from engine.cli import main; sys.exit(main())"
_ARE_INSTALLED = "import sys, importlib.metadata as m; [m.distribution(n) for n in sys.argv[1:]]"
_TWO_WORKERS = ["-n", "2", "--dist", "loadfile"]
# Building from source needs compilers, and takes hours where it works.
_PIP = ["-m", "pip", "install", "--disable-pip-version-check", "--only-binary=:all:"]
# Not 404: that is how one index of several says that it lacks a package.
_REFUSAL = r"\b(?!404)([45]\d\d) (?:Client Error|Server Error|error responses)"
# In this order: without a network, pip too ends by saying that it found no version.
_CAUSES = {
    "No space left|not enough space|quota exceeded": "the disk is full. Free some space",
    "Permission denied|Access is denied|Read-only": "a folder cannot be written. Check its rights",
    "CERTIFICATE_VERIFY_FAILED": "pip does not trust the server. Check PIP_CERT and the clock",
    "ConnectionError|ConnectTimeout|ProxyError|timed out|Max retries|Connection broken": (
        "the packages cannot be reached. Check the connection"
    ),
}


class InstallError(Exception):
    """The message names the cause and the remedy."""


class NoWheelError(InstallError):
    """No build of a package suits this Python on this machine."""

    def __init__(self, package: str) -> None:
        self.package = package
        machine = f"{platform.system()} {platform.machine()}"
        # Streamlit needs pyarrow, which has no native build there.
        other = "Python for x64" if machine == "Windows ARM64" else "another Python"
        super().__init__(
            f"pip finds no build of {package} for this Python on {machine}. "
            f"Try {other}; 3.11 is tested."
        )


def say(words: str) -> None:
    print(words, file=sys.stderr, flush=True)


def environment_python(root: Path) -> Path:
    return root / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def succeeds(*command: str | Path) -> bool:
    try:
        return subprocess.run(command, capture_output=True, check=False).returncode == 0
    except OSError:
        return False


def pins_of(root: Path, group: str) -> dict[str, str]:
    """The lines below `# [group]` in requirements.txt, by package."""
    text = (root / "requirements.txt").read_text(encoding="utf-8")
    section = text.partition(f"# [{group}]")[2].partition("# [")[0]
    return {match[1]: match[0] for match in re.finditer(r"(?m)^([\w-]+)==\S+", section)}


def ranges_of(root: Path, names: Sequence[str]) -> list[str]:
    """The packages' entries in pyproject.toml, with their conditions for pip to judge."""
    text = (root / "pyproject.toml").read_text(encoding="utf-8").partition("[project]")[2]
    entries = re.findall(r'"([\w-]+)(?:\[\w+\])?(>=[^"]+)', text)
    ranges = [name + limits for name, limits in dict.fromkeys(entries) if name in names]
    return ranges + [name for name in names if name not in dict(entries)]


def pip_install(python: Path, requirements: Sequence[str]) -> None:
    with TemporaryDirectory() as folder:
        log, lines = Path(folder, "pip.log"), []
        command = [str(python), *_PIP, "--log", str(log), *requirements]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
        ) as pip:
            for line in pip.stdout or ():
                lines.append(line.rstrip())
                if not line.startswith("Requirement already"):
                    say(lines[-1])
        if pip.returncode:
            # Only its log says that an index refused. On screen, pip just finds no version.
            logged = log.read_text(encoding="utf-8", errors="replace") if log.exists() else ""
            raise failure_in([*re.findall("Could not fetch URL .*", logged), *lines])


def failure_in(lines: Sequence[str]) -> InstallError:
    output = "\n".join(lines)
    # A list of versions shows that the connection works, whatever was retried on the way.
    answered = re.search(r"from versions: \d", output)
    if (refusal := re.search(_REFUSAL, output)) and not answered:
        return InstallError(
            f"Installing failed: the package index answered with the HTTP error {refusal[1]}. "
            "Check pip's index, proxy and password, or try again later."
        )
    for signs, cause in _CAUSES.items():
        if re.search(signs, output) and not answered:
            return InstallError(f"Installing failed: {cause}, and try again.")
    if lacking := re.search(r"(?:distribution found for|ERROR: Cannot install) ([\w-]+)", output):
        return NoWheelError(lacking[1])
    errors = [line for line in lines if line.startswith("ERROR")] or [*lines] or ["no reason given"]
    return InstallError(f"Installing failed. pip says: {errors[-1][:300]}")


def install(root: Path, python: Path, group: str, quickly: bool = True) -> None:
    """`quickly` halves the time, by leaving each module to be compiled when it is first used."""
    pins, flags = pins_of(root, group), ["--no-compile"] if quickly else []
    with suppress(NoWheelError):
        pip_install(python, [*flags, *pins.values()])
        return
    say("A tested version has no build here. Trying the ranges in pyproject.toml.")
    names = list(pins)
    while True:
        try:
            pip_install(python, [*flags, *ranges_of(root, names)])
            break
        except NoWheelError as error:
            if error.package not in DISPENSABLE or error.package not in names:
                raise
            say(f"{error} Going on without it: {DISPENSABLE[error.package]} will not open.")
            names.remove(error.package)
    if not is_installed(python, names):  # pyproject.toml leaves it out on this machine
        raise NoWheelError(group)


def is_installed(python: Path, names: Iterable[str]) -> bool:
    return succeeds(python, "-c", _ARE_INSTALLED, *(n for n in names if n not in DISPENSABLE))


def make_environment(root: Path, has_worked: bool) -> None:
    """Keep a .venv that runs, unless another Python began it and never finished."""
    python = environment_python(root)
    same = f"import sys; assert sys.version == {sys.version!r}"
    if succeeds(python, "-m", "pip", "--version") and (has_worked or succeeds(python, "-c", same)):
        return
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"Equiscope needs Python 3.11 or newer; this is {sys.version.split()[0]}.")
    say("Making .venv again, since it is broken" if (root / ".venv").exists() else "Making .venv")
    base = getattr(sys, "_base_executable", sys.executable)  # this Python may be the one in .venv
    if subprocess.call([base, "-m", "venv", "--clear", root / ".venv"], stdout=sys.stderr):
        sys.exit("Could not make .venv. On Debian or Ubuntu, install python3-venv and retry.")


def set_up(root: Path, groups: Sequence[str] = ("app",)) -> Path:
    """Install each group, unless that was finished for these same pins and is still there."""
    python, stamp = environment_python(root), root / ".venv" / "installed-requirements"

    def finished() -> list[str]:
        return stamp.read_text().split() if stamp.exists() else []

    for group in groups:
        pins = pins_of(root, group)
        mark = hashlib.sha256(" ".join(pins.values()).encode()).hexdigest()
        if f"{group}:{mark}" in finished() and is_installed(python, pins):
            continue
        make_environment(root, has_worked=bool(finished()))
        say(f"Installing the packages for: {group}. The first time takes a minute or more.")
        try:
            install(root, python, group, quickly=len(groups) == 1)
        except InstallError as error:
            if isinstance(error, NoWheelError) and group in OPTIONAL:
                say(f"{error} Everything that does not need {group} works without it.")
                continue
            if isinstance(error, NoWheelError) and group == "app":
                stamp.unlink(missing_ok=True)  # so that another Python starts afresh
            sys.exit(str(error))
        others = [entry for entry in finished() if not entry.startswith(f"{group}:")]
        stamp.write_text("\n".join([*others, f"{group}:{mark}"]))
    return python


def groups_for(arguments: Sequence[str]) -> list[str]:
    command, *rest = arguments or [""]
    if command == "setup":
        if not set(rest) <= set(GROUPS):
            sys.exit(f"setup takes any of: {', '.join(GROUPS)}.")
        return list(dict.fromkeys(["app", *(rest or GROUPS)]))
    return ["app", "torch", "tests"] if command == "test" else ["app"]


def command_for(python: Path, arguments: list[str]) -> list[str]:
    if arguments[:1] == ["test"]:
        return [str(python), "-m", "pytest", *(arguments[1:] or _TWO_WORKERS)]
    return [str(python), "-c", _EQUISCOPE, *arguments]


def main(arguments: list[str]) -> int:
    if arguments in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    if arguments[:1] == ["--install"]:  # how the running app adds a group to its own Python
        try:
            install(ROOT, Path(sys.executable), arguments[1])
        except InstallError as error:
            sys.exit(str(error))
        return 0
    python = set_up(ROOT, groups_for(arguments))
    if arguments[:1] == ["setup"]:
        return 0
    if arguments[:1] == ["test"]:
        os.chdir(ROOT)
        for library in ("OMP", "OPENBLAS"):  # the workers already fill the cores
            os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # else each start compiles SymPy anew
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
