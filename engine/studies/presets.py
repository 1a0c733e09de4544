"""A study for each table and error plot of Yang et al. (2024), on the paper's stated data."""

from dataclasses import dataclass, replace

from engine.errors import require_choice
from engine.explore.setup import Setup
from engine.studies.contenders import parse_contender
from engine.studies.paper import LOSSES
from engine.studies.plan import Plan
from engine.studies.planning import plan_pattern_study, plan_study

SIZES = ("quick", "full")
GENETIC = ("gp", "d-code", "equiv-gp-r")

_FRESH_DATA = (
    "Each of our trials draws fresh starts and noise. A run in the paper reuses one noisy data "
    "set, with a new subset of its points (half; 1% for Lotka-Volterra) and new starting "
    "coefficients."
)
_SAME_DATA = "All our methods get the same data. The paper's WSINDy sees 80% of one trajectory."
_SMOOTHING = (
    "The paper smooths {} times more samples than it states, with a smoother that is told the "
    "true noise level. Ours sees the stated samples alone."
)
_GENETIC = "Our genetic methods share one engine. The paper's use PySR, and gplearn for D-CODE."
_LEARNED = (
    "We train a small LaLiGAN on each trial's own noisy data. The paper's networks are far larger."
)
_BETTER_FIT = (
    "Our EquivSINDy-r also corrects the smoother's bias and exchanges terms, which helps without "
    "any symmetry. The presets of the four losses show this as weight 0."
)
_VARIATIONAL = "Our EquivGP-r adds its penalty to D-CODE's misfit; the paper's adds it to GP's."
_CUBIC = "The library has degree 3, which this system needs; the paper states degree 2."
_FIXED_GENERATOR = "We learn the generator. The paper's code fixes it by hand for this system."
_FRESH_NETWORKS = "Our networks are small, and are trained anew on each trial's fresh data."


@dataclass(frozen=True)
class Preset:
    """`trials` and `genetic_trials` are (quick, full). `finding` is what the paper's plot shows."""

    title: str
    source: str
    system: str
    methods: str
    trials: tuple[int, int]
    differences: tuple[str, ...]
    finding: str = ""
    genetic_trials: tuple[int, int] | None = None
    symmetry: str = ""


_LINEAR = "gp d-code sindy wsindy equiv-sindy-c auto"
_REGULARISED = "sindy wsindy equiv-sindy-r gp d-code equiv-gp-r auto"
_LOSSES = " ".join([*LOSSES, "equiv-sindy-r:weight=0"])
_NETWORKS = "neural-ode hamiltonian-ode trs-oden"
_SLOWEST_GROWTH = "EquivSINDy-c's forecast error grows the slowest."

