from dataclasses import replace

import numpy as np
import pytest

from engine import InputError, Trajectories, discover
from engine.explore.material import simulated_material
from engine.explore.setup import Setup
from engine.explore.workspace import Workspace
from engine.methods.registry import METHODS
from engine.studies import paper, trial
from engine.studies.contenders import Contender, parse_contender
from engine.studies.duration import expected_seconds
from engine.studies.plan import Condition
from engine.studies.planning import plan_pattern_study, plan_study
from engine.studies.presets import PRESETS, SIZES, preset_plan
from engine.studies.resampling import resample
from engine.studies.runner import run_study
from engine.studies.tables import stability_table
from engine.studies.trial import Task, Trials
from engine.symmetry.parsing import parse_symmetry


def run_trial(plan, number=1):
    return Trials(plan)(Task(plan.conditions[0], number, tuple(range(len(plan.methods)))))


def test_methods_share_a_trials_data_and_each_trial_has_its_own(small_plan, monkeypatch):
    seen = []

    def spy(data, *arguments, **options):
        seen.append(data.x[0])
        return discover(data, *arguments, **options)

    monkeypatch.setattr(trial, "discover", spy)
    plan = small_plan("sindy wsindy", noises=(0.0,))
    run_trial(plan, 1), run_trial(plan, 2)
    assert np.array_equal(seen[0], seen[1]) and np.array_equal(seen[2], seen[3])
    assert not np.allclose(seen[0][0], seen[2][0])


def test_a_trials_seed_gives_its_data_on_the_data_page(small_plan):
    [outcome] = run_trial(small_plan())
    setup = Setup.for_system("oscillator", runs=1, samples=40, noise=0.05, seed=outcome.seed)
    again = discover(simulated_material(setup).data, "wsindy", degree=2, threshold=0.05)
    assert outcome.equations() == again.equations


def test_a_wider_sweep_repeats_the_trials_of_a_narrower(small_plan):
    narrow, wide = small_plan(noises=(0.2,)), small_plan(noises=(0.1, 0.2))
    here, other = wide.conditions[1], wide.conditions[0]
    assert wide.trial_seed(here, 1) == narrow.trial_seed(here, 1) != wide.trial_seed(other, 1)


def test_a_symmetry_is_learned_once_a_trial(small_plan, monkeypatch):
    calls = []

    def learn(data, method, seed):
        calls.append(seed)
        return parse_symmetry("x2, -x1", data.names)

    monkeypatch.setattr(trial, "learn_symmetry", learn)
    methods = "equiv-sindy-r:loss=igie equiv-sindy-r:loss=fgie auto"
    outcomes = run_trial(small_plan(methods, symmetry="laligan"))
    assert len(calls) == 1
    assert [outcome.symmetry for outcome in outcomes] == ["x2, -x1", "x2, -x1", ""]


def test_a_method_can_fit_a_share_of_the_runs_that_its_symmetry_was_learned_from(
    small_plan, monkeypatch
):
    runs = []

    def learn(data, method, seed):
        runs.append(data.run_count)
        return parse_symmetry("x2, -x1", data.names)

    def fit(data, *arguments, **options):
        runs.append(data.run_count)
        return discover(data, *arguments, **options)

    monkeypatch.setattr(trial, "learn_symmetry", learn)
    monkeypatch.setattr(trial, "discover", fit)
    methods = "equiv-sindy-r:share=0.2:loss=igie wsindy:share=0.001 wsindy"
    run_trial(small_plan(methods, symmetry="laligan", runs=(10,)))
    assert runs == [10, 2, 1, 10]


def test_a_failed_fit_stays_in_the_denominator(small_plan, inline, monkeypatch, tmp_path):
    calls = []

    def flaky(problem, settings):
        calls.append(1)
        return METHODS["sindy"].fit(problem, settings) if len(calls) % 2 else 1 / 0

    monkeypatch.setitem(METHODS, "flaky", replace(METHODS["sindy"], name="flaky", fit=flaky))
    plan = small_plan("flaky sindy", noises=(0.0,), runs=(3,), trials=4)
    unsteady, steady = run_study(plan, tmp_path).tallies.values()
    assert (unsteady.count, unsteady.failed, unsteady.success()) == (4, 2, 0.5)
    assert "ZeroDivisionError" in unsteady.first_error
    assert unsteady.rmse() > 1 > 0.01 > unsteady.rmse(successful=True)
    assert (steady.failed, steady.success()) == (0, 1)


