"""The one folder in which Equiscope keeps files of its own."""

import os
from pathlib import Path


def home_folder() -> Path:
    """`EQUISCOPE_HOME`, or `.equiscope` in the user's home. It may not exist yet."""
    return Path(os.environ.get("EQUISCOPE_HOME") or Path.home() / ".equiscope")
