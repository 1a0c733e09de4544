"""Each check on a law made by hand, and the rules that hold for all methods."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import sympy

from engine import Trajectories, discover
from engine.explore.fitting import fit_model
from engine.methods.result import Evidence, Result, Rival, Uncertainty
from engine.verdict import comparison, doubts
from engine.verdict.assessment import judged
from engine.verdict.causes import cause_of_misfit
from engine.verdict.replayed import Replayed, form_of
from tests.methods.recordings import recorded

x, y = sympy.symbols("x y")
DECAY = recorded("x' = -0.5*x", [[1], [3]], 8, 100, noise=0.005)
COOLING = recorded("T' = 2 - 0.1*T", [85], 30, 150, noise=0.003)
SPRING = "x' = y; y' = -4*x - 0.3*y"


def decay(rate=-0.5 * x, **fields):
    return Replayed(Result(["x"], [rate], **fields), DECAY)


def uncertain(terms, values, errors):
    entries = [(0, sympy.S(term)) for term in terms]
    return Uncertainty(entries, np.array(values), np.diag(errors) ** 2, np.ones(len(terms)))


@pytest.fixture
def searches(monkeypatch):
    """The problems that verdicts have had `auto` solve."""
    solved, solve = [], comparison.solve
    monkeypatch.setattr(comparison, "_memory", {})
    monkeypatch.setattr(comparison, "solve", lambda *a: solved.append(a[1]) or solve(*a))
    return solved


def test_a_form_ignores_coefficients_and_inner_constants():
    assert form_of([2.0 * x / (0.3 + x)]) == form_of([1.1 * x / (0.7 + x)])
    assert form_of([x, y]) != form_of([y, x])


def test_a_closer_replay_beats_another_only_by_a_clear_margin():
    assert decay().beats(decay(-0.7 * x))
    assert not decay().beats(decay(-0.501 * x))
    assert not decay(-0.7 * x).beats(decay())


@pytest.mark.parametrize(
    ("other", "weight", "named"),
    [(-0.3 * x**2, 0.3, True), (-0.3 * x**2, 0.001, False), (-0.6 * x, 0.3, False)],
)
def test_a_rival_needs_evidence_and_other_terms(other, weight, named):
    rivals = [Rival([-0.5 * x], 1, 1.0, 1 - weight), Rival([other], 1, 1.1, weight)]
    assert bool(doubts.close_rival(decay(rivals=rivals))) == named


@pytest.mark.parametrize(("error", "said"), [(0.005, None), (0.05, "uncertain by 10%")])
def test_loose_constants_are_measured_by_their_effect_on_the_rate(error, said):
    doubt = doubts.loose_constants(decay(uncertainty=uncertain([x], [-0.5], [error])))
    assert said in doubt if said else doubt is None


@pytest.mark.parametrize(("error", "spurious"), [(0.0001, False), (0.001, True)])
def test_a_constant_within_its_error_of_zero_is_spurious(error, spurious):
    law = decay(0.002 - 0.5 * x, uncertainty=uncertain([1, x], [0.002, -0.5], [error, 0.001]))
    assert bool(doubts.spurious_constant(law)) == spurious


def test_doubts_come_from_typed_evidence_and_not_from_details():
    assert doubts.doubts_about(decay(details={"symmetry check": "contradicted"})) == []
    evidence = Evidence(other_order={"x": y, "y": 0.25 * x}, ended_early=True)
    first, second = doubts.doubts_about(decay(evidence=evidence))
    assert "second order" in first
    assert "ended early" in second


def test_a_flexible_function_is_doubted_only_if_it_leaves_more_than_noise():
    data = recorded("x' = -x/(0.5 + x)", [[1], [3]], 5, 200, noise=0.005)
    true, alike = -x / (0.5 + x), 0.85 * sympy.exp(-1.6 * x) - 0.85
    assert doubts.imitation(Replayed(Result(["x"], [true]), data)) is None
    assert "only imitate" in doubts.imitation(Replayed(Result(["x"], [alike]), data))


@pytest.mark.parametrize(
    ("truth", "families"),
    [("x' = y; y' = -sinh(x) - 0.3*y", []), ("x' = y - x*exp(-y^2); y' = -x - 0.2*y", None)],
)
def test_an_imitation_is_not_firm(truth, families):
    data = recorded(truth, [[2.5, 0], [0, -2], [-1, 1]], 10, 150, noise=0.003)
    assert discover(data, families=families).trust.level != "firm"


def test_a_failed_search_names_no_cause():
    data = recorded(SPRING, [[1, 0], [0, 3]], 10, 30, noise=0.01)
    law = Replayed(Result(["x", "y"], [y, -4 * x - 1.5 * y]), data)
    assert law.failed.any()
    reason, remedy = cause_of_misfit(law)
    assert reason.startswith("No simple law that was tried fits this data")
    assert remedy is None


@pytest.mark.parametrize(
    "model", ["T' = -k*t*T - c", "T' = -k*(T - a) + b*t", "T' = a - k*T + c*T^2"]
)
def test_a_typed_model_that_a_simpler_law_beats_is_not_firm(model):
    trust = discover(COOLING, model=model).trust
    assert trust.level != "firm"
    assert any("A simpler law fits" in reason for reason in trust.reasons)


def test_a_law_with_a_spurious_constant_is_not_firm():
    assert discover(DECAY, model="x' = c - k*x").trust.level == "tentative"
    assert judged(Result(["x"], [0.0005 - 0.5 * x]), DECAY).trust.level == "tentative"


@pytest.mark.parametrize(("noise", "level"), [(0.01, "firm"), (0.1, "tentative")])
def test_one_equation_has_one_verdict(noise, level):
    data = recorded("T' = 2 - 0.1*T", [85], 30, 40, noise=noise)
    requests = [{}, {"degree": 1}, {"method": "wsindy", "degree": 1}, {"model": "T' = -k*(T - a)"}]
    results = [discover(data, **request) for request in requests]
    assert len({frozenset(form_of(result.equations)) for result in results}) == 1
    assert [result.trust.level for result in results] == [level] * 4


def test_the_same_terms_are_no_other_law():
    (reason,) = judged(Result(["x"], [-0.53 * x]), DECAY).trust.reasons
    assert "same terms" in reason


def test_a_true_typed_law_outside_the_vocabulary_is_firm():
    data = recorded("x' = -atan(3*x)", [[2], [-3]], 4, 150, noise=0.002)
    assert discover(data, model="x' = -a*atan(b*x)").trust.level == "firm"


def test_the_search_waits_until_a_verdict_is_read_and_runs_once(searches):
    first, second = (discover(DECAY, method) for method in ("wsindy", "sindy"))
    assert str(first).startswith("x' = -0.")
    assert first.replay.r2.min() > 0.99
    assert first.simulate([1], [0, 1]).shape == (2, 1)
    assert searches == []
    typed = discover(DECAY, model="x' = -k*x")
    assert [each.trust.level for each in (first, second, typed)] == ["firm"] * 3
    assert len(searches) == 1


@pytest.mark.parametrize("request_", [{}, {"order": 2}, {"symmetry": "map: -x"}])
def test_autos_own_search_serves_every_verdict(request_, searches):
    data = recorded(SPRING, [1, 0], 10, 200, measured=1, noise=0.01)
    assert discover(data, **request_).trust.level == "firm"
    assert searches == []


def test_other_uncertainties_make_another_data_set(searches):
    weighted = Trajectories(DECAY.t, DECAY.x, ["x"], uncertainties={"x": [1 + t for t in DECAY.t]})
    assert [discover(data, "wsindy").trust.level for data in (DECAY, weighted)] == ["firm"] * 2
    assert len(searches) == 2


def test_a_waiting_verdict_survives_pickling_replacing_and_changed_data(searches):
    data = Trajectories(DECAY.t, [run.copy() for run in DECAY.x], ["x"])
    result = discover(data, "wsindy")
    data.x[0][:] = 7
    sent = pickle.loads(pickle.dumps(result))
    assert searches == []
    assert sent.trust == replace(result, seconds=1.0).trust
    assert sent.trust.level == "firm"
    assert replace(result, trust=None).trust is None


def test_a_fit_for_the_pages_arrives_with_its_verdict(searches):
    fit = pickle.loads(pickle.dumps(fit_model(DECAY, {"method": "wsindy"})))
    comparison._memory.clear()
    assert (fit.result.trust.level, len(searches)) == ("firm", 1)


def test_no_verdict_is_made_if_none_is_wanted(searches):
    result = discover(DECAY, "wsindy", verdict=False)
    assert (result.trust, result.replay, result.warnings, searches) == (None, None, [], [])
