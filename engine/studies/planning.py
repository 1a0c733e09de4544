"""Plans from a set-up, so that a study fits as the Discover page does."""

from dataclasses import replace
from typing import Any

from engine.explore.material import Material
from engine.explore.setup import Setup, parse_numbers
from engine.studies.contenders import Contender
from engine.studies.plan import Plan, checked_plan
from engine.studies.resampling import require_resamplable, usual_amount
from engine.systems.patterns import find_pattern


def plan_study(setup: Setup, upload: Material | None = None, **choices: Any) -> Plan:
    """A checked plan. `choices` are its fields, with `methods` and `trials` among them.

    Choosing a `degree`, `functions` or `terms` closes the library, as it does in `discover`.
    """
    fields: dict[str, Any] = {
        "source": setup.source,
        "symmetry": setup.symmetry.strip(),
        "degree": setup.degree,
        "functions": tuple(setup.functions),
        "terms": tuple(setup.library_options()["terms"]),
        "threshold": setup.threshold,
    }
    if setup.open_library and not choices.keys() & {"degree", "functions", "terms"}:
        families = None if setup.families is None else tuple(setup.families)
        fields |= {"open_library": True, "families": families}
    fields |= _of_upload(setup, upload) if upload else _of_simulation(setup)
    plan = checked_plan(Plan(**(fields | choices)))
    if upload:
        for condition in plan.conditions:
            require_resamplable(upload.data, condition)
    return plan if plan.symmetry == "learned" else replace(plan, learned=None)


def plan_pattern_study(
    pattern: str, methods: tuple[Contender, ...], trials: int, **choices: Any
) -> Plan:
    """Latent methods in two dimensions. The frames are fixed, so trials differ in seed alone."""
    amounts = (0.0,), (1,), (find_pattern(pattern).count,)
    plan = Plan("pattern", pattern, methods, *amounts, trials, names=("z1", "z2"), **choices)
    return checked_plan(plan)


def _of_simulation(setup: Setup) -> dict[str, Any]:
    fields = {
        "system": setup.system,
        "names": setup.simulated_system().names,
        "noises": (setup.noise,),
        "runs": (setup.runs,),
        "samples": (setup.samples,),
        "step": setup.step,
        "noise_kind": setup.noise_kind,
    }
    if setup.source == "typed":
        fields["system"] = setup.equations
        fields["lowest_start"] = tuple(parse_numbers(setup.lowest_start))
        fields["highest_start"] = tuple(parse_numbers(setup.highest_start))
    return fields


def _of_upload(setup: Setup, upload: Material) -> dict[str, Any]:
    runs, samples = usual_amount(upload.data)
    return {
        "system": upload.title,
        "data_key": upload.key,
        "names": tuple(upload.names(setup.order)),
        "input_names": tuple(upload.data.inputs),
        "order": setup.order,
        "noises": (0.0,),
        "runs": (runs,),
        "samples": (samples,),
    }
