"""The button that installs PyTorch or PySR, with a stand-in for the installer."""

from engine import extras
from engine.extras import PYSR
from engine.jobs import shared_scheduler
from engine.methods.genetic.julia import JuliaStatus
from pages.ui.discover import genetic
from pages.ui.shell import installing
from pages.ui.shell.jobs import start_job


def test_a_package_is_installed_only_after_a_button_that_states_its_size(open_app, monkeypatch):
    states = [JuliaStatus("no-julia", "Julia is missing."), JuliaStatus("no-pysr", PYSR.absence)]
    asked = []

    def start(key, label, work, arguments):
        asked.append((work, arguments))
        start_job(key, label, "PySR is installed.".format)  # ignores the keyword `progress`

    monkeypatch.setattr(genetic, "julia_status", states.pop)
    monkeypatch.setattr(installing, "start_job", start)
    app = open_app("discover", methods=["gp"])
    app.selectbox(key="gp.engine").set_value("pysr").run()
    assert any(PYSR.size in info.value for info in app.info)
    assert not asked
    next(button for button in app.button if button.label == "Install PySR").click().run()
    assert asked == [(extras.install, [PYSR])]
    assert all(job.wait(120) for job in shared_scheduler().jobs(app.session_state["owner"]))
    labels = [button.label for button in app.run().button]
    assert "Download Julia" in labels and "Install PySR" not in labels
