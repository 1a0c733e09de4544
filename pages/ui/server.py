"""Running Streamlit in this process."""

import gc
import importlib
import pkgutil
import runpy
import sys
import threading
from pathlib import Path

from threadpoolctl import threadpool_limits

from pages.ui.home.demo import demo_tasks

# Streamlit has no setting for these. Each is (owner, attribute, value, what happens without it).
_PATCHES = (
    ("streamlit.net_util", "get_external_ip", lambda: None, "may ask the internet for our address"),
    ("streamlit.net_util", "get_internal_ip", lambda: None, "may look up our network address"),
    (
        "streamlit.runtime.pages_manager:PagesManager",
        "uses_pages_directory",
        False,
        "may briefly show the first visitor a menu of files",
    ),
)


def serve(script: Path, options: list[str], address: str) -> None:
    patch_streamlit()
    _warm_up()
    print(f"Equiscope is at {address}  (Ctrl+C stops it)", flush=True)
    sys.argv = ["streamlit", "run", str(script), *options]
    try:
        runpy.run_module("streamlit", run_name="__main__")
    except SystemExit as ending:
        if ending.code:
            raise


def patch_streamlit() -> None:
    """These are internals: a release that moves one costs a warning, and the app still starts."""
    for path, name, value, consequence in _PATCHES:
        try:
            owner = pkgutil.resolve_name(path)
            getattr(owner, name)
            setattr(owner, name, value)
        except (ImportError, AttributeError):
            print(f"warning: this release of Streamlit {consequence}.", file=sys.stderr)


def _warm_up() -> None:
    """Pay for the imports and SymPy's first use now, not when the first user is waiting."""
    # Plotly looks into these if they are loaded, and fails if another user's thread is midway.
    for library in ("pandas", "pyarrow"):
        importlib.import_module(library)
    # Pages work on small matrices. Further threads only spin, and take a core from the jobs.
    threadpool_limits(1)
    first, *others = demo_tasks()
    first.run()

    def fill_slider() -> None:
        for task in others:
            task.run()

    threading.Thread(target=fill_slider, daemon=True).start()  # while the browser opens
    gc.freeze()  # the libraries stay for good, so no collection need look through them
