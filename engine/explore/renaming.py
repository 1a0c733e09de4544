"""Carrying a state's new name into all that the user has typed about it."""

import re
from collections.abc import Mapping

from engine.explore.entrants import OWN_MODELS
from engine.explore.setup import Setup
from engine.formulas.parser import written_name


def rename_states(setup: Setup, new_names: Mapping[str, str]) -> None:
    for name in ("symmetry", "terms", *OWN_MODELS):
        setattr(setup, name, renamed_text(getattr(setup, name), new_names))
    setup.parts = setup.parts and [[new_names.get(x, x) for x in part] for part in setup.parts]
    if units := setup.labels.get("units"):
        setup.labels = setup.labels | {"units": {new_names.get(n, n): u for n, u in units.items()}}
    setup.repairs = {
        kind: [new_names.get(name, name) for name in names] for kind, names in setup.repairs.items()
    }


def renamed_text(text: str, new_names: Mapping[str, str]) -> str:
    """Names are replaced whole and all at once, with their velocities.

    >>> renamed_text("x'' = -k*x - x_dot + exp(x2)", {"x": "h"})
    "h'' = -k*h - h_dot + exp(x2)"
    """
    spellings = {}
    for old, new in new_names.items():
        for end in ("", "_dot"):
            spellings[written_name(old + end)] = written_name(new + end)
            if old[0].isalpha():  # such a name may be typed without its quotes
                spellings[old + end] = written_name(new + end)
        spellings[f"d{old}/dt"] = f"{written_name(new)}'"
    known = "|".join(map(re.escape, sorted(spellings, key=len, reverse=True)))
    pattern = rf"(?<![\w`])(?:{known})(?![\w`])|`[^`]*`"
    return re.sub(pattern, lambda found: spellings.get(found[0], found[0]), text)
