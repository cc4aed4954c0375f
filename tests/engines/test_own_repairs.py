"""Users' repairs, and penalties."""

from pathlib import Path

import numpy as np
import pytest
from support import assert_same_run, rows, run_hstl, sweep

import hstl

KP13 = hstl.load("kp13-like")
QUICK = {"problems": ["kp1"], "engine": "numpy", "budget": 50, "seeds": 2}
SOURCE = """
import numpy as np
import hstl

def last_first(problem, packing, rng):
    while problem.score(packing)[1]:
        packing[np.flatnonzero(packing)[-1]] = False

class Thin(hstl.Repair):
    share: float = hstl.parameter(0.5, 0, 1)

    def repair(self, problem, packing, rng):
        packing &= rng.random(len(packing)) < self.share
"""


def at_random(problem, packing, rng):
    while problem.score(packing)[1] > 0:
        packing[rng.integers(problem.items)] = False


class Lightest(hstl.Repair):
    kept: int = 3

    def prepare(self, problem):
        self.heavy = np.argsort(problem.weights[0], kind="stable")[self.kept :]

    @hstl.compiled
    def repair(self, problem, packing, rng):
        while problem.score(packing)[1] > 0 or packing[self.heavy].any():
            packing[self.heavy] = False
            packing[rng.integers(problem.items)] = False


@pytest.mark.parametrize("problem", [KP13, hstl.generate("conflicts", 40)], ids=["plain", "conflicts"])
@pytest.mark.parametrize("name", ["sa", *(pytest.param(each, marks=pytest.mark.slow) for each in ("hstl", "ga"))])
def test_a_users_repair_is_applied_alike_by_both_engines(name, problem):
    assert assert_same_run(problem, name, budget=150, repair=at_random).feasible
    lightest = np.argsort(problem.weights[0], kind="stable")[:5]
    first_members = {"population": 2} if name == "ga" else {}  # Those are built to fit, and get no repair.
    result = assert_same_run(problem, name, budget=150, repair=Lightest(5), **first_members)
    assert set(result.selected) <= set(lightest) or result.best_at <= first_members.get("population", -1)


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_a_repair_that_returns_its_work_is_refused(engine):
    with pytest.raises(ValueError, match="in place"):
        hstl.solve(KP13, "sa", engine=engine, budget=5, repair=lambda problem, packing, rng: packing & False)


def test_a_penalty_orders_scores_but_the_result_is_the_best_feasible_packing():
    problem = hstl.Problem([10, 8.5, 1], [4, 3.5, 0.5], 5)
    evaluate = hstl.Evaluator(problem, 10, 0, repair="penalty:2")
    fits, over, far_over = evaluate([1, 0, 1]), evaluate([1, 1, 0]), evaluate([1, 1, 1])
    assert [score.fitness for score in (fits, over, far_over)] == [11, 13.5, 13.5] and over > fits
    assert evaluate.outcome().solution.tolist() == [True, False, True]


def test_a_penalty_steers_the_search():
    free, steep = (assert_same_run(KP13, "sa", budget=2000, repair=f"penalty:{each}") for each in (0, 1000))
    assert steep.feasible and (not free.feasible or free.profit < steep.profit)


@pytest.mark.parametrize(
    "repair, cause",
    [
        ("penalty", "such as penalty:2.5"),
        ("penalty:-1", "multiple"),
        ("penalty:much", "must be a number"),
        ("fill:2", "no values"),
        ("fil", "Did you mean 'fill'"),
        ("mine.absent", "absent"),
        ("mine.Thin:2", "share"),
        (type("Idle", (hstl.Repair,), {}), "needs a method"),
        (lambda packing: None, "three arguments"),
    ],
)
def test_a_bad_repair_is_refused_before_any_work(repair, cause):
    Path("mine.py").write_text(SOURCE)
    with pytest.raises(hstl.HstlError, match=cause):
        sweep(algorithms=["hs"], repair=repair, **QUICK)
    assert not Path("out/runs").exists()


@pytest.mark.slow
def test_a_study_varies_a_users_repair_and_its_report_needs_no_code():
    Path("mine.py").write_text(SOURCE)
    study = ["study.method=grid", "study.factors=[repair]", "study.ranges.repair=[fill,mine.last_first]"]
    sweep("experiment=sensitivity", *study, "study.confirm_seeds=2", **QUICK)
    sweep("repair=mine.last_first", algorithms=["hstl"], **QUICK)
    Path("mine.py").unlink()
    assert run_hstl("report", "out").returncode == 0 and list(Path("out/report/figures").glob("schedules-*"))


@pytest.mark.slow
@pytest.mark.usefixtures("without_figures")
def test_repairs_are_an_axis_with_versions_that_a_referee_can_repeat():
    Path("mine.py").write_text(SOURCE)
    axis = "repair=mine.last_first,mine.Thin:0.25,penalty:2.50,fill"
    sweep(axis, algorithms=["hs", "sa"], **QUICK)
    first, analysis = rows("out"), hstl.analyze("out")
    assert set(analysis.tables["factors"]["level"]) == {"mine.last_first", "mine.Thin:0.25", "penalty:2.5", "fill"}
    sweep(axis, algorithms=["hs", "sa"], **QUICK)
    assert rows("out") == first and len(first) == 16

    Path("mine.py").write_text(SOURCE.replace("[-1]", "[0]"))
    sweep("repair=mine.last_first", algorithms=["hs"], **QUICK)
    assert "4 runs of hs and sa with code that has changed since" in hstl.report("out").read_text()
    assert len(set(hstl.analyze("out").tables["summary"]["algorithm"])) == 9
    Path("mine.py").unlink()
    verified = run_hstl("verify", "out", "--rerun", 18)
    assert verified.returncode == 0 and verified.stdout.count("Repeated exactly") == 18
