"""What Wine does not show of Windows, made to happen on any system."""

import itertools
import math
import time
from collections import defaultdict
from datetime import UTC, datetime
from pathlib import Path

import pytest
from support import rows, sweep

import hstl
from hstl.evaluation.clock import Allowance, Clock
from hstl.results import writer
from hstl.system import files, system

GRID = {"algorithms": ["hs"], "problems": ["kp1"], "budget": 20, "engine": "numpy"}


class Slow(hstl.Algorithm):
    def search(self, evaluate, rng):
        time.sleep(0.02)
        evaluate(rng.random(evaluate.problem.items) < 0.3)


@pytest.fixture
def held_open(monkeypatch):
    """Takes a test of whether another process has a file open, so that it can be neither replaced nor deleted."""
    monkeypatch.setattr(files, "_PAUSES", (0.001,) * 5)
    monkeypatch.setattr(system, "is_busy", lambda error: isinstance(error, PermissionError))
    replace, unlink, refused = Path.replace, Path.unlink, []

    def is_ours(path):
        return "out" in path.parts and path.exists()

    def hold(is_held):
        def check(*paths):
            if held := [path for path in map(Path, paths) if is_ours(path) and is_held(path)]:
                refused.extend(held)
                raise PermissionError(13, "Access is denied", str(held[0]))

        monkeypatch.setattr(Path, "replace", lambda self, target: check(self, target) or replace(self, target))
        monkeypatch.setattr(Path, "unlink", lambda self, **options: check(self) or unlink(self, **options))
        return refused

    return hold


def test_a_virus_scanner_costs_nothing(held_open):
    turns = defaultdict(lambda: itertools.cycle([True, False, False]))
    refused = held_open(lambda path: next(turns[path]))
    assert sweep(**GRID, report=True).done == 10 and refused and hstl.report("out").exists()


@pytest.mark.parametrize("held", ["runs", "traces", "alive.json"])
def test_a_reader_of_the_open_part_costs_no_run_and_doubles_none(held_open, monkeypatch, cli, held):
    monkeypatch.setattr(writer, "_FLUSH_SECONDS", 0.05)
    refused = held_open(lambda path: held in (path.parent.name, path.name) and not path.name.startswith(".draft"))
    assert sweep(algorithms=[Slow], problems=["kp1"], seeds=120).done == 120 and refused
    assert sorted(row["seed"] for row in rows("out")) == list(range(120)) and cli("verify", "out")[0] == 0


def test_a_table_that_is_open_in_excel_is_named(held_open, cli):
    sweep(**GRID, report=True)
    held_open(lambda path: path.name == "summary.csv")
    status, _, errors = cli("report", "out")
    assert status == 2 and "summary.csv is read-only, or open in another program" in errors


def test_a_path_that_would_be_too_long_is_refused_before_any_work(monkeypatch):
    monkeypatch.setattr(system, "longest_path", lambda: len(str(Path("out").absolute())) + writer._LONGEST_OWN_PATH)
    with pytest.raises(hstl.HstlError, match=r"1 character too long .* LongPathsEnabled"):
        sweep(**GRID, out="outs")
    sweep(**GRID | {"algorithms": ["hs", Slow]}, report=True)
    assert max(len(str(each.absolute())) for each in Path("out").rglob("*")) <= system.longest_path()


@pytest.mark.usefixtures("without_figures")
def test_no_file_has_a_name_that_windows_refuses():
    problems = [hstl.Problem([4, 5, size], [2, 3, 4], 5, name=name) for size, name in enumerate(["a:3", "A*3", "nul"])]
    sweep(**GRID | {"problems": problems}, seeds=2)
    hstl.report("out", ioh=True)
    paths = [each.as_posix() for each in Path("out").rglob("*")]
    assert len(paths) == len(set(map(str.lower, paths))) and not set("".join(paths)) & set('<>:"|?*\\')
    assert "nul" not in {each.name.partition(".")[0] for each in Path("out").rglob("*")}


@pytest.mark.parametrize("share_of_a_core", [1, 0.3])
@pytest.mark.parametrize("start", [0.0, 0.001, 0.015])
def test_a_coarse_clock_gives_no_run_more_than_its_time(monkeypatch, start, share_of_a_core):
    step, used = 1 / 64, 0.0
    monkeypatch.setattr(system, "cpu_clock_step", step)
    monkeypatch.setattr(time, "thread_time", lambda: math.floor((start + used) / step) * step)
    monkeypatch.setattr(time, "perf_counter", lambda: used / share_of_a_core)
    clock = Clock(Allowance(None, 0.05))
    while not clock.is_up:
        used += 0.0001
        clock.read(1)
    assert 0.05 - (2 * step if share_of_a_core < 1 else 0) <= used <= 0.0502


def test_a_limit_that_is_too_short_to_measure_is_warned_of(monkeypatch, warnings_logged):
    monkeypatch.setattr(system, "cpu_clock_step", 1 / 64)
    sweep(**GRID, time_limit=0.3)
    assert not warnings_logged and all(row["cpu_seconds"] > 0 for row in rows("out"))
    sweep(**GRID, time_limit=0.05)
    assert "time_limit=0.05 is too short to measure well" in warnings_logged[0]


def test_names_keep_their_order_within_a_step_of_the_clock(monkeypatch):
    class Frozen(datetime):
        now = staticmethod(lambda zone, moment=datetime.now(UTC): moment)  # noqa: B008

    monkeypatch.setattr(writer, "datetime", Frozen)
    names = [writer.stamp() for _ in range(20)]
    assert names == sorted(names)
