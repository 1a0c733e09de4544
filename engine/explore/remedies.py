"""A verdict's remedies as changes to a user's set-up."""

from typing import Any

from engine.explore.setup import REPAIRS, Setup
from engine.verdict.trust import Remedy

_OF_UPLOADS = {"start", "end", *REPAIRS}


def changes_for(remedy: Remedy, setup: Setup) -> dict[str, Any]:
    """The fields of `setup` that the remedy alters, with their new values.

    It is empty if the remedy is in force already, or is for measurements and these are not.
    """
    options, wanted = remedy.options, dict[str, Any]()
    if options.keys() & _OF_UPLOADS and setup.source != "upload":
        return {}
    if options.keys() & {"start", "end"}:
        start, end = setup.window or (None, None)
        wanted["window"] = options.get("start", start), options.get("end", end)
    if repairs := [name for name in REPAIRS if name in options]:
        wanted["repairs"] = setup.repairs | {
            name: sorted({*setup.repairs.get(name, ()), *options[name]}) for name in repairs
        }
    if "method" in options:
        wanted["methods"] = list(dict.fromkeys([*setup.methods, options["method"]]))
    if "degree" in options:
        chosen = options["degree"]
        wanted |= {"open_library": True, "families": None} if chosen is None else {"degree": chosen}
    if "structure" in options:
        wanted["structure"] = options["structure"] or ""
    if "threshold" in options:
        wanted["threshold"] = options["threshold"]
    if "order" in options:
        wanted["order"] = options["order"] or 1
    other_states = wanted.get("order", setup.order) != setup.order
    if other_states:
        wanted["start"] = ""
    if other_states or "symmetry" in options:
        wanted |= {"symmetry": "", "use_learned": False, "symmetry_from": ""}
    return {name: value for name, value in wanted.items() if value != getattr(setup, name)}
