"""Equiscope's entry page. Start it with `python3 run.py` or `equiscope`."""

from pages.ui.shell.navigation import run_app

run_app()
