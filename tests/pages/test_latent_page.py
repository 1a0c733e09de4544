import numpy as np

from engine.evaluation.latent import compare_latent
from engine.explore.derived import latent_slot
from engine.explore.footage import Footage, LatentWork
from engine.explore.material import digest
from engine.explore.workspace import Workspace
from engine.jobs import shared_scheduler
from pages.ui.export.dossier import Dossier

T = np.arange(60) * 0.3
FRAMES = np.sin(np.linspace(0, 6, 12) - T[:, None])
TINY = {"steps": 5, "width": 8}


def texts(elements):
    return " ".join(element.value for element in elements)


def test_results_show_only_for_the_settings_that_made_them(open_app):
    space = Workspace(footage=Footage("wave", "key", FRAMES, T))
    space.setup.panel("latent", source="upload", dimension=3, settings=dict(TINY), seeds=1)
    runs = compare_latent((FRAMES, T), [("sindy-ae", 0), ("equiv-sindy-ae", 0)], 3, **TINY)
    space.latent = LatentWork(digest("key", 3, sorted(TINY.items())), runs)
    app = open_app("latent", workspace=space)
    assert "learns no symmetry" in texts(app.caption)
    assert "Fits to run: 3." in texts(app.caption)
    app.selectbox("latent_shown").select("EquivSINDy-AE, seed 0").run()
    assert "L = " in texts(app.latex)
    app.number_input("latent_dimension").set_value(2).run()
    assert not app.latex
    latent_slot(space, "key", 2, TINY).deliver(runs)
    assert app.run().latex and space.latent.key == digest("key", 2, sorted(TINY.items()))
    assert "L = " in texts(app.number_input("latent_dimension").set_value(3).run().latex)


def test_bad_settings_start_no_job(open_app):
    space = Workspace()
    space.setup.panel("latent", source="pulse", settings={"steps": 0})
    app = open_app("latent", workspace=space)
    next(button for button in app.button if button.label == "Find equations").click().run()
    assert "training steps must be" in texts(app.error)


def test_a_neural_baseline_that_does_not_apply_says_why(open_app):
    app = open_app("forecast", system="lorenz", runs=1, samples=200)
    assert "3 states cannot" in texts(app.info)
    offered = [button.label for button in app.button if button.label.startswith("Train")]
    assert offered == ["Train Neural ODE", "Train TRS-ODEN"]


def test_a_neural_baseline_trains_as_a_job_and_joins_the_forecasts(open_app, monkeypatch):
    app = open_app("forecast", panels={"neural": {"settings": {"steps": 2}}})
    app.button("train neural-ode").click().run()
    for job in shared_scheduler().jobs(app.session_state["owner"]):
        assert job.wait(200)
    assert "Neural ODE (no equation)" in list(app.run().dataframe[0].value["Method"])
    exported = []
    gather = Dossier.gather
    monkeypatch.setattr(Dossier, "gather", lambda *a: exported.append(gather(*a)) or exported[-1])
    app.switch_page("pages/export.py").run()
    for file in (exported[0].errors_csv, exported[0].forecasts_csv, exported[0].html):
        assert "Neural ODE (no equation)" in file()
    app.switch_page("pages/forecast.py").run()
    app.button("remove neural-ode").click().run()
    assert not app.session_state["workspace"].networks
