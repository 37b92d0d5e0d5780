"""The progress line, first on a clock that the tests move and then during a real compile."""

import io
import re
import sys
import time

import pytest

import ppsens
from ppsens.engine import native, progress
from ppsens.engine.backends import Parallel
from ppsens.engine.parallel import Workers
from ppsens.engine.progress import Bar, Display

TIME_REMAINING = re.compile(r"<(\d\d:\d\d)")


class Screen(io.StringIO):
    terminal = True

    def isatty(self):
        return self.terminal

    @property
    def lines(self):
        """Everything that has been shown."""
        return [line.strip() for line in self.getvalue().split("\r") if line.strip()]

    @property
    def blank(self):
        return not self.getvalue().rstrip("\r").split("\r")[-1].strip()

    @property
    def remaining(self):
        match = TIME_REMAINING.search(self.lines[-1])
        return match and match[1]


class Scene:
    """A display whose clock, compiler and standard error are in the test's hands."""

    def __init__(self, monkeypatch):
        self.now = 0.0
        self.compiled_for = 0.0
        self.compiling = False
        self.screen = Screen()
        monkeypatch.setattr(progress, "monotonic", lambda: self.now)
        monkeypatch.setattr(native, "compiling", lambda: self.compiling)
        monkeypatch.setattr(native, "compile_seconds", lambda: self.compiled_for)
        monkeypatch.setattr(sys, "stderr", self.screen)
        self.display = Display()

    def wait(self, seconds, *, compiling=False):
        self.compiling = compiling
        for _ in range(seconds):
            self.now += 1
            if compiling:
                self.compiled_for += 1
            self.display.refresh()

    def finish(self, bar, tasks=1):
        for _ in range(tasks):
            bar.computed()
        self.display.refresh()


def test_compiling_is_said_and_does_not_count_in_the_time_remaining(monkeypatch):
    scene = Scene(monkeypatch)
    bar = Bar(10, 1000, "runs", 1, remote=False)
    with scene.display.showing(bar):
        scene.wait(60, compiling=True)
        assert scene.screen.lines == ["compiling"]
        scene.wait(2)
        assert scene.screen.remaining is None
        scene.finish(bar)
        assert scene.screen.remaining == "00:18"  # nine more tasks of two seconds

        scene.wait(30, compiling=True)
        assert scene.screen.lines[-1] == "compiling"
        scene.wait(2)
        scene.finish(bar)
        assert scene.screen.remaining == "00:16"
    assert scene.screen.blank


def test_quick_work_shows_nothing(monkeypatch):
    scene = Scene(monkeypatch)
    with scene.display.showing(Bar(1, 1, "tasks", 1, remote=False)):
        scene.wait(1, compiling=True)
    assert scene.screen.getvalue() == ""


def test_a_long_compile_with_no_bar_is_said_and_then_wiped(monkeypatch):
    scene = Scene(monkeypatch)
    scene.wait(1, compiling=True)
    assert scene.screen.lines == []
    scene.wait(2, compiling=True)
    assert scene.screen.lines == ["compiling"]
    scene.wait(1)
    assert scene.screen.blank


def test_a_log_file_stays_short(monkeypatch):
    scene = Scene(monkeypatch)
    scene.screen.terminal = False
    bar = Bar(30, 30, "tasks", 1, remote=False)
    with scene.display.showing(bar):
        scene.wait(100, compiling=True)
        for _ in range(30):
            scene.wait(1)
            scene.finish(bar)
    assert scene.screen.lines[0] == "compiling"
    assert len(scene.screen.lines) == 4


def test_the_first_tasks_of_other_processes_give_no_estimate(monkeypatch):
    scene = Scene(monkeypatch)
    bar = Bar(20, 20, "tasks", 2, remote=True)
    with scene.display.showing(bar):
        scene.wait(60)
        scene.finish(bar, 6)  # four of them had waited behind the worker that compiled
        scene.wait(5)
        scene.finish(bar)
        assert not TIME_REMAINING.search(scene.screen.getvalue())
        scene.finish(bar)
        assert scene.screen.remaining == "00:30"  # twelve more, at two in five seconds


def test_checkpoints_do_not_count_in_the_rate(monkeypatch):
    scene = Scene(monkeypatch)
    bar = Bar(100, 100, "tasks", 1, remote=False)
    with scene.display.showing(bar):
        for _ in range(90):
            bar.reused()
        scene.wait(4)
        scene.finish(bar)
        assert scene.screen.remaining == "00:36"


@pytest.mark.parametrize("in_a_task", [True, False])
def test_a_real_compile_is_said_while_no_task_finishes(monkeypatch, in_a_task):
    from ppsens.engine.codegen import formulas

    screen = Screen()
    compile_really = formulas.object_code

    def compile_once_seen(*arguments):
        deadline = time.monotonic() + 30
        while "compiling" not in screen.lines and time.monotonic() < deadline:
            time.sleep(0.01)
        return compile_really(*arguments)

    # Loads the solvers, so that only the formulas below are compiled without the cache.
    ppsens.simulate(ppsens.Model({"initial": {"x": 1}, "equations": {"x": "-x*x"}}), end=1)
    monkeypatch.setenv("PPSENS_CACHE", "off")
    monkeypatch.setattr(formulas, "object_code", compile_once_seen)
    monkeypatch.setattr(progress, "DELAY", 0.1)
    monkeypatch.setattr(sys, "stderr", screen)
    model = {"initial": {"x": 1}, "equations": {"x": f"-{3.25 + in_a_task}*x*x"}}
    before = native.compile_seconds()
    if in_a_task:
        ppsens.run({"model": model, "uncertain": {"x": [1, 2]}}, "study.n=32", "study.fate=false")
    else:
        ppsens.run({"model": model}, "study=simulate")
    assert "compiling" in screen.lines
    assert screen.blank
    assert not native.compiling()
    assert native.compile_seconds() > before + progress.DELAY / 2


def test_a_closed_standard_error_stops_nothing(monkeypatch):
    screen = Screen()
    screen.close()
    monkeypatch.setattr(progress, "DELAY", 0.0)
    monkeypatch.setattr(sys, "stderr", screen)
    with Workers(Parallel(workers=1)) as workers:
        assert list(workers.map(lambda pause: time.sleep(pause) or {}, [0.5])) == [{}]
