import socket
import sys

import pytest

from engine import InputError
from engine.launcher import DEFAULT_HOST, server_options, usable_port
from pages.ui.server import patch_streamlit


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


def test_a_streamlit_that_has_moved_its_internals_costs_only_a_warning(monkeypatch, capsys):
    monkeypatch.delattr("streamlit.net_util.get_external_ip")
    monkeypatch.setattr("streamlit.net_util.get_internal_ip", print)
    monkeypatch.setitem(sys.modules, "streamlit.runtime.pages_manager", None)
    monkeypatch.delattr("streamlit.runtime.pages_manager")
    patch_streamlit()
    assert capsys.readouterr().err.count("warning") == 2
    assert sys.modules["streamlit.net_util"].get_internal_ip is not print
