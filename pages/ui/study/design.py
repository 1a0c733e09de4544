"""The controls that describe a study: one of the user's own, or one of the paper's."""

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from engine.errors import InputError, quoted
from engine.explore.material import Material
from engine.explore.setup import Setup
from engine.explore.workspace import Workspace
from engine.methods.neural import BASELINES
from engine.methods.registry import METHODS
from engine.studies.contenders import Contender
from engine.studies.designs import designed_plan
from engine.studies.plan import Plan
from engine.studies.presets import PRESETS, SIZES, preset_plan
from engine.studies.resampling import longest_run, usual_amount
from engine.studies.shelf import MAX_FITS
from pages.ui.shell.state import bound, current_material, workspace
from pages.ui.widgets.results import method_label
from pages.ui.widgets.text import plain

_SYMMETRIES = {
    "chosen": "As on the Symmetry page",
    "search": "Searched for in each trial",
    "laligan": "Learned by LaLiGAN in each trial",
    "none": "None",
}
_NOISES = (0, 1, 2, 5, 10, 20, 30, 40, 50, 75, 100)
_RUNS = (1, 2, 3, 5, 10, 20, 50)


def own_plan(space: Workspace) -> tuple[Plan, Material | None]:
    """Draw the controls. Returns the plan that they describe, and the upload that it resamples."""
    setup = space.setup
    if setup.source == "upload" and space.upload is None:
        raise InputError("No file has been read yet. Upload one on the Data page.")
    upload = space.windowed_upload() if setup.source == "upload" else None
    choices = _choices(setup, upload, bool(space.learned and space.learned.closed_form))
    st.pills(
        "Methods",
        [*sorted(METHODS, key=lambda name: not METHODS[name].ours), *BASELINES],
        selection_mode="multi",
        format_func=lambda name: method_label(name) if name in METHODS else Contender(name).label,
        help="Each runs with the library and settings that it has on the Discover page.",
        **bound(choices, "methods", "study_methods", lambda: choices.update(own_methods=True)),
    )
    sweeps = _sweep_controls(choices, setup, upload)
    symmetry, trials, seed, both = st.columns([3, 1.5, 1.5, 3], vertical_alignment="bottom")
    symmetry.selectbox(
        "Symmetry",
        list(_SYMMETRIES),
        format_func=_SYMMETRIES.__getitem__,
        **bound(choices, "symmetry", "study_symmetry"),
    )
    advice = "For each combination. Every trial draws fresh data, which all methods share."
    trials.number_input(
        "Trials", 1, MAX_FITS, step=10, help=advice, **bound(choices, "trials", "study_trials")
    )
    seed.number_input("Seed", 0, step=1, **bound(choices, "seed", "study_seed"))
    both.toggle("Also run Auto without the symmetry", **bound(choices, "both", "study_both"))
    st.toggle(
        "Give each fit a verdict",
        help="This adds the share of firm verdicts, and takes about three times as long.",
        **bound(choices, "verdicts", "study_verdicts"),
    )
    return designed_plan(space, upload or current_material(), choices | sweeps), upload


def take_design(setup: Setup, design: dict[str, Any]) -> None:
    """Put the `design` of a study of simulated data into the controls."""
    subject, amounts = _subject(setup, None)
    sweeps = {name: _texts(design[name]) for name in ("runs", "samples")}
    sweeps["noises"] = _texts([100 * noise for noise in design["noises"]])
    setup.panel("study").update(design | sweeps, subject=subject, amounts=amounts)
    setup.panel("views")["study_kind"] = "Your own study"


def _subject(setup: Setup, upload: Material | None) -> tuple[str, str]:
    if upload:
        return upload.key, ""
    system = setup.system if setup.source == "built-in" else "typed"
    return system, f"{setup.runs} {setup.samples} {setup.noise}"


