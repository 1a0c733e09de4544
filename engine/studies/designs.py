"""Studies of a workspace's methods: the Study page's own, and the one against noise."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from engine.errors import InputError
from engine.explore.derived import fit_slot
from engine.explore.material import Material
from engine.explore.setup import Setup
from engine.explore.workspace import Workspace
from engine.methods.registry import METHODS
from engine.structures.registry import STRUCTURES
from engine.studies.contenders import Contender, parse_contender
from engine.studies.plan import Plan
from engine.studies.planning import plan_study

NOISES = (0.02, 0.05, 0.1, 0.2, 0.3, 0.5)  # from where most methods succeed to where most fail
DRAWS = 20  # a success rate is then known to about 20 points
# What each method that needs a symmetry is without it.
_CONTROLS = {"equiv-sindy-c": ["sindy"], "equiv-sindy-r": ["sindy"], "equiv-gp-r": ["gp"]}


def noise_design(space: Workspace, material: Material) -> dict[str, Any]:
    """The chosen methods at each of `NOISES`, with and without the symmetry."""
    setup, methods = space.setup, []
    for name in METHODS:
        if name in setup.methods:
            with suppress(InputError):  # Discover says why it cannot run
                fit_slot(space, material, name)
                methods += [*_CONTROLS.get(name, []), name]
    if not methods:
        raise InputError("Choose a method on Discover, such as Auto or SINDy.")
    amounts = {"noises": NOISES, "runs": (setup.runs,), "samples": (setup.samples,)}
    fixed = {"symmetry": "chosen", "both": True, "verdicts": False, "trials": DRAWS, "seed": 0}
    return amounts | fixed | {"methods": list(dict.fromkeys(methods))}


def designed_plan(space: Workspace, material: Material, choices: Mapping[str, Any]) -> Plan:
    """`choices` have the keys of `noise_design`. `both` adds Auto without the symmetry."""
    setup, upload = space.setup, None if material.system else material
    stated = "learned" if setup.use_learned else setup.symmetry.strip()
    structured = choices["symmetry"] == "chosen" and setup.structure in STRUCTURES
    if structured and space.implied_symmetry(material):
        stated = str(space.whole_symmetry(material))
    text = {"chosen": stated, "none": ""}.get(choices["symmetry"], choices["symmetry"])
    if text == "learned" and space.learned is None:
        raise InputError("No symmetry has been learned yet. Learn one, or state one.")
    copied = ("noises", "runs", "samples", "trials", "seed", "verdicts")
    fields = {name: choices[name] for name in copied} | {"symmetry": text}
    methods = tuple(
        Contender(name, dict(setup.method_settings.get(name, {}))) for name in choices["methods"]
    )
    if structured:
        methods = tuple(_with_structure(each, setup) for each in methods)
    plan = plan_study(setup, upload, methods=methods, learned=space.learned, **fields)
    if upload:
        plan = replace(plan, system=space.data_title)  # which names the window too
    if choices["both"]:
        plan = replace(plan, methods=plan.methods + _without_symmetry(plan))
    return plan


def _with_structure(contender: Contender, setup: Setup) -> Contender:
    """Auto takes the structure itself, where the other methods take its symmetry."""
    if not (contender.method in METHODS and METHODS[contender.method].chooses_terms):
        return contender
    alone = not (setup.symmetry.strip() or setup.use_learned)
    settings = {"structure": setup.structure, "parts": setup.parts}
    return replace(contender, settings=settings, symmetry="none" * alone)


def _without_symmetry(plan: Plan) -> tuple[Contender, ...]:
    return tuple(
        replace(
            parse_contender(f"{c.method}:symmetry=none"),
            settings={k: v for k, v in c.settings.items() if k not in ("structure", "parts")},
        )
        for c in plan.methods
        if (plan.symmetry_of(c) or "structure" in c.settings)
        and not METHODS[c.method].needs_symmetry
    )
