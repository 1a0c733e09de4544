"""How Windows differs, acted out on any system."""

import errno
import io
import multiprocessing
import sys

from engine import cli
from engine.studies import executors


def test_redirected_output_is_utf_8(tmp_path, monkeypatch):
    (tmp_path / "a.csv").write_text("t,θ\n0,1\n1,3\n", encoding="utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert cli.main(["read", str(tmp_path / "a.csv")]) == 0
    assert "θ".encode() in sys.stdout.buffer.getvalue()


def test_a_closed_pipe_ends_the_command_quietly(tmp_path, monkeypatch):
    def handle(options):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(cli.read, "handle", handle)
    with (tmp_path / "out").open("w") as stream:
        monkeypatch.setattr(sys, "stdout", stream)
        assert cli.main(["read", "a.csv"]) == 141


def test_many_workers_are_waited_on_in_parts(monkeypatch):
    def wait(pipes, timeout):
        assert len(pipes) <= 63
        return multiprocessing.connection.wait(pipes, timeout)

    monkeypatch.setattr(executors, "wait", wait)
    ours, theirs = zip(*(multiprocessing.Pipe() for _ in range(70)), strict=True)
    assert executors._ready(list(ours), 0.02) == []
    theirs[-1].send("done")
    assert executors._ready(list(ours), 5) == [ours[-1]]
