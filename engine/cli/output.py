"""Printing for people and for programs."""

import json
import math
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np


def printable(text: object) -> str:
    """Text from a file must not send control codes to the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in str(text))


def print_warnings(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        print(f"warning: {printable(sentence)}", file=sys.stderr)


def print_json(record: object) -> None:
    print(json.dumps(_strict(record), indent=2, allow_nan=False))


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity, and knows no NumPy types."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
