"""How often `auto` finds every term of every equation, with no threshold or tuning."""

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from benchmarks.common import option_parser, print_header, print_row, trial_seeds
from benchmarks.textbook import SAMPLES, textbook_systems
from engine import Trajectories, discover, learn_symmetry, simulate_dataset
from engine.evaluation.forms import score_form
from engine.formulas.terms import terms_of
from engine.methods.result import Result
from engine.systems.catalogue import SYSTEMS
from engine.systems.system import System

_COLUMNS = ("right", "95% coverage", "wrong fits with a warning", "right fits with one")
_NO_LINEAR_SYMMETRY = ("Brusselator", "FitzHugh-Nagumo", "predator-prey", "competition", "Rössler")


@dataclass
class _Tally:
    right: list[bool] = field(default_factory=list)
    covered: list[bool] = field(default_factory=list)
    warned: list[bool] = field(default_factory=list)

    def add(self, result: Result, system: System) -> None:
        self.right.append(score_form(result.equations, system.equations).success)
        self.warned.append(bool(result.warnings))
        if not self.right[-1]:
            return
        assert result.uncertainty is not None
        truth = [terms_of(system.equations[row])[term] for row, term in result.uncertainty.entries]
        misses = np.abs(result.uncertainty.values - truth)
        self.covered += (misses <= 1.96 * result.uncertainty.standard_errors).tolist()

    def cells(self) -> list[str]:
        right, warned = np.array(self.right), np.array(self.warned)
        warnings = [f"{warned[part].sum()} of {part.sum()}" for part in (~right, right)]
        coverage = f"{np.mean(self.covered):.3f}" if self.covered else ""
        return [f"{right.mean():.3f}", coverage, *warnings]


def _train(system: System, seed: int, **changes: Any) -> Trajectories:
    return simulate_dataset(system, seed=seed, validation_runs=1, test_runs=1, **changes).train


def _textbook(system: System, step: float, noise: float, seed: int) -> Trajectories:
    return _train(
        system, seed, runs=2, samples=SAMPLES, step=step, noise=noise, noise_kind="multiplicative"
    )


def _noisy_lorenz(seed: int) -> Trajectories:
    t = np.arange(1000) * 0.01
    x = SYSTEMS["lorenz"].solve(np.array([[-8.0, 8.0, 27.0]]), t)[0]
    return Trajectories(t, x + 0.2 * x.std() * np.random.default_rng(seed).normal(size=x.shape))


def targets(seeds: list[int]) -> None:
    rows: list[tuple[str, int | None, str, float | str]] = [
        *((key, None, "none", 0.95) for key, system in SYSTEMS.items() if system.from_paper),
        ("oscillator", 1, "none", ""),
        ("oscillator", 1, "given", 0.95),
        ("oscillator", 1, "search", 0.90),
        ("growth", 1, "none", ""),
        ("growth", 1, "given", 0.95),
        ("seir", 2, "none", ""),
        ("seir", 2, "given", 0.85),
        ("glycolytic", 1, "none", 0.90),
        ("lotka-volterra", 1, "none", 0.75),
        ("lorenz", 1, "given", 0.80),
    ]
    print_header("data", "runs", "symmetry", "target", *_COLUMNS)
    for key, runs, how, target in rows:
        system, tally = SYSTEMS[key], _Tally()
        symmetry = {"none": None, "given": system.symmetry, "search": "search"}[how]
        runs = runs or system.preset.runs
        for seed in seeds:
            data = _noisy_lorenz(seed) if key == "lorenz" else _train(system, seed, runs=runs)
            tally.add(discover(data, "auto", symmetry, system.degree, system.functions), system)
        print_row(key, runs, how, target, *tally.cells())


def textbook(seeds: list[int]) -> None:
    print_header("noise", "target", *_COLUMNS, "misses")
    for noise, target in ((0.01, 0.90), (0.05, 0.77)):
        tally, misses = _Tally(), []
        for name, (system, step) in textbook_systems().items():
            for seed in seeds:
                tally.add(discover(_textbook(system, step, noise, seed)), system)
            if missed := len(seeds) - sum(tally.right[-len(seeds) :]):
                misses.append(f"{name} {missed}")
        print_row(noise, target, *tally.cells(), ", ".join(misses))


def false_claims(seeds: list[int]) -> None:
    """On systems with no linear symmetry, where the target is 0.05."""
    print_header("data", "share of trials with a claim")
    for key in ("glycolytic", "lotka-volterra"):
        system = SYSTEMS[key]
        library: dict[str, Any] = {"degree": system.degree, "functions": system.functions}
        found = [learn_symmetry(_train(system, s, runs=1), "search", **library) for s in seeds]
        print_row(f"{key}, 1 run", np.mean([symmetry is not None for symmetry in found]))
    for name in _NO_LINEAR_SYMMETRY:
        system, step = textbook_systems()[name]
        found = [learn_symmetry(_textbook(system, step, 0.05, s), "search") for s in seeds]
        print_row(f"{name}, 5% noise", np.mean([symmetry is not None for symmetry in found]))


def speed(seeds: list[int]) -> None:
    print_header("task", "target", "median s")
    for key, runs, search, target in (
        ("oscillator", 1, False, 0.3),
        ("growth", 1, False, 0.3),
        ("oscillator", 1, True, 3),
        ("lorenz", 2, True, 3),
    ):
        times = []
        for seed in seeds[:5]:
            data = _train(SYSTEMS[key], seed, runs=runs)
            started = time.perf_counter()
            learn_symmetry(data, "search") if search else discover(data)
            times.append(time.perf_counter() - started)
        print_row(f"{'search' if search else 'auto'}, {key}, degree 3", target, np.median(times))


def main() -> None:
    parts = {part.__name__: part for part in (targets, textbook, false_claims, speed)}
    parser = option_parser(__doc__, trials=40)
    parser.add_argument("part", choices=parts)
    options = parser.parse_args()
    parts[options.part](trial_seeds(options))


if __name__ == "__main__":
    main()
