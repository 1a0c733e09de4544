"""run.py with a stand-in for pip, and the packages that come when first wanted."""

import io
import os
import shutil
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import run
from engine import InputError, cli, extras, find_system, load, simulate_dataset
from engine.symmetry.laligan.learn import learn_laligan

NO_WHEEL = [
    "ERROR: Could not find a version that satisfies the requirement torch==2 (from versions: none)",
    "ERROR: No matching distribution found for torch==2",
]
OFFLINE = ["WARNING: Retrying after connection broken by 'NewConnectionError(...)'", *NO_WHEEL]


class Machine:
    """A checkout on which pip fails, with `output`, for requirements that begin as `lacks`."""

    def __init__(self, root):
        self.root, self.installs, self.rebuilds, self.absent = root, [], 0, None
        self.lacks, self.output, self.broken, self.same_python = (), NO_WHEEL, False, True

    def pip(self, python, requirements):
        self.installs.append(requirements)
        if any(entry.startswith(self.lacks) for entry in requirements):
            raise run.failure_in(self.output)

    def succeeds(self, *command):
        if self.absent in command:
            return False
        return not self.broken and (self.same_python or "sys.version" not in command[-1])

    def venv(self, command, stdout):
        assert "--clear" in command
        (self.root / ".venv/installed-requirements").unlink(missing_ok=True)
        self.rebuilds, self.broken, self.same_python = self.rebuilds + 1, False, True

    def run(self, *arguments):
        self.installs = []
        run.set_up(self.root, run.groups_for(arguments))
        return " ".join(entry for install in self.installs for entry in install)


@pytest.fixture
def machine(tmp_path, monkeypatch):
    (tmp_path / ".venv").mkdir()
    for name in ("requirements.txt", "pyproject.toml"):
        shutil.copy(run.ROOT / name, tmp_path)
    machine = Machine(tmp_path)
    monkeypatch.setattr(run, "pip_install", machine.pip)
    monkeypatch.setattr(run, "succeeds", machine.succeeds)
    monkeypatch.setattr(run.subprocess, "call", machine.venv)
    return machine


def test_each_group_is_installed_when_first_needed_and_again_for_new_pins(machine):
    first = machine.run()
    assert "streamlit==" in first
    assert all(name not in first for name in ("torch", "pysr", "pytest"))
    assert machine.run("discover", "a.csv") == ""
    assert "pytest==" in machine.run("test")
    assert machine.run("setup").partition("==")[0] == "pysr"
    pins = machine.root / "requirements.txt"
    pins.write_text(pins.read_text().replace("torch==", "torch==1"))
    assert (machine.run(), len(machine.run("setup").split())) == ("", 1)


def test_every_pin_is_in_a_group_and_has_a_range():
    names = [name for group in run.GROUPS for name in run.pins_of(run.ROOT, group)]
    assert len(names) == (run.ROOT / "requirements.txt").read_text().count("==")
    assert [entry for entry in run.ranges_of(run.ROOT, names) if ">=" not in entry] == [
        "distributed"
    ]


def test_a_pin_without_a_wheel_falls_back_to_the_ranges(machine):
    machine.lacks = "scipy=="
    assert "scipy>=" in machine.run()
    assert machine.run() == ""


def test_the_app_starts_without_a_package_that_one_format_alone_needs(machine, capsys):
    machine.lacks = machine.absent = "h5py"
    machine.output = [line.replace("torch", "h5py") for line in NO_WHEEL]
    machine.run()
    assert "streamlit>=" in " ".join(machine.installs[-1])
    assert "MATLAB 7.3 files will not open" in capsys.readouterr().err
    assert machine.run() == ""


def test_a_file_that_needs_a_missing_package_says_so(monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match="Reading HDF5 needs h5py"):
        load(b"\x89HDF\r\n\x1a\n")


def test_a_package_that_the_ranges_leave_out_is_not_called_installed(machine):
    machine.lacks, machine.absent = "torch==", "torch"
    with pytest.raises(run.NoWheelError, match="no build of torch"):
        run.install(machine.root, sys.executable, "torch")


def test_only_the_first_start_skips_compiling(machine):
    assert "--no-compile" in machine.run()
    assert "--no-compile" not in machine.run("setup")


