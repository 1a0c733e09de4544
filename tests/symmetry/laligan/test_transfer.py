import json

import numpy as np
import pytest

from engine import (
    InputError,
    Trajectories,
    discover,
    equivariant_basis,
    find_system,
    learn_symmetry,
    load_symmetry,
    save_symmetry,
    simulate_dataset,
    typed_system,
)
from engine.cli import main
from engine.evaluation.forms import score_form
from engine.formulas.library import build_library
from engine.symmetry.check import check_symmetry

OSCILLATOR = find_system("oscillator")


def train(system, **changes):
    return simulate_dataset(system, validation_runs=1, test_runs=1, **changes).train


@pytest.fixture(scope="module")
def on_hopf():
    return learn_symmetry(train(find_system("hopf")), steps=500)


def test_a_symmetry_learned_elsewhere_pays_and_an_untrained_network_does_not(on_hopf):
    untrained = learn_symmetry(train(find_system("hopf")), steps=1).network
    runs = [train(OSCILLATOR, runs=1, seed=seed) for seed in range(10)]

    def right(method, symmetry, **settings):
        options = {"degree": 2, "check": False, "verdict": False, **settings}
        results = (discover(data, method, symmetry, **options) for data in runs)
        return sum(score_form(r.equations, OSCILLATOR.equations).success for r in results)

    assert right("auto", on_hopf) >= 9 > 5 >= right("auto", None)
    controls = right("equiv-sindy-r", on_hopf, weight=0), right("equiv-sindy-r", untrained)
    assert right("equiv-sindy-r", on_hopf) >= max(controls) + 4


def test_the_closed_form_gives_a_basis_and_survives_saving_and_renaming(on_hopf, tmp_path):
    save_symmetry(on_hopf, tmp_path / "saved.json")
    loaded = load_symmetry(tmp_path / "saved.json")
    assert str(loaded.closed_form) == "x2, -x1"
    assert equivariant_basis(loaded, degree=2).shape == (2, 2, 6)
    data = train(OSCILLATOR, runs=1)
    result = discover(Trajectories(data.t, data.x, ["p", "q"]), "equiv-sindy-c", loaded)
    assert str(result.symmetry) == "q, -p"
    with pytest.raises(InputError, match="no closed form"):
        discover(data, symmetry=loaded.network)


@pytest.mark.parametrize("form", ["closed_form", "network"])
def test_the_check_says_when_it_does_not_carry_over(on_hopf, form):
    def status(key):
        data = train(find_system(key), runs=1)
        return check_symmetry(data, getattr(on_hopf, form), build_library(data.names, 3)).status

    assert status("van-der-pol") == "contradicted" != status("oscillator")


def test_a_network_is_checked_where_the_fit_has_refined_its_grid(on_hopf):
    data = train(find_system("van-der-pol"), runs=2, samples=80, step=0.25, noise=0.01)
    assert check_symmetry(data, on_hopf.network, build_library(data.names, 3)).warnings


def test_a_rotation_is_put_into_a_formula_off_the_origin():
    data = train(find_system("hopf"), runs=8)
    learned = learn_symmetry(data.with_states([x + (3.4, -2) for x in data.x]), steps=500)
    at_centre, beside = learned.closed_form.field([[3.4, -2], [4.4, -2]])[0]
    assert np.abs([*at_centre, *beside]) == pytest.approx([0, 0, 0, 1], abs=0.02)


def test_a_scaling_is_learned_by_the_objective_that_suits_it():
    system = typed_system("x' = -x + 0.8*y^2; y' = -0.2*y", 0.2, 1.5)
    learned = learn_symmetry(train(system, runs=30, samples=60, noise=0.02), steps=200)
    assert (learned.settings.objective, str(learned.closed_form)) == ("direct", "2*x, y")


def test_a_nonlinear_symmetry_gets_its_formula_though_the_network_mixes_it_with_another():
    """A spiral in x and y − x²/2. Training blends its rotation with its scaling."""
    rate = "(-0.5*x - 2*(y - x^2/2))"
    text = f"x' = {rate}; y' = 2*x - 0.5*(y - x^2/2) + x*{rate}"
    system = typed_system(text, (-1.5, -1), (1.5, 2))
    learned = learn_symmetry(train(system, runs=50, samples=100, step=0.03, noise=0.02))
    assert str(learned.closed_form) == "-x^2 + 2*y, -x^3 + 2*x*y - 2*x"


def test_there_is_no_closed_form_where_there_is_no_symmetry():
    assert learn_symmetry(train(find_system("van-der-pol")), steps=300).closed_form is None


def test_learn_here_and_use_there_on_the_command_line(tmp_path, capsys):
    saved, scarce = str(tmp_path / "hopf.json"), tmp_path / "scarce.csv"
    data = train(OSCILLATOR, runs=1)
    np.savetxt(
        scarce, np.column_stack([data.t[0], data.x[0]]), delimiter=",", header="t,p,q", comments=""
    )
    assert main(["learn", "hopf", "--out", saved, "--steps", "500"]) == 0
    assert capsys.readouterr().out == "x2, -x1\n"
    assert main(["discover", str(scarce), "--symmetry", saved, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["symmetry"] == "q, -p"
    study = ["study", "oscillator", "--runs", "1", "--trials", "3", "--workers", "1", "--json"]
    assert main([*study, "--symmetry", saved, "--out", str(tmp_path / "study")]) == 0
    assert [row["method"] for row in json.loads(capsys.readouterr().out)["results"]] == [
        "auto",
        "auto:symmetry=none",
        "equiv-sindy-r",
        "equiv-sindy-r:weight=0",
    ]
    assert main(["learn", "hopf", "--out", str(tmp_path / "absent" / "hopf.json")]) == 2
    assert main(["symmetries", "x' = v; v' = -sin(x)"]) == 0
    assert capsys.readouterr().out.endswith("conserve: v^2 - 2*cos(x)\n")
