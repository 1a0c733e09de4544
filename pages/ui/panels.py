"""Panels that other modules supply."""

import importlib
import importlib.util
from typing import Any


def hook(module: str, name: str) -> Any:
    if importlib.util.find_spec(f"pages.ui.{module}") is None:
        return lambda *arguments: None
    return getattr(importlib.import_module(f"pages.ui.{module}"), name, lambda *arguments: None)
