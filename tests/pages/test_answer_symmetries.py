"""A learned symmetry's formula, and the symmetries of an answer, from the pages."""

from pathlib import Path

import numpy as np
import sympy

from engine import Trajectories, load_symmetry
from engine.explore import conservation
from engine.explore.material import uploaded_material
from engine.explore.setup import Setup
from engine.explore.workspace import Workspace
from engine.methods.result import Result
from engine.symmetry.parsing import parse_symmetry

LEARNED = Path(__file__).parents[2] / "assets" / "lessons" / "hopf-learned.json"


def test_a_learned_formula_has_a_basis_and_reaches_the_constraint_and_auto(open_app, stage):
    space = Workspace()
    space.use_learned(load_symmetry(LEARNED), "Hopf")
    assert "12 → 2" in stage(open_app("symmetry", space), "basis").text()
    open_app("discover", space)
    for method in ("auto", "equiv-sindy-c"):
        assert str(space.fits[method].result.symmetry) == "x2, -x1"
    space.use_learned(load_symmetry(LEARNED).network, "Hopf")
    assert "the learned one has none" in stage(open_app("discover", space), "comparison").text()
    assert space.fits["auto"].result.symmetry is None


def test_a_conserved_quantity_is_drawn_and_one_press_refits_with_it(open_app, stage):
    space = Workspace(Setup.for_system("seir", runs=5, symmetry="", methods=["auto"]))
    space.setup.panel("views", discover_view="Symmetries")
    app = open_app("discover", space)
    total = stage(app, "conserved-0").points("conserved-0", "Run 1")[:, 1]
    assert total.std() < 0.1 * total.mean()
    app.button(key="refit_quantity_0").click().run()
    assert sympy.expand(sum(space.fits["auto"].result.equations)).is_zero
    assert app.button(key="refit_quantity_0").disabled
    app.button(key="undo").click().run()
    assert space.fits["auto"].result.symmetry is None


def test_a_quantity_with_a_velocity_is_traced_and_refitted_at_second_order():
    t = np.linspace(0, 12, 200)
    material = uploaded_material(Trajectories(t, np.cos(t), ["x"]), "spring")
    energy = sympy.sympify("x**2 + x_dot**2")
    (trace,), _ = conservation.along_the_data(energy, material, 2)
    assert trace.whole[:, 1].std() < 0.02 < 0.3 < trace.term[:, 1].std()
    setup = Setup(methods=["sindy"])
    model = Result(["x", "x_dot"], [], symmetry=parse_symmetry("map: -x", ["x", "x_dot"]))
    conservation.refit_with(conservation.statement_of(energy, model.names), model, setup, 2)
    assert setup.symmetry == "map: -x, -x_dot; conserve: x^2 + x_dot^2"
    assert (setup.order, setup.methods) == (2, ["sindy", "auto"])
