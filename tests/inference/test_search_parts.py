"""Each part of the search on its own: the fit, the screen, the beam, the score and the schedule."""

from dataclasses import replace

import numpy as np
import pytest
import sympy

from engine import Trajectories
from engine.data.noise_model import estimate_noise
from engine.inference import variants
from engine.inference.analysis import new_search
from engine.inference.beam import Offer, beam_search
from engine.inference.composed import ALL_SHAPES
from engine.inference.families import FAMILIES, A, Span, X, shape_of
from engine.inference.model import Model, blank_model
from engine.inference.schedule import find_laws
from engine.inference.sensors import RULES, Record
from engine.inference.shooting import Linearised, Solution, fit_solution
from engine.inference.spaces import Level, Space, monomial_fields, open_space
from engine.inference.terms import NO_ASSUMPTION, Form, Prior, Site, Term
from tests.methods.recordings import recorded

x, y, k = sympy.symbols("x y k")
ONE = sympy.S.One
HILL = shape_of(X / (A + X))


def search_on(data):
    return new_search(data, estimate_noise(data), 20)


def plain(equation, factor, coefficient=0.0, degree=1):
    return Term((Site(equation, sympy.S(factor)),), degree, degree, coefficient=coefficient)


def fitted(search, *terms, prior=NO_ASSUMPTION):
    space = Space(blank_model(search.nodes.names, 1), terms, prior=prior)
    return search.fit(space.form(terms), search.rough_start(space))


@pytest.fixture(scope="module")
def spring():
    return recorded("x' = y; y' = -4*x - 0.2*y", [1, 0], 12, 200, noise=0.01)


@pytest.fixture(scope="module")
def enzyme():
    return recorded("x' = 0.6 - 1.5*x/(0.3 + x)", [[4], [2], [0.02]], 7, 150, noise=0.005)


def test_shooting_finds_a_constant_from_far_off_with_an_honest_error(spring):
    nodes, model = search_on(spring).nodes, Model(("x", "y"), (y, -k * x - 0.2 * y), (k,))
    solution, covariance = fit_solution(nodes, Solution(model, np.array([1.0]), nodes.measured))
    assert abs(solution.values[0] - 4) < 4 * covariance[0, 0] ** 0.5 < 0.02


def test_whitening_block_by_block_equals_the_banded_solver(spring):
    nodes, model = search_on(spring).nodes, Model(("x", "y"), (y, -4 * x))
    linear = Linearised(nodes, Solution(model, np.empty(0), nodes.measured)).bind(5, np.ones(2))
    generator, count = np.random.default_rng(0), len(nodes.steps)
    carry, fields = generator.normal(size=(count, 2, 2)), generator.normal(size=(400, 2, count))
    assert linear.whiten_fields(carry, fields) == pytest.approx(linear.whiten(carry @ fields.T))


def test_a_tied_term_is_the_sum_of_its_sites(spring):
    search = search_on(spring)
    screen = search.blank(Space(blank_model(("x", "y"), 1), ()))
    columns = screen.columns([Term((Site(0, y), Site(1, -x))), plain(0, y), plain(1, x)])
    assert columns[:, 0] == pytest.approx(columns[:, 1] - columns[:, 2])


def test_the_screen_tunes_an_inner_constant_without_a_fit(enzyme):
    search, terms = search_on(enzyme), monomial_fields([0], [x], 2)
    space = open_space(blank_model(("x",), 1), terms, [], ("saturation",))
    screen = search.blank(space)
    functions = space.functions(Level.NAMED, screen.series, screen.clock())
    proposals = screen.propose([0], terms, space.named_terms([0], functions), space.prior, [])
    best = min(proposals, key=lambda proposal: proposal.deviance + 3 * proposal.penalty)
    assert [term.inner[0] for term in best.terms if term.shape] == pytest.approx([0.3], rel=0.1)
    assert not search.laws


def test_the_beam_finds_a_hidden_pair_and_respects_signs():
    columns = np.random.default_rng(0).normal(size=(200, 60))
    target, each = columns[:, 7] - 2 * columns[:, 31], np.ones(60)

    def best(signs):
        offer = Offer(np.arange(60), each, each.astype(int), each < 0, signs)
        pairs = [e for e in beam_search(columns, target, offer, 2, 200) if len(e.columns) == 2]
        return set(min(pairs, key=lambda entry: entry.rss).columns)

    assert best(0 * each) == {7, 31}
    assert 31 not in best(each)


def test_the_true_law_scores_better_than_a_shorter_or_a_longer_one(spring):
    search, true = search_on(spring), (plain(0, y, 1), plain(1, x, -4), plain(1, y, -0.2))
    laws = [fitted(search, *terms) for terms in (true, true[:2], (*true, plain(1, x**3, 0.01, 3)))]
    assert search.ranked()[0] is laws[0]
    assert [search.scorer.is_exact(law) for law in laws] == [True, False, True]


