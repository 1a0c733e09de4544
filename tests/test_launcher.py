import socket

import pytest

import run
from engine import InputError
from engine.launcher import DEFAULT_HOST, server_options, usable_port


def test_by_default_only_this_machine_is_served_and_nothing_is_reported():
    options = server_options(DEFAULT_HOST, 8501, open_browser=True)
    assert "--server.address=127.0.0.1" in options
    assert "--browser.gatherUsageStats=false" in options
    hosts = [option.split("=")[1] for option in options if "allowedHosts" in option]
    assert hosts == ["localhost", "127.0.0.1", "::1"]


def test_a_shared_server_answers_to_any_name():
    assert "--server.allowedHosts=*" in server_options("0.0.0.0", 8501, open_browser=False)


def test_a_busy_port_is_explained_or_passed_over(monkeypatch):
    with socket.create_server((DEFAULT_HOST, 0)) as busy:
        port = busy.getsockname()[1]
        with pytest.raises(InputError, match="Choose another"):
            usable_port(DEFAULT_HOST, port)
        monkeypatch.setattr("engine.launcher.DEFAULT_PORT", port)
        assert usable_port(DEFAULT_HOST, None) > port


def test_run_installs_again_only_after_a_failure_or_new_pins(tmp_path, monkeypatch):
    (tmp_path / ".venv").mkdir()
    (tmp_path / "requirements.txt").write_text("first")
    outcomes = [1, 0, 0]
    monkeypatch.setattr(run, "succeeds", lambda *command: True)
    monkeypatch.setattr(run.subprocess, "call", lambda command, stdout: outcomes.pop(0))
    with pytest.raises(SystemExit, match="Installing failed"):
        run.set_up(tmp_path)
    run.set_up(tmp_path)
    run.set_up(tmp_path)
    assert len(outcomes) == 1
    (tmp_path / "requirements.txt").write_text("second")
    run.set_up(tmp_path)
    assert not outcomes
