"""EquivSINDy-r (Yang et al. 2024, section 4.2): SINDy with a penalty for breaking a symmetry.

    minimise over sparse W    |ẋ − W Θ(x)|² / |ẋ|²  +  weight · loss(W)

The four losses are in `symmetry/losses`. A learned symmetry enters by its closed form if it has
one, which is exact and holds beyond the states that the network saw.

>>> from engine import discover, find_system, simulate_dataset
>>> data = simulate_dataset(find_system("oscillator"), runs=1).train
>>> [len(terms) for terms in discover(data, "equiv-sindy-r", "x2, -x1", degree=2).coefficients]
[2, 2]
"""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Array
from engine.data.debiasing import smooth_without_bias, thinned
from engine.data.resolution import correlation_lag
from engine.errors import InputError, require_choice, require_number
from engine.formulas.terms import combine
from engine.methods.method import Method, Problem
from engine.methods.result import Result
from engine.progress import Progress
from engine.regression.derivative_form import derivative_samples
from engine.regression.least_squares import fold_rows
from engine.regression.penalised import DataTerm, Model, PenalisedProblem, adequate
from engine.settings import setting
from engine.symmetry.check import check_prepared, fits_within_noise
from engine.symmetry.losses import LOSSES, SymmetryLoss, symmetry_loss
from engine.symmetry.stated import StatedSymmetry

MAX_COEFFICIENTS = 600  # the penalty couples them all, so each solve is cubic in their number
_MAX_DESIGN_ENTRIES = 5_000_000  # 40 MB; more rows of smoothed data add nothing
_PROBES = 200  # states at which the loss is taken: its mean is then good to about a tenth
_STIFFNESSES = (1e-3, 1e-2, 0.1, 1.0, 10.0, 100.0)  # from a nudge to nearly a constraint
_STRIDE = 0.3  # of the spread: τ and ε move a state far enough to tell, and keep it near the data
_MAX_STEPS = 40  # of Runge-Kutta; the default τ needs 16 at most


@dataclass(frozen=True)
class RegularisationSettings:
    loss: str = setting(
        "igfe",
        "Symmetry loss",
        "Tests an infinitesimal (ig) or finite (fg) group element against the flow over a finite "
        "time (fe) or against the equation itself (ie).",
        LOSSES,
    )
    weight: float | None = setting(
        None,
        "Symmetry weight",
        "Left empty, it is chosen on held-out stretches of the data. 0 turns the symmetry off.",
    )
    tau: float | None = setting(
        None, "Flow time τ", "How long igfe and fgfe follow the flow. Left empty, the data sets it."
    )
    epsilon: float | None = setting(
        None, "Group step ε", "fgfe and fgie move states by exp(εv). Left empty, the data sets it."
    )

    def __post_init__(self) -> None:
        require_choice("loss", self.loss, LOSSES)
        if self.weight is not None:
            require_number("The symmetry weight", self.weight, high=1e7)
        for what, value in (("The flow time τ", self.tau), ("The group step ε", self.epsilon)):
            if value is not None:
                require_number(what, value, above=True)


@dataclass(frozen=True)
class _Trial:
    regression: PenalisedProblem
    model: Model


def fit(problem: Problem, settings: RegularisationSettings) -> Result:
    assert problem.symmetry is not None
    library, formula = problem.library, problem.symmetry.closed_form
    learned = not isinstance(problem.symmetry, StatedSymmetry)
    problem = replace(problem, symmetry=formula or problem.symmetry)
    if (count := len(library.names) * len(library)) > MAX_COEFFICIENTS:
        raise InputError(
            f"This penalty would couple {count} coefficients, over the limit of "
            f"{MAX_COEFFICIENTS}. Lower the degree or use fewer states."
        )
    data, points, slopes = data_term(problem)
    unpenalised = PenalisedProblem(data)
    plain = _Trial(unpenalised, unpenalised.choose(problem.threshold))
    loss, scales = _build_loss(problem, settings, points, slopes, plain.model.coefficients)
    trials = [plain, *_penalised_trials(problem, settings.weight, loss, plain)]
    chosen = _best_trial(problem, trials) if settings.weight is None else trials[-1]
    coefficients = chosen.regression.minimise(loss, chosen.model.coefficients, problem.threshold)
    same = np.array_equal(coefficients != 0, plain.model.coefficients != 0)
    details: dict[str, str | float] = {
        "loss": settings.loss,
        "weight (chosen)" if settings.weight is None else "weight": chosen.regression.weight,
        **scales,
        "symmetry error": loss(coefficients)[0],
        "held-out error": chosen.model.error,
        "held-out error at weight 0": plain.model.error,
        "terms at weight 0": "the same" if same else "different",
    }
    if problem.threshold is not None:
        details["threshold"] = problem.threshold
    if learned:
        details["closed form"] = formula.text if formula else "none"
    warnings = [*loss.notes, *_doubts(problem, trials, chosen, learned)]
    return Result(problem.data.names, combine(coefficients, library.terms), warnings, details)