def test_a_prior_changes_the_score_by_its_description_length_and_needs_no_new_fit(spring):
    search, true = search_on(spring), (plain(0, y, 1), plain(1, x, -4), plain(1, y, -0.2))
    free, work = fitted(search, *true), search.work.total()
    short = fitted(search, *true, prior=Prior("short list", choices=5, penalty=2.0))
    change = search.scorer.score(short) - search.scorer.score(free)
    assert change == pytest.approx(2 + 3 * np.log(5 / 20), abs=0.05)
    assert search.work.total() == work


def test_the_score_does_not_depend_on_the_unit(spring):
    scores = []
    for unit in (1, 1e6):
        search = search_on(spring.with_states([run * unit for run in spring.x]))
        scores.append(search.scorer.score(fitted(search, plain(0, y, 1), plain(1, x, -4))))
    assert scores[0] == pytest.approx(scores[1], rel=1e-3)


SINE, CLOCK = shape_of(sympy.sin(X)), shape_of(X)


@pytest.mark.parametrize(
    ("rule", "charged", "free"),
    [
        ("missing zero", [plain(1, x**2, 1, 2)], [plain(1, x**2, 1, 2), plain(1, x)]),
        (
            "slight constant",
            [plain(1, 1, 0.01, 0), plain(1, x, 1)],
            [plain(1, 1, 5, 0), plain(1, x, 1)],
        ),
        (
            "units",
            [plain(1, 1).times(shape_of(sympy.exp(X)), (x,))],
            [plain(1, 1).times(SINE, (x,))],
        ),
        ("lag", [plain(1, x * y, 1, 2)], [plain(1, x**2, 1, 2)]),
        ("half a wave", [plain(1, x)], [plain(1, x), plain(1, y)]),
        (
            "disguised cubic",
            [plain(1, x), plain(1, 1).times(SINE, (x,))],
            [plain(1, 1).times(SINE, (x,))],
        ),
        ("drift", [plain(1, 1).times(CLOCK, (sympy.Symbol("t"),))], [plain(1, x)]),
    ],
)
def test_each_rule_about_sensors(rule, charged, free):
    t = np.linspace(0, 1, 50)
    record = Record(search_on(Trajectories(t, 2 + t**2, ["x"])).nodes)
    known = Model(("x", "y"), (y, sympy.S.Zero))
    assert [RULES[rule].count(Form(known, (*t,)), record) for t in (charged, free)] == [1, 0]


def test_a_driven_spring_is_expected_to_have_damping():
    t, known = np.linspace(0, 30, 200), Model(("x", "y"), (y, sympy.S.Zero))
    forms = [Form(known, terms) for terms in ((plain(1, x),), (plain(1, x), plain(1, y)))]
    for inputs, counts in (({"u": np.sin(t)}, [1, 0]), ({}, [0, 0])):
        record = Record(search_on(Trajectories(t, np.cos(t), ["x"], inputs)).nodes)
        assert [RULES["undamped"].count(form, record) for form in forms] == counts


def test_terms_share_an_inner_constant_only_if_their_values_are_close():
    known = blank_model(("x", "y"), 1)

    def form(other):
        return Form(
            known, tuple(plain(k, 1).times(HILL, (x,), [v]) for k, v in enumerate((1, other)))
        )

    assert (len(form(1.1).inner), len(form(3).inner)) == (1, 2)


def test_an_exponent_is_rounded_only_within_its_error():
    term = replace(plain(0, 1).times(shape_of(X**A), (x,), [0.52]), coefficient=1.0)
    form = Form(blank_model(("x",), 1), (term,))
    (rounded,) = variants.special_cases(form, np.array([0.1, 0.01]))
    assert rounded.terms[0].shape.template == sympy.sqrt(X)
    assert list(variants.special_cases(form, np.array([0.1, 0.001]))) == []


def test_every_start_of_every_function_gives_finite_values():
    spans = [Span(v, (1.0,)) for v in np.random.default_rng(0).uniform(0.2, 1.4, (3, 50))]
    for shape in ALL_SHAPES:
        function = sympy.lambdify(
            [*sorted(shape.template.free_symbols - {*shape.inner}, key=str), *shape.inner],
            shape.template,
        )
        for start in shape.starts(*spans[: shape.arity]):
            values = function(*(span.values for span in spans[: shape.arity]), *np.ravel(start))
            assert np.isfinite(values).all(), shape.template
        assert shape.family in FAMILIES and len(shape.inner_names) == len(shape.inner)


def test_the_schedule_keeps_to_its_space(enzyme):
    terms = monomial_fields([0], [x], 3)
    for families, named in (((), False), (("saturation",), True)):
        space = open_space(blank_model(("x",), 1), terms, [], families)
        best = find_laws(search_on(enzyme), [space])[0]
        assert any(term.shape for term in best.form.terms) == named
