from engine.methods.genetic.julia import JuliaStatus, download_julia
from pages.ui.discover import genetic


def test_operators_reach_the_settings_and_none_is_explained(open_app, stage):
    app = open_app("discover", methods=["d-code"])
    app.button_group(key="d-code.operators").set_value(["sin", "+"]).run()
    assert app.session_state["workspace"].setup.method_settings["d-code"] == {
        "operators": ["+", "sin"]
    }
    app.button_group(key="d-code.operators").set_value([]).run()
    assert "one or more" in stage(app).text()


def test_julia_is_looked_for_once_and_downloaded_only_on_request(open_app, monkeypatch):
    probes, jobs = [], []
    missing = JuliaStatus("no-julia", "Julia is missing.")
    monkeypatch.setattr(genetic, "julia_status", lambda: probes.append(1) or missing)
    monkeypatch.setattr(genetic, "start_job", lambda key, label, work: jobs.append(work))
    app = open_app("discover", methods=["gp"])
    assert not probes
    app.selectbox(key="gp.engine").set_value("pysr").run().run()
    assert "tested with PySR 0.16.8 only" in app.warning[0].value
    assert (len(probes), jobs) == (1, [])
    app.button(key="download julia gp").click().run()
    assert jobs == [download_julia]