def test_networks_and_latent_methods_are_scored_on_their_forecasts(small_plan):
    [network] = run_trial(small_plan("neural-ode:steps=3"))
    [latent] = run_trial(plan_pattern_study("pulse", (parse_contender("sindy-ae:steps=3"),), 1))
    for outcome in (network, latent):
        assert (outcome.error, outcome.success) == ("", None)
        assert outcome.forecast_error > 0
    assert (len(network.trees), len(latent.trees)) == (0, 2)


@pytest.mark.parametrize(
    ("methods", "choices", "words"),
    [
        ("sindi", {}, "Did you mean 'sindy'"),
        ("sindy sindy", {}, "twice"),
        ("sindy:depth=3", {}, "Unknown setting"),
        ("sindy-ae", {}, "patterns"),
        ("sindy:share=2", {}, "share of the runs"),
        ("neural-ode:share=0.5", {}, "all the data"),
        ("equiv-sindy-c", {"symmetry": ""}, "needs a symmetry"),
        ("equiv-sindy-c", {"symmetry": "laligan"}, "closed form"),
        ("sindy", {"symmetry": "x3, x1"}, "x3"),
        ("sindy", {"noises": (-0.1,)}, "noise level"),
        ("sindy", {"noises": (float("nan"),)}, "noise level"),
        ("sindy", {"trials": 0}, "trials"),
        ("", {}, "needs a method"),
    ],
)
def test_a_bad_plan_is_refused_before_any_trial(small_plan, methods, choices, words):
    with pytest.raises(InputError, match=words):
        small_plan(methods, **choices)


def test_a_resample_keeps_every_sample_equally_often_and_forecasts_others():
    t = np.arange(200.0)
    data, counts = Trajectories(t, np.sin(t)), np.zeros(200)
    for seed in range(300):
        kept, left_out = resample(data, Condition(0, 1, 150), np.random.default_rng(seed))
        rows = np.concatenate(kept.t).astype(int)
        assert 145 < len(rows) <= 150 and all((np.diff(run) == 1).all() for run in kept.t)
        assert not set(rows) & set(left_out.t[0])
        counts[rows] += 1
    assert counts / 300 == pytest.approx(0.75, abs=0.09)


def test_an_upload_shows_which_terms_are_stable(inline, tmp_path):
    space = Workspace()
    space.use_upload(simulated_material(Setup(runs=2, noise=0.02)).data, "measured")
    plan = plan_study(space.setup, space.upload, methods=(Contender("auto"),), trials=4, degree=2)
    summary = run_study(plan, tmp_path, space.upload.data)
    rows = stability_table(summary, plan.methods[0], plan.conditions[0])
    stable = {(r["Equation"], r["Term"]): r["Mean coefficient"] for r in rows if r["Found in"] == 1}
    truth = {("x1'", "x1"): -0.1, ("x1'", "x2"): -1, ("x2'", "x1"): 1, ("x2'", "x2"): -0.1}
    assert stable == pytest.approx(truth, abs=0.03)
    assert rows[0]["Standard deviation"] > 0
    with pytest.raises(InputError, match="no more than there is"):
        plan_study(space.setup, space.upload, methods=plan.methods, trials=1, runs=(3,))


@pytest.mark.parametrize("key", PRESETS)
def test_a_preset_has_every_method_of_the_paper_and_its_number_of_trials(key):
    quick, full = (preset_plan(key, size) for size in SIZES)
    trials = {contender.key: full.trials_of(contender) for contender in full.methods}
    for method, reported in paper.REPORTED.get(key, {}).items():
        assert trials[method] == reported.trials
        assert len(reported.success) == len(reported.successful) == len(full.truth) + 1
    assert key in paper.REPORTED or PRESETS[key].finding
    assert 0 < expected_seconds(quick, 2) < expected_seconds(full, 2)