def data_term(problem: Problem) -> tuple[DataTerm, Array, Array]:
    """The regression of smoothed derivatives on the library, with its points and derivatives."""
    library, coarse = problem.library, thinned(problem.data, correlation_lag(problem.data))
    smoothed = smooth_without_bias(coarse)
    points, slopes = derivative_samples(coarse, smoothed)
    rows = slice(None, None, 1 + len(points) * len(library) // _MAX_DESIGN_ENTRIES)
    design = library.evaluate(points[rows])
    library.require_finite(design)
    folds = fold_rows([(design, slopes[rows])], len(design))
    independent = sum(
        min(len(t), 1 + np.ptp(t) / scales.length) for t in coarse.t for scales in smoothed.scales
    )
    return DataTerm(folds, library.complexities, independent), points, slopes


def _build_loss(
    problem: Problem, settings: RegularisationSettings, points: Array, slopes: Array, guess: Array
) -> tuple[SymmetryLoss, dict[str, float]]:
    """The loss at a sample of the data's states, and the τ and ε that it uses."""
    assert problem.symmetry is not None
    rows = np.random.default_rng(problem.seed).permutation(len(points))[:_PROBES]
    probes, spread = points[rows], problem.data.spread()
    jacobians = problem.library.field_jacobian(guess, probes)
    fastest = max(float(np.abs(np.linalg.eigvals(jacobians)).max()), 1e-300)
    tau = settings.tau or min(_stride(slopes[rows] / spread), 5 / fastest)
    fields = problem.symmetry.field(probes[:, : len(spread)]) / spread
    epsilon = settings.epsilon or min(map(_stride, fields), default=1.0)
    steps = int(min(1 + 3 * tau * fastest, _MAX_STEPS))
    loss = symmetry_loss(
        settings.loss, problem.symmetry, problem.library, probes, tau, epsilon, spread, steps
    )
    scales = {"τ": tau} if settings.loss.endswith("fe") else {}
    return loss, scales | ({"ε": epsilon} if settings.loss.startswith("fg") and len(fields) else {})


def _stride(velocities: Array) -> float:
    defined = velocities[np.isfinite(velocities)]
    speed = float(np.sqrt(np.mean(defined**2))) if defined.any() else 1.0
    return _STRIDE / speed


def _penalised_trials(
    problem: Problem, weight: float | None, loss: SymmetryLoss, plain: _Trial
) -> list[_Trial]:
    """Ever stiffer weights, or the given one three times, each linearised about the last model."""
    if weight == 0:
        return []
    data, trials = plain.regression.data, [plain]
    rounds = _STIFFNESSES if weight is None else _STIFFNESSES[:3]
    for number, stiffness in enumerate(rounds):
        problem.progress(Progress(number / len(rounds), "Weighing the symmetry against the data"))
        near = trials[-1].model.coefficients
        residuals, slopes = loss.residuals(near)
        if not np.abs(slopes).max() + np.abs(residuals).max() < 1e100:
            raise InputError(
                "Within the flow time τ the fitted equations diverge, or leave the states where "
                "the symmetry is defined. Lower τ, or use the fgie or igie loss."
            )
        penalty = data.linearised(residuals, slopes, near)
        regression = PenalisedProblem(data, penalty, weight or stiffness * data.balance(penalty))
        trials.append(_Trial(regression, regression.choose(problem.threshold)))
    return trials[1:]


def _best_trial(problem: Problem, trials: list[_Trial]) -> _Trial:
    """A formula gets the largest weight that the held-out data does not object to. Spurious terms
    can fit the smoother's bias on held-out data too, so the likelihood may overrule an objection.

    A network may have seen that data and is never exact, so it must earn its weight.
    """
    passed = adequate([trial.model for trial in trials])
    good = [trial for trial, passes in zip(trials, passed, strict=True) if passes]
    if not isinstance(formula := problem.symmetry, StatedSymmetry):
        return min(good, key=lambda trial: (trial.model.size, trial.model.error))
    if passed[-1] or fits_within_noise(problem.data, formula, problem.library, problem.order):
        return trials[-1]
    return good[-1]


def _doubts(problem: Problem, trials: list[_Trial], chosen: _Trial, learned: bool) -> list[str]:
    stated = isinstance(problem.symmetry, StatedSymmetry)
    plain, stiffest = trials[0], trials[-1]
    doubts = []
    growth = stiffest.model.error / (plain.model.error + 1e-5)
    if growth > 2 and (_is_contradicted(problem) if stated else chosen is stiffest):
        remedy = "Lower the weight" if chosen is stiffest else "It was given a lower weight"
        doubts.append(
            f"The data disagrees with the symmetry: enforcing it makes the held-out error "
            f"{growth:.1f} times as large. {remedy}; the symmetry may be approximate or wrong."
        )
    if chosen is plain and len(trials) > 1:
        doubts.append(
            "Regularisation did not help on held-out data, so its weight is 0. These equations "
            "do not use the symmetry."
        )
    elif chosen is not plain and learned and _adds_nothing(chosen.model, plain.model):
        doubts.append(
            "The learned symmetry did not help here: weight 0 finds the same terms, and predicts "
            "held-out data as well."
        )
    return doubts


def _is_contradicted(problem: Problem) -> bool:
    """Smoothed derivatives have a bias of their own, so the likelihood has the last word."""
    assert problem.symmetry is not None
    verdict = check_prepared(problem.data, problem.symmetry, problem.library, problem.order)
    return verdict.status == "contradicted"


def _adds_nothing(penalised: Model, plain: Model) -> bool:
    same = np.array_equal(penalised.coefficients != 0, plain.coefficients != 0)
    return same and adequate([penalised, plain])[1]


METHOD = Method(
    name="equiv-sindy-r",
    label="EquivSINDy-r",
    summary="SINDy with a penalty for breaking a symmetry, which may be approximate or learned.",
    fit=fit,
    settings=RegularisationSettings,
    symmetry="penalty",
    slow=True,
)
