"""Finding out whether PySR can run, and fetching Julia for it on request.

Importing PySR starts Julia, downloads it if it is missing, and can crash beside torch. So it is
imported only in fresh processes, and those are offline unless the user asked for the download.
"""

import importlib.util
import os
import subprocess
import sys
from dataclasses import dataclass
from typing import Literal

from engine.errors import InputError
from engine.extras import PYSR
from engine.progress import Progress, Reporter, ignore_progress

UNTRIED = (
    "The PySR engine is experimental: it has not been run against Julia. "
    "Compare its results with the DEAP engine's."
)
PROBE_SECONDS = 180.0  # Julia may compile its packages when first loaded
_DOWNLOAD_SECONDS = 3600.0  # a large download on a slow line
_ALTERNATIVE = "The DEAP engine works without it."


@dataclass(frozen=True)
class JuliaStatus:
    state: Literal["ready", "no-pysr", "no-julia", "timed-out"]
    message: str


def julia_environment(offline: bool = True) -> dict[str, str]:
    return os.environ | {
        "PYTHON_JULIAPKG_OFFLINE": "yes" if offline else "no",
        "JULIA_PKG_OFFLINE": "true" if offline else "false",
        "PYTHONIOENCODING": "utf-8",
    }


def julia_status(timeout: float = PROBE_SECONDS) -> JuliaStatus:
    """Try PySR in a fresh process, without the network."""
    importlib.invalidate_caches()  # a job may just have installed it
    if importlib.util.find_spec("pysr") is None:
        remedy = f"It takes {PYSR.size}. Run '{PYSR.command}'."
        return JuliaStatus("no-pysr", f"{PYSR.absence}. {remedy} {_ALTERNATIVE}")
    try:
        if _import_pysr(True, timeout).returncode == 0:
            return JuliaStatus("ready", "PySR and Julia are ready.")
    except subprocess.TimeoutExpired:
        return JuliaStatus(
            "timed-out",
            f"Julia did not start within {timeout:g} s. It may still be compiling, so try again. "
            + _ALTERNATIVE,
        )
    return JuliaStatus(
        "no-julia",
        "PySR needs Julia and its packages, which are not installed. To download them, press "
        "'Download Julia' in the search's settings, or run python -c \"import pysr\" once while "
        f"online. {_ALTERNATIVE}",
    )


def require_julia() -> None:
    if (status := julia_status()).state != "ready":
        raise InputError(status.message)


def download_julia(progress: Reporter = ignore_progress) -> JuliaStatus:
    """Let PySR fetch Julia and its packages. Call this only when the user has asked for it."""
    progress(Progress(0.0, "Downloading and compiling, which takes several minutes"))
    try:
        attempt = _import_pysr(False, _DOWNLOAD_SECONDS)
    except subprocess.TimeoutExpired:
        raise InputError("The download took over an hour. Check the connection.") from None
    if attempt.returncode:
        cause = (attempt.stderr.strip().splitlines() or ["no reason given"])[-1][:300]
        raise InputError(
            f"Julia could not be installed ({cause}). Check the connection and try again. "
            + _ALTERNATIVE
        )
    return julia_status()


def _import_pysr(offline: bool, timeout: float) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(
        [sys.executable, "-P", "-c", "import pysr"],
        env=julia_environment(offline),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=timeout,
    )