def test_all_else_is_installed_where_torch_cannot_be_had(machine, capsys):
    machine.lacks = "torch"
    assert "pytest==" in machine.run("setup")
    assert "no build of torch" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        (NO_WHEEL, "no build of"),
        (OFFLINE, "Check the connection"),
        (["ERROR: [Errno 28] No space left on device"], "disk is full"),
        (["ERROR: something new"], "something new"),
    ],
)
def test_a_failure_names_its_cause_and_is_tried_again(machine, output, cause):
    machine.lacks, machine.output = "numpy", output
    with pytest.raises(SystemExit, match=cause):
        machine.run()
    machine.lacks, machine.same_python = (), False
    assert "numpy==" in machine.run()
    assert machine.rebuilds == 1


@pytest.mark.parametrize("status", [403, 503])
def test_an_index_that_refuses_is_named_and_fails_the_setup(status, monkeypatch, tmp_path):
    class Index(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_error(status)

    (tmp_path / "requirements.txt").write_text("# [pysr]\nequiscope-test-package==1\n")
    monkeypatch.setattr(run, "environment_python", lambda root: sys.executable)
    monkeypatch.setattr(run, "make_environment", lambda root, has_worked: None)
    with HTTPServer(("127.0.0.1", 0), Index) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        settings = {"CONFIG_FILE": os.devnull, "EXTRA_INDEX_URL": "", "RETRIES": "0"}
        settings["INDEX_URL"] = f"http://127.0.0.1:{server.server_port}"
        for name, value in settings.items():
            monkeypatch.setenv(f"PIP_{name}", value)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        with pytest.raises(SystemExit, match=f"index answered with the HTTP error {status}"):
            run.set_up(tmp_path, ["pysr"])
        server.shutdown()


def test_only_a_broken_environment_is_rebuilt(machine):
    machine.run()
    machine.same_python = False
    machine.run("setup")
    assert machine.rebuilds == 0
    machine.broken = True
    assert "numpy==" in machine.run()
    assert machine.rebuilds == 1


def test_without_torch_training_says_what_it_takes(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(InputError, match=r"B on disk.*run.py setup torch") as refusal:
        learn_laligan(simulate_dataset(find_system("hopf"), runs=2).train)
    assert extras.wanted_by(f"LaLiGAN: {refusal.value}") is extras.TORCH


@pytest.mark.parametrize(("records", "cause"), [([1], "does not load.*c10"), ([], "not installed")])
def test_a_broken_torch_is_offered_only_if_installing_would_help(
    tmp_path, monkeypatch, records, cause
):
    monkeypatch.setattr("importlib.metadata.distributions", lambda name: records)
    (tmp_path / "torch.py").write_text("raise OSError('c10.dll is missing')")
    monkeypatch.delitem(sys.modules, "torch", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=cause) as refusal:
        extras.require_torch()
    assert extras.wanted_by(str(refusal.value)) is (None if records else extras.TORCH)


def test_installing_reports_progress_and_failure(tmp_path, monkeypatch):
    monkeypatch.setattr(extras, "INSTALLER", tmp_path / "run.py")
    lines = (
        "Downloading a-1.whl (9.0 MB)\nDownloading b-1.whl (3 MB)\nInstalling collected packages"
    )
    extras.INSTALLER.write_text(f"import sys; print({lines!r}, file=sys.stderr)")
    steps = []
    extras.install(extras.PYSR, steps.append)
    assert [step.fraction for step in steps] == pytest.approx([0, 0, 0.48, 0.8])
    extras.INSTALLER.write_text("raise SystemExit('The disk is full.')")
    with pytest.raises(InputError, match="not installed. The disk is full"):
        extras.install(extras.PYSR)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("answer", "status"), [("y\n", 0), ("\n", 2)])
def test_a_terminal_is_asked_before_installing(monkeypatch, answer, status):
    installed = []

    def handle(options):
        if not installed:
            raise InputError(extras.TORCH.absence)

    monkeypatch.setattr(cli.read, "handle", handle)
    monkeypatch.setattr(extras, "install", lambda extra, progress: installed.append(extra))
    monkeypatch.setattr(sys, "stdin", Terminal(answer))
    monkeypatch.setattr(sys, "stderr", Terminal())
    assert cli.main(["read", "a.csv"]) == status
    assert extras.TORCH.size in sys.stderr.getvalue()
