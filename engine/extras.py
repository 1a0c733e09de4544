"""Large packages that are installed only when first wanted, and only with the user's consent."""

import importlib.metadata
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from engine.errors import InputError, quoted
from engine.progress import Progress, Reporter, ignore_progress

# A checkout's run.py knows the pins and what to do without them. A wheel has none.
INSTALLER = Path(__file__).resolve().parents[1] / "run.py"


@dataclass(frozen=True)
class Extra:
    """`name` is that of the module, and of its group in requirements.txt."""

    name: str
    title: str
    megabytes: int
    size: str

    @property
    def absence(self) -> str:
        return f"This needs {self.title}, which is not installed"

    @property
    def command(self) -> str:
        return ("python3 run.py setup " if can_install() else "pip install ") + self.name


# On Linux, the usual build of torch brings NVIDIA's libraries with it.
TORCH = (
    Extra("torch", "PyTorch", 3000, "up to 3 GB to download and 5 GB on disk")
    if sys.platform == "linux"
    else Extra("torch", "PyTorch", 250, "up to 250 MB to download and 1 GB on disk")
)
PYSR = Extra("pysr", "PySR", 15, "about 15 MB to download and 50 MB on disk, without Julia")


def can_install() -> bool:
    return INSTALLER.is_file()


def require_torch() -> None:
    try:
        importlib.import_module("torch")
    except (ImportError, OSError) as error:
        # Installing that was cancelled midway leaves files, but no record of the package.
        recorded = next(iter(importlib.metadata.distributions(name="torch")), None) is not None
        if not recorded or (isinstance(error, ModuleNotFoundError) and error.name == "torch"):
            fault = f"{TORCH.absence}. It takes {TORCH.size}. Run '{TORCH.command}'"
        else:  # installing on request would find it there, and change nothing
            fault = f"PyTorch does not load ({quoted(error, 150)}). Remove it and install it again"
        raise InputError(f"{fault}, or choose something that trains no network.") from error


def wanted_by(message: str) -> Extra | None:
    """The package whose absence an error reports. Errors cross processes as text alone."""
    return next((extra for extra in (TORCH, PYSR) if extra.absence in message), None)


def install(extra: Extra, progress: Reporter = ignore_progress) -> str:
    """Add the package to this Python, and say so. Call this only when the user has asked."""
    progress(Progress(0.0, "Looking for packages"))
    command = [sys.executable, str(INSTALLER), "--install", extra.name]
    fetched, last = 0.0, "no reason given"
    with (
        FileLock(INSTALLER.with_name(".installing")),  # two users may ask at once
        subprocess.Popen(command, stderr=subprocess.PIPE, text=True, errors="replace") as installer,
    ):
        for line in filter(None, map(str.strip, installer.stderr or ())):
            last = line
            if file := re.match(r"(?:Downloading|Using cached) (\w+)\S* \(([\d.]+) MB", line):
                share = 0.8 * min(fetched / extra.megabytes, 1)
                progress(Progress(share, f"Downloading {file[1]}, {file[2]} MB"))
                fetched += float(file[2])
            elif line.startswith("Installing collected"):
                progress(Progress(0.8, "Unpacking"))
    if installer.returncode:
        raise InputError(f"{extra.title} was not installed. {last} All else works without it.")
    importlib.invalidate_caches()
    return f"{extra.title} is installed."
