"""Starting the app, from a checkout or from an installed wheel."""

import importlib
import ipaddress
import socket
import sys
from pathlib import Path

from engine.errors import InputError, quoted, require_whole

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8501  # Streamlit's own
_SPARE_PORTS = 100  # as many as Streamlit itself tries


def app_folder() -> Path:
    """The folder of app.py, pages/ and assets/: the checkout, or engine/webapp in a wheel."""
    package = Path(__file__).resolve().parent
    return package / "webapp" if (package / "webapp").is_dir() else package.parent


def launch(host: str | None = None, port: int | None = None, open_browser: bool = True) -> None:
    """Serve the app until interrupted; by default on loopback, at the first free port from 8501."""
    host = host or DEFAULT_HOST
    port = usable_port(host, port)
    sys.path.insert(0, str(app_folder()))
    # Streamlit belongs to the pages, which the engine loads only here.
    server = importlib.import_module("pages.ui.server")
    script = app_folder() / "app.py"
    server.serve(script, server_options(host, port, open_browser), app_address(host, port))


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def app_address(host: str, port: int) -> str:
    name = "localhost" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return f"http://{name}:{port}"


def server_options(host: str, port: int, open_browser: bool) -> list[str]:
    """Streamlit's flags, which outrank any settings of the user's own."""
    # A shared server is reached by names that it cannot know; a private one only as itself.
    hosts = dict.fromkeys(["localhost", "127.0.0.1", "::1", host]) if is_loopback(host) else ["*"]
    return [
        f"--server.address={host}",
        f"--server.port={port}",
        f"--server.headless={str(not open_browser).lower()}",
        *(f"--server.allowedHosts={name}" for name in hosts),
        "--browser.gatherUsageStats=false",
        "--client.showErrorDetails=none",
        "--logger.hideWelcomeMessage=true",
    ]


def usable_port(host: str, port: int | None) -> int:
    if port is not None:
        require_whole("The port", port, 1, 65535)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    reason = ""
    for candidate in [port] if port else range(DEFAULT_PORT, DEFAULT_PORT + _SPARE_PORTS):
        try:
            socket.create_server((host, candidate), family=family).close()
            return candidate
        except (OSError, TypeError) as error:
            reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
    raise InputError(
        f"Cannot listen on {quoted(host)}, port {port or DEFAULT_PORT}: {reason}. "
        "Choose another with --port or --host."
    )
