"""Running Streamlit in this process."""

import gc
import importlib

from streamlit import net_util
from streamlit.runtime.pages_manager import PagesManager
from streamlit.web import cli

from engine.explore.setup import Setup
from engine.launcher import app_folder
from pages.ui.home.demo import demo_fits


def serve(options: list[str], address: str) -> None:
    # Streamlit asks an outside host for this machine's address when it meets an unknown origin.
    vars(net_util).update(get_external_ip=lambda: None, get_internal_ip=lambda: None)
    # Otherwise the first visitor briefly gets a menu made from the files in pages/.
    PagesManager.uses_pages_directory = False
    _warm_up()
    print(f"Equiscope is at {address}  (Ctrl+C stops it)", flush=True)
    cli.main(["run", str(app_folder() / "app.py"), *options], standalone_mode=False)


def _warm_up() -> None:
    """Pay for the imports and SymPy's first use now, not when the first user is waiting."""
    # Plotly looks into these if they are loaded, and fails if another user's thread is midway.
    for library in ("pandas", "pyarrow"):
        importlib.import_module(library)
    for fit in demo_fits(Setup.noise, Setup.seed):
        fit.result.to_latex()
        fit.chart.to_json()
    gc.freeze()  # the libraries stay for good, so no collection need look through them
