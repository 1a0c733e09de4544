"""Equiscope's entry page. Start it with `python3 run.py` or `equiscope`."""

from pages.ui.shell import run_app

run_app()