PRESETS: dict[str, Preset] = {
    "oscillator": Preset(
        "Damped oscillator, with its rotation",
        "Tables 1 and 3, and their error plot",
        "oscillator",
        _LINEAR,
        (10, 100),
        (
            *(_FRESH_DATA, _SAME_DATA, _SMOOTHING.format(100), _GENETIC),
            "We use the threshold 0.05 throughout. The paper's code gives EquivSINDy-c 0.01.",
        ),
        _SLOWEST_GROWTH,
        genetic_trials=(2, 100),
    ),
    "growth": Preset(
        "Growth, with its scaling",
        "Tables 1 and 3, and their error plot",
        "growth",
        _LINEAR,
        (10, 100),
        (_FRESH_DATA, _SAME_DATA, _SMOOTHING.format(10), _GENETIC),
        _SLOWEST_GROWTH,
        genetic_trials=(2, 100),
    ),
    "seir": Preset(
        "SEIR epidemic",
        "Table 4",
        "seir",
        "sindy equiv-sindy-c auto",
        (10, 50),
        (
            _FRESH_DATA,
            "The paper gives no data settings for SEIR, so the amount of data is our choice.",
            "The paper gives no scale for these errors, so they stand as it prints them.",
        ),
    ),
    "lotka-volterra": Preset(
        "Lotka-Volterra, with a learned symmetry",
        "Table 2 and its error plot",
        "lotka-volterra",
        _REGULARISED,
        (2, 50),
        (_FRESH_DATA, _SAME_DATA, _LEARNED, _BETTER_FIT, _GENETIC, _VARIATIONAL),
        "The regularised methods' errors grow the slowest, and EquivGP-r forecasts best.",
        genetic_trials=(1, 10),
        symmetry="laligan",
    ),
    "lotka-volterra-scarce": Preset(
        "Lotka-Volterra: learn on all the data, fit 1% of it",
        "The protocol of Table 2",
        "lotka-volterra",
        "sindy:share=0.01 equiv-sindy-r:share=0.01 equiv-sindy-r:share=0.01:weight=0 "
        "auto:share=0.01",
        (2, 50),
        (
            "Our 1% is 2 whole runs of the 200. The paper's is as many points, drawn from all the "
            "runs after smoothing them.",
            _LEARNED,
            "Weight 0 is the control: the same fit to the same 2 runs, without the symmetry.",
        ),
        "The learned symmetry raises SINDy's share of right forms from 0.24 to 0.36, in 50 trials.",
        symmetry="laligan",
    ),
    "glycolytic": Preset(
        "Glycolytic oscillator, with a learned symmetry",
        "Table 2 and its error plot",
        "glycolytic",
        _REGULARISED,
        (2, 50),
        (
            *(_FRESH_DATA, _SAME_DATA, _LEARNED, _FIXED_GENERATOR, _CUBIC),
            *(_BETTER_FIT, _GENETIC, _VARIATIONAL),
        ),
        "Regularisation improves the forecasts of SINDy and GP, but D-CODE's are best in the end.",
        genetic_trials=(1, 10),
        symmetry="laligan",
    ),
    "losses-lotka-volterra": Preset(
        "The four losses on Lotka-Volterra",
        "Table 5",
        "lotka-volterra",
        _LOSSES,
        (2, 50),
        (_FRESH_DATA, _LEARNED, _BETTER_FIT),
        symmetry="laligan",
    ),
    "losses-glycolytic": Preset(
        "The four losses on the glycolytic oscillator",
        "Table 5",
        "glycolytic",
        _LOSSES,
        (2, 50),
        (_FRESH_DATA, _LEARNED, _FIXED_GENERATOR, _CUBIC, _BETTER_FIT),
        symmetry="laligan",
    ),
    "latent": Preset(
        "Reaction-diffusion in a latent space",
        "The latent error plot, and Table 7",
        "spiral-paper",
        "sindy-ae:start=random laligan-sindy:start=random equiv-sindy-ae:start=random "
        "sindy-ae laligan-sindy equiv-sindy-ae untrained dmd:trials=1",
        (1, 3),
        (
            "The methods with a random start begin as the paper's do. The others begin from the "
            "frames' main oscillation, which is our addition, as are the two controls.",
            "Our autoencoder is small and works on a truncated SVD of the frames. Errors are "
            "shares of the frames' variance. The quick size has half the grid and half the frames.",
        ),
        "The SINDy autoencoder finds quadratic terms and soon diverges. Both methods with a "
        "symmetry find a linear rotation, such as z1' = -0.88 z2, z2' = 0.92 z1, and the "
        "constrained one forecasts best.",
    ),
    "neural-oscillator": Preset(
        "Neural ODEs on the damped oscillator",
        "The error plot against neural ODEs, left",
        "oscillator",
        f"{_NETWORKS} equiv-sindy-c auto",
        (1, 10),
        (_FRESH_NETWORKS,),
        "The Hamiltonian and time-reversal networks do not help, since this system is damped.",
    ),
    "neural-lotka-volterra": Preset(
        "Neural ODEs on Lotka-Volterra",
        "The error plot against neural ODEs, right",
        "lotka-volterra",
        f"{_NETWORKS} equiv-sindy-r auto",
        (1, 10),
        (
            *(_FRESH_NETWORKS, _LEARNED),
            "TRS-ODEN takes x2 for the momentum, though flipping it does not reverse this system.",
        ),
        "The Hamiltonian and time-reversal networks beat the plain one, and the regularised "
        "equations are slightly better still.",
        symmetry="laligan",
    ),
}


def preset_plan(key: str, size: str = "quick", seed: int = 0, trials: int | None = None) -> Plan:
    """`full` has the paper's numbers of trials, unless `trials` is set."""
    require_choice("preset", key, PRESETS)
    require_choice("size", size, SIZES)
    preset, place = PRESETS[key], SIZES.index(size)
    methods = tuple(
        replace(contender, trials=preset.genetic_trials[place])
        if preset.genetic_trials and contender.method in GENETIC
        else contender
        for contender in map(parse_contender, preset.methods.split())
    )
    count = preset.trials[place] if trials is None else trials
    if methods[0].family == "latent":
        pattern = preset.system if size == "full" else "spiral"
        return plan_pattern_study(pattern, methods, count, seed=seed, preset=key)
    setup = Setup.for_system(preset.system)
    setup.symmetry = preset.symmetry or setup.symmetry
    return plan_study(setup, methods=methods, trials=count, seed=seed, preset=key)
