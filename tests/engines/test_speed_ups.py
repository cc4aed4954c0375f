"""What was made faster gives what the plain way gives."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import assert_same_run, write_plugin

import hstl
from hstl.algorithms import BGWO, BPSO


def test_a_particles_draws_are_those_of_one_item_after_another():
    rng, one_by_one, start = (np.random.default_rng(seed) for seed in (1, 1, 2))
    (position, own, swarm), velocity = start.random((3, 200)) < 0.5, start.normal(0, 4, 200)
    speeds, shares = [], []
    for bit, to_own, to_swarm, speed in zip(position, own != position, swarm != position, 0.7 * velocity, strict=True):
        if to_own or to_swarm:
            pull = 2.0 * one_by_one.random() * to_own + 2.0 * one_by_one.random() * to_swarm
            speed += -pull if bit else pull
        speeds.append(min(max(speed, -6), 6))
        shares.append(one_by_one.random())
    assert BPSO().accelerate(velocity, position, own, swarm, 0.7, rng).tolist() == shares
    assert velocity.tolist() == speeds and rng.random() == one_by_one.random()


def test_a_wolfs_draws_are_those_of_one_item_after_another():
    rng, one_by_one = (np.random.default_rng(1) for _ in range(2))
    bits, expected = np.random.default_rng(2).random((4, 200)) < 0.5, []
    for bit, *leaders in bits.T.tolist():
        total = 0.0
        for leader in leaders:
            if leader or bit:
                factor = 1.3 * (2 * one_by_one.random() - 1)
                total += 1 - factor * abs(2 * one_by_one.random() - bit) if leader else -factor
        expected.append((10 * (total / 3 - 0.5), one_by_one.random()))
    assert list(zip(*BGWO().aim(bits[0], bits[1:], 1.3, rng), strict=True)) == expected


@pytest.mark.slow
def test_binarise_meets_the_callers_draws_in_both_engines():
    """Draws at every distance from their chance, so that some lie just beyond what a rough chance may settle."""
    body = """
        for name, slope in (("s1", 2.0), ("s2", 1.0), ("s4", 1 / 3), ("x3", -0.5)):
            for spread in (0.1, 3.0, 30.0, 1e300):
                values = rng.normal(0, spread, len(guess))
                chances = 1 / (1 + np.exp(np.minimum(-slope * values, 700)))
                for sign in (1, -1):
                    offsets = sign * 10 ** rng.uniform(-9, 1, len(guess))
                    bits = evaluate.binarise(values, name, "standard", None, chances + offsets)
                    if bits.sum() != len(guess) * (sign < 0):
                        raise ValueError("wrong bits")
        evaluate(guess)
    """
    assert_same_run(hstl.generate("uncorrelated", 50_000), write_plugin(body))
    with pytest.raises(Exception, match="a vector of 15 numbers, not of 2"):
        hstl.solve(
            hstl.load("kp1"), write_plugin("evaluate.binarise(guess, 's2', 'standard', None, np.zeros(2))", name="b")
        )


class Mirror(hstl.ContinuousSearch):
    cut: int = 0

    always_replaces = True

    @hstl.compiled
    def move(self, swarm, member, rng, progress):
        return swarm.positions[member][::-1][self.cut :]


@pytest.mark.slow
def test_a_move_may_return_a_view_of_the_row_that_it_replaces():
    problem = hstl.generate("uncorrelated", 101)
    assert_same_run(problem, Mirror, budget=600, repair="fill")
    for engine in ("compiled", "numpy"):
        with pytest.raises(Exception, match="a vector of 101 numbers"):
            hstl.solve(problem, Mirror, budget=600, cut=1, engine=engine)


SOLVING = """
import json, sys, hstl
from numba.core import compiler
sys.path.append("own")
from mine import Search
compile_extra, compiled = compiler.CompilerBase.compile_extra, []
compiler.CompilerBase.compile_extra = lambda self, f: compiled.append(f.__module__) or compile_extra(self, f)
runs = [hstl.solve(hstl.load("kp11-like"), Search, budget=200, engine=each) for each in ("compiled", "numpy")]
print(json.dumps([runs[0].selected == runs[1].selected, runs[0].selected, len(compiled)]))
"""


@pytest.mark.slow
def test_helpers_that_were_kept_serve_other_code_and_types_and_may_be_damaged():
    def after_an_edit(values, helper):
        body = f"""
            while evaluate.remaining:
                bits = evaluate.binarise(shifted({values}), "v4" if "a" + "b" == "ab" else "s1")
                evaluate.repair(bits, "greedy")
                evaluate(bits)
        """
        write_plugin(body, top=f"def shifted(x):\n    return {helper}")
        environment = os.environ | {"HSTL_CACHE_DIR": "cache"}
        agree, *found = json.loads(subprocess.check_output([sys.executable, "-B", "-c", SOLVING], env=environment))
        assert agree
        return found

    first, at_first = after_an_edit("rng.random(len(guess))", "x + 0.5")
    second, later = after_an_edit("rng.random(len(guess))", "x - 0.5")
    assert first != second and later < at_first / 10
    after_an_edit("rng.integers(0, 3, 2 * len(guess))[::2]", "x")
    for file in sorted(Path("cache").glob("*/part_*"))[::2]:
        file.write_bytes(file.read_bytes()[:-9])
    last, _ = after_an_edit("rng.random(len(guess)).astype(np.float32)", "x")
    for file in Path("cache").glob("*/part_*"):  # A plug-in's own file holds all the machine code that it calls.
        file.unlink()
    assert after_an_edit("rng.random(len(guess)).astype(np.float32)", "x") == [last, 0]


@pytest.mark.slow
def test_check_gives_the_times_and_the_repeated_lines_with_a_faster_form(cli, all_logged):
    body = """
        while evaluate.remaining:
            shares = rng.random(size=len(guess)) + rng.random()
            shares += rng.random((2, len(guess)))[0]
            if self.rate > 1:
                shares = np.cos(shares)
            evaluate(np.exp(-used(shares)) < math.exp(-0.5))
    """
    write_plugin(
        body, "from numpy import tanh as bend\ndef used(x):\n    return bend(x)\ndef unused(x):\n    np.sin(x)"
    )
    assert cli("check", "mine", "--config-dir", "own")[0] == 0
    assert "with engine=compiled; " in all_logged()
    assert re.findall(r"mine.py, line (\d+): for `(.*)`, try `hstl.(.*)`", all_logged()) == [
        ("11", "rng.random", "draws.uniform(rng, count)"),
        ("12", "rng.random", "draws.uniform(rng, count).reshape(shape)"),
        ("15", "np.exp", "elementary.exp"),
        ("19", "bend", "elementary.tanh"),
    ]


FIRST_RUN = """
import sys, hstl
from hstl.algorithms import SA
from hstl.compiler import cache
from hstl.engines.run import prepare
from hstl.evaluation.clock import Allowance
problem = hstl.generate(sys.argv[1], 30)
engine = prepare(SA(), "compiled", problem)
loaded = set(cache._loaded)
engine(SA(), problem, Allowance(100), 0)
print(sorted(set(cache._loaded) - loaded))
"""


@pytest.mark.slow
@pytest.mark.parametrize("generator", ["uncorrelated", "set_union"])
def test_no_machine_code_is_loaded_in_a_runs_own_time(generator):
    assert subprocess.check_output([sys.executable, "-c", FIRST_RUN, generator], text=True) == "[]\n"
