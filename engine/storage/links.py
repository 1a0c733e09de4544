"""A built-in set-up as the query of a URL. It holds choices alone: no data, and no one's token."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

from engine.data.noise import NOISE_KINDS
from engine.errors import InputError, quoted, require_choice, require_number, require_whole
from engine.explore.entrants import OWN_MODELS, find_entrant
from engine.explore.forecasting import MAX_HORIZON
from engine.explore.setup import Setup
from engine.formulas.library import build_library
from engine.inference.families import chosen_families
from engine.settings import build_settings
from engine.storage.records import decode, stored_fields
from engine.storage.snapshots import snapshot
from engine.structures.parts import checked_parts
from engine.structures.registry import require_structure

LINK_KEYS = (
    *("system", "runs", "samples", "step", "noise", "noise_kind", "seed", "symmetry", "methods"),
    *("degree", "functions", "terms", "threshold", "fit_seed", "method_settings", "horizon"),
    *("run", "start", "open_library", "families", "structure", "parts", *OWN_MODELS),
)
# Pages with data of their own, by path, and the panel that holds their controls.
_OWN_PANELS = {"": "home"} | {
    f"lesson_{name}": f"lesson {name}"
    for name in (
        *("symmetry", "unknowns", "noise", "approximate", "search", "transfer", "orbit", "planets"),
    )
}
_PREFIXES = {panel.replace(" ", "_"): panel for panel in _OWN_PANELS.values()}
_LONGEST_CHOICE = 40  # longer than any option's name
_LARGEST_SEED = 2**53 - 1  # that a browser can hold


def setup_query(setup: Setup) -> str:
    """Every choice is written, so that a link means the same when the defaults change."""
    if setup.source != "built-in":
        raise InputError(
            "Only a built-in system can be shared as a link. Save the workspace to share this one."
        )
    settings = {name: values for name, values in setup.method_settings.items() if values}
    symmetry = "" if setup.use_learned else setup.symmetry
    choices = vars(replace(setup, symmetry=symmetry, method_settings=settings))
    written = {key: _text(choices[key]) for key in LINK_KEYS if choices[key] != {}}
    if setup.families is None:
        del written["families"]  # an empty list is a choice too
    if setup.parts is None:
        del written["parts"]
    for name in set(OWN_MODELS) - set(setup.methods):
        del written[name]
    return urlencode(written, safe=",")


def own_query(setup: Setup, page: str) -> str:
    """The controls of Home or a lesson, as in `home.noise=0.3`. Empty for any other page."""
    if (panel := _OWN_PANELS.get(page)) is None:
        return ""
    choices = {"seed": 0} | setup.panels.get(panel, {})
    return urlencode({f"{panel.replace(' ', '_')}.{key}": choices[key] for key in choices})


def is_link_key(key: str) -> bool:
    return key in LINK_KEYS or ("." in key and key.partition(".")[0] in _PREFIXES)


def _text(value: Any) -> str:
    if isinstance(value, list) and all(isinstance(entry, str) for entry in value):
        return ",".join(value)
    if isinstance(value, dict | bool | list):
        return json.dumps(value)
    return "" if value is None else str(value)


def linked_setup(query: Mapping[str, str], current: Setup) -> Setup:
    """`current` with the link's choices. What was chosen for an upload is set aside, not lost."""
    setup = snapshot(current)
    if _take_own_panels(query, setup) and "system" not in query:
        return setup
    setup.choose_source("built-in")
    setup.choose_system(query.get("system", ""))
    usual = Setup()
    for key in ("seed", "methods", "fit_seed", "method_settings", "horizon"):
        setattr(setup, key, getattr(usual, key))
    for key in query.keys() & LINK_KEYS:
        setattr(setup, key, _value(key, query[key]))
    _check(setup)
    return setup


def _take_own_panels(query: Mapping[str, str], setup: Setup) -> bool:
    """A control shows its usual value in place of one that it does not offer."""
    panels: dict[str, dict[str, Any]] = {}
    for key in filter(is_link_key, query.keys() - LINK_KEYS):
        prefix, _, name = key.partition(".")
        value: Any = query[key][:_LONGEST_CHOICE]
        if re.fullmatch(r"-?\d+(\.\d+)?", value):
            value = float(value) if "." in value else int(value)
        if name == "seed":
            require_whole("The seed", value, 0, _LARGEST_SEED // 2)
        panels.setdefault(_PREFIXES[prefix], {})[name[:_LONGEST_CHOICE]] = value
    setup.panels |= panels
    return bool(panels)


def _value(key: str, text: str) -> Any:
    kind = stored_fields(Setup)[key]
    try:
        if kind is str:
            return text
        if kind in (list[str], list[str] | None):
            return list(dict.fromkeys(filter(None, text.split(","))))
        if kind in (float, float | None) and text:
            return float(text)
        return decode(kind, json.loads(text) if text else None)
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(f"Its {key} cannot be {quoted(text)}.") from None


def _check(setup: Setup) -> None:
    """Refuse what a widget could not show. A mistyped symmetry can stay, to be corrected there."""
    setup.data_settings()
    require_choice("kind of noise", setup.noise_kind, NOISE_KINDS)
    build_library(setup.simulated_system().names, setup.degree, setup.functions)
    require_number("The horizon", setup.horizon, high=MAX_HORIZON, above=True)
    require_whole("The run", setup.run, 1, _LARGEST_SEED)
    chosen_families(setup.families)
    require_structure(setup.structure or None)
    checked_parts(setup.parts, setup.simulated_system().names, [])
    if setup.threshold is not None:
        require_number("The threshold", setup.threshold)
    for seed in (setup.seed, setup.fit_seed):
        require_whole("The seed", seed, 0, _LARGEST_SEED)
    for name in (*setup.methods, *setup.method_settings):
        build_settings(find_entrant(name).settings, setup.method_settings.get(name, {}), name)
