"""How often `auto` finds every term of every equation, with no threshold or tuning."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy

from benchmarks import laboratory, nonpolynomial
from benchmarks.common import option_parser, print_header, print_row, trial_seeds
from benchmarks.textbook import SAMPLES, textbook_systems
from engine import Trajectories, discover, learn_symmetry, simulate_dataset, typed_system
from engine.evaluation.forms import score_form
from engine.formulas.terms import terms_of
from engine.methods.result import Result
from engine.systems.catalogue import SYSTEMS
from engine.systems.system import System

Trial = tuple[str, list[sympy.Expr], Trajectories]
"""A name, the true equations, and the data."""

_COLUMNS = ("right", "95% coverage", "right fits that are firm", "median s", "worst s", "misses")


@dataclass
class _Tally:
    right: list[bool] = field(default_factory=list)
    covered: list[bool] = field(default_factory=list)
    firm: list[bool] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    misses: dict[str, int] = field(default_factory=dict)

    def run(self, trials: Iterable[Trial], **options: Any) -> "_Tally":
        for name, truth, data in trials:
            started = time.process_time()
            result = discover(data, **options)
            self.seconds.append(time.process_time() - started)
            self.right.append(is_right(result, truth))
            if self.right[-1]:
                self._add_right(result, truth)
            else:
                self.misses[name] = self.misses.get(name, 0) + 1
        return self

    def _add_right(self, result: Result, truth: list[sympy.Expr]) -> None:
        assert result.trust is not None and result.uncertainty is not None
        self.firm.append(result.trust.level == "firm")
        found = result.uncertainty
        true = [terms_of(truth[row]).get(term, np.nan) for row, term in found.entries]
        if not result.constants and np.isfinite(true).all():
            self.covered += (np.abs(found.values - true) <= 1.96 * found.standard_errors).tolist()

    def cells(self) -> list[object]:
        flags = (self.right, self.covered, self.firm)
        return [
            *(f"{np.mean(each):.3f}" if each else "" for each in flags),
            float(np.median(self.seconds)),
            max(self.seconds),
            ", ".join(f"{name} {count}" for name, count in self.misses.items()),
        ]


def is_right(result: Result, truth: list[sympy.Expr]) -> bool:
    return len(result.equations) == len(truth) and score_form(result.equations, truth).success


def _train(system: System, seed: int, **changes: Any) -> Trajectories:
    return simulate_dataset(system, seed=seed, validation_runs=1, test_runs=1, **changes).train


def catalogue_trials(key: str, runs: int, seeds: list[int]) -> Iterator[Trial]:
    system = SYSTEMS[key]
    for seed in seeds:
        data = _noisy_lorenz(seed) if key == "lorenz" else _train(system, seed, runs=runs)
        yield key, list(system.equations), data


def textbook_trials(noise: float, seeds: list[int]) -> Iterator[Trial]:
    for name, (system, step) in textbook_systems().items():
        for seed in seeds:
            amounts: dict[str, Any] = {"runs": 2, "samples": SAMPLES, "step": step, "noise": noise}
            data = _train(system, seed, noise_kind="multiplicative", **amounts)
            yield name, list(system.equations), data


def laboratory_trials(seeds: list[int]) -> Iterator[Trial]:
    for place, name in enumerate(laboratory.EXPERIMENTS):
        for seed in seeds:
            yield name, *laboratory.record(name, seed + place)


def nonpolynomial_trials(noise: float, seeds: list[int], unseen: bool) -> Iterator[Trial]:
    for place, name in enumerate(nonpolynomial.SYSTEMS):
        for seed in seeds if nonpolynomial.is_unseen(name) == unseen else ():
            system, data = nonpolynomial.draw(name, noise, seed + place)
            yield name, list(system.equations), data


def _noisy_lorenz(seed: int) -> Trajectories:
    t = np.arange(1000) * 0.01
    x = SYSTEMS["lorenz"].solve(np.array([[-8.0, 8.0, 27.0]]), t)[0]
    return Trajectories(t, x + 0.2 * x.std() * np.random.default_rng(seed).normal(size=x.shape))


def targets(seeds: list[int]) -> None:
    """The paper's systems in the paper's libraries."""
    rows: list[tuple[str, int | None, str]] = [
        *((key, None, "none") for key, system in SYSTEMS.items() if system.from_paper),
        *(("oscillator", 1, how) for how in ("none", "given", "search")),
        *(
            (key, runs, how)
            for key, runs in (("growth", 1), ("seir", 2))
            for how in ("none", "given")
        ),
        ("glycolytic", 1, "none"),
        ("lotka-volterra", 1, "none"),
        ("lorenz", 1, "given"),
    ]
    print_header("data", "runs", "symmetry", *_COLUMNS[:3])
    for key, runs, how in rows:
        system = SYSTEMS[key]
        symmetry = {"none": None, "given": system.symmetry, "search": "search"}[how]
        trials = catalogue_trials(key, runs := runs or system.preset.runs, seeds)
        library = {"degree": system.degree, "functions": system.functions}
        print_row(key, runs, how, *_Tally().run(trials, symmetry=symmetry, **library).cells()[:3])


def textbook(seeds: list[int]) -> None:
    print_header("noise", "terms", *_COLUMNS)
    for noise in (0.01, 0.05):
        for degree, label in ((3, "degree 3"), (None, "chosen")):
            trials = textbook_trials(noise, seeds)
            print_row(noise, label, *_Tally().run(trials, degree=degree).cells())


def recordings(seeds: list[int]) -> None:
    print_header(*_COLUMNS)
    print_row(*_Tally().run(laboratory_trials(seeds)).cells())


def beyond_polynomials(seeds: list[int]) -> None:
    print_header("noise", "systems", *_COLUMNS)
    for noise in (0.01, 0.05):
        for unseen in (False, True):
            cells = _Tally().run(nonpolynomial_trials(noise, seeds, unseen)).cells()
            print_row(noise, "unseen" if unseen else "seen", *cells)


def many_states(seeds: list[int]) -> None:
    """Rings of competing species, and of coupled pendulums."""
    print_header("system", "states", *_COLUMNS)
    rings = [("species", count) for count in (8, 14, 22, 30)] + [("pendulums", 8)]
    for kind, count in rings:
        trials = (ring_trial(kind, count, seed) for seed in seeds)
        print_row(kind, count, *_Tally().run(trials).cells())


def ring_trial(kind: str, count: int, seed: int) -> Trial:
    a, b, c = np.random.default_rng(seed).uniform(0.8, 1.2, (3, count)).round(2)
    if kind == "species":
        rate = "x{k}' = x{k}*({a} - {b}*x{k} - {c}*0.6*x{right} - 0.3*x{left})"
        low, high, amounts = 0.05, 1.5, {"runs": 10, "samples": 60, "step": 0.1}
    else:
        count, low, high = count // 2, -2.0, 2.0
        rate = "x{k}' = v{k}; v{k}' = -3*{a}*sin(x{k}) + 0.5*{b}*(x{right} - x{k})"
        amounts = {"runs": 3, "samples": 500, "step": 0.03}
    lines = (
        rate.format(k=k, a=a[k], b=b[k], c=c[k], right=(k + 1) % count, left=(k - 1) % count)
        for k in range(count)
    )
    system = typed_system("; ".join(lines), low, high)
    return kind, list(system.equations), _train(system, seed, noise=0.01, **amounts)


def speed(seeds: list[int]) -> None:
    print_header("task", "median s")
    tasks = {
        "auto, degree 3": lambda data: discover(data, degree=3),
        "auto, choosing its terms": discover,
        "search": lambda data: learn_symmetry(data, "search"),
    }
    for key, runs in (("oscillator", 1), ("growth", 1), ("oscillator", 50), ("lorenz", 2)):
        for label, task in tasks.items():
            times = []
            for seed in seeds[:5]:
                data = _train(SYSTEMS[key], seed, runs=runs)
                started = time.process_time()
                task(data)
                times.append(time.process_time() - started)
            print_row(f"{label}: {key}, {runs} runs", np.median(times))


def main() -> None:
    parts = (targets, textbook, recordings, beyond_polynomials, many_states, speed)
    named = {part.__name__: part for part in parts}
    parser = option_parser(__doc__, trials=40)
    parser.add_argument("part", choices=named)
    options = parser.parse_args()
    named[options.part](trial_seeds(options))


if __name__ == "__main__":
    main()