def _choices(setup: Setup, upload: Material | None, has_formula: bool) -> dict[str, Any]:
    """The sweep starts again when the Data page changes. Methods that the user picked stay."""
    choices = setup.panel("study", symmetry="chosen", trials=20, seed=0, both=True, verdicts=True)
    subject, amounts = _subject(setup, upload)
    # A workspace that was saved without the amounts keeps its sweep.
    if (choices.get("subject"), choices.setdefault("amounts", amounts)) != (subject, amounts):
        symmetric = has_formula if setup.use_learned else setup.symmetry.strip()
        if setup.structure and not symmetric:
            symmetric = workspace().implied_symmetry(current_material())
        methods = [
            name
            for name in setup.methods
            if name in METHODS and (symmetric or not METHODS[name].needs_symmetry)
        ]
        if upload:
            noises, (runs, samples) = [0.0], ([amount] for amount in usual_amount(upload.data))
        else:
            noises = [100 * setup.noise * factor for factor in (0.5, 1, 2)]
            runs, samples = [1, 3] if setup.runs == 1 else [setup.runs], [setup.samples]
        choices.update(subject=subject, amounts=amounts)
        if not choices.get("own_methods"):
            choices["methods"] = methods
        choices.update(noises=_texts(noises), runs=_texts(runs), samples=_texts(samples))
    return choices


def _texts(numbers: Sequence[float]) -> list[str]:
    return [f"{number:.10g}" for number in sorted(set(numbers))]


def _sweep_controls(
    choices: dict[str, Any], setup: Setup, upload: Material | None
) -> dict[str, Any]:
    length = longest_run(upload.data) if upload else setup.samples
    factors = (0.25, 0.5, 0.75, 1) if upload else (0.25, 0.5, 1, 2, 4)
    most = upload.data.run_count if upload else max(_RUNS)
    offers: dict[str, tuple[str, Sequence[float], Callable[[str], Any]]] = {
        "noises": ("Added noise (%)" if upload else "Noise (%)", _NOISES, _share),
        "runs": ("Runs", [runs for runs in (*_RUNS, most) if runs <= most], int),
        "samples": ("Samples a run", [max(5, round(length * f)) for f in factors], int),
    }
    for column, (name, (label, numbers, _)) in zip(st.columns(3), offers.items(), strict=True):
        column.multiselect(
            label,
            list(dict.fromkeys([*_texts(numbers), *choices[name]])),
            accept_new_options=True,
            help="Pick several values to sweep them, or type your own.",
            **bound(choices, name, f"study_{name}"),
        )
    return {
        name: tuple(_number(text, label, read) for text in choices[name])
        for name, (label, _, read) in offers.items()
    }


def _share(text: str) -> float:
    return round(float(text.strip().removesuffix("%")) / 100, 12)


def _number(text: str, label: str, read: Callable[[str], Any]) -> Any:
    try:
        return read(text)
    except ValueError:
        wanted = "a whole number" if read is int else "a number"
        raise InputError(f"{quoted(text)} under {label} is not {wanted}. Remove it.") from None


def paper_plan(setup: Setup) -> Plan:
    choices = setup.panel("study preset", key="oscillator", size="quick", seed=0)
    experiment, size, seed = st.columns([5, 2, 1.5], vertical_alignment="bottom")
    experiment.selectbox(
        "Experiment",
        list(PRESETS),
        format_func=lambda key: PRESETS[key].title,
        **bound(choices, "key", "preset_key"),
    )
    size.segmented_control(
        "Size",
        SIZES,
        format_func=str.capitalize,
        required=True,
        help="Full has the paper's numbers of trials. Quick has a few.",
        **bound(choices, "size", "preset_size"),
    )
    seed.number_input("Seed", 0, step=1, **bound(choices, "seed", "preset_seed"))
    plan = preset_plan(choices["key"], choices["size"], choices["seed"])
    methods = ", ".join(contender.label for contender in plan.methods)
    st.caption(plain(f"In the paper: {PRESETS[plan.preset].source}. Methods: {methods}."))
    return plan
