"""A long search shows its progress and its best law, on a terminal only."""

import io
import sys
import time

import sympy

from engine.cli import watching
from engine.methods.result import Result
from engine.progress import Progress, ignore_progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def law(rate):
    return Progress(0.4, "Searching\x1b[2J", partial=Result(["x"], [rate * sympy.Symbol("x")]))


def test_each_better_law_is_printed_once_and_not_too_often():
    display = watching.Display(stream := io.StringIO())
    for seconds, rate in [(2, -2.0), (3, -3.0), (6, -4.0), (10, -4.0)]:
        display.report(law(rate))
        display.draw(seconds)
    shown = stream.getvalue()
    assert [shown.count(f"x' = -{rate}*x") for rate in (2, 3, 4)] == [1, 0, 1]
    assert "40%  10 s  Searching" in shown
    assert "\x1b" not in shown


def test_a_terminal_is_drawn_on_while_the_search_is_silent_and_then_cleared(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(watching, "QUIET_SECONDS", 0.0)
    with watching.watched() as report:
        report(law(-2.0))
        deadline = time.monotonic() + 20
        while "x' = -2*x" not in terminal.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
    assert "x' = -2*x" in terminal.getvalue()
    assert terminal.getvalue().endswith(" \r")


def test_a_pipe_gets_no_progress(capsys):
    with watching.watched() as report:
        assert report is ignore_progress
    assert capsys.readouterr().err == ""
