"""Every algorithm gets the same repair and the same start, and a report says when they did not."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, assert_same_run, problems, rows, sweep

import hstl
from hstl.algorithms import BUILT_IN_ALGORITHMS, GA, HS
from hstl.algorithms.base import parameters_of
from hstl.algorithms.bgwo import promote
from hstl.evaluation.evaluator import MalformedSolution
from hstl.exact.relaxation import relax

KP3 = hstl.load("kp3")
SEVERAL = hstl.generate("chu_beasley", 70, seed=5)
REPAIRING = [name for name, kind in BUILT_IN_ALGORITHMS.items() if "repair" in parameters_of(kind)]
GRID = {"problems": [SEVERAL], "seeds": 2, "budget": 200, "engine": "numpy", "reference": {"time_limit": 0}}


def by_the_book(problem, packed, prices):
    """Chu and Beasley's drop and add, item by item."""
    scaled, packed = problem.scaled, packed.copy()
    costs = sum(price * row for price, row in zip(prices, scaled.weights, strict=True))
    order = sorted(range(problem.items), key=lambda i: -scaled.profits[i] / costs[i] if costs[i] else -np.inf)
    for item in reversed(order):
        packed[item] &= scaled.fits(packed)
    for item in order:
        was, packed[item] = packed[item], True
        packed[item] = was or scaled.fits(packed)
    return packed


def prices_for(problem, repair):
    return relax(problem.scaled).prices if repair == "priced" else 1 / np.maximum(problem.scaled.capacities, 1)


@given(problems(), st.randoms(), st.sampled_from(["fill", "priced"]), st.booleans())
def test_fill_and_priced_drop_and_add_on_every_packing(problem, rng, repair, fill):
    packed = np.array([rng.random() < 0.5 for _ in range(problem.items)])
    expected = by_the_book(problem, packed, prices_for(problem, repair))
    hstl.Evaluator(problem, 1, 0).repair(packed, repair, fill)
    assert packed.tolist() == expected.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["compiled", "numpy"])
@pytest.mark.parametrize("name", REPAIRING)
def test_every_algorithm_starts_from_the_same_packing_and_repairs_it_alike(name, engine):
    def first(**params):
        """Its other members cannot get near these packings in one evaluation."""
        return hstl.solve(SEVERAL, name, budget=1, engine=engine, **params).solution.tolist()

    nothing, best = np.zeros(70, bool), hstl.solve(SEVERAL, "ga", budget=3000, engine="numpy").solution
    assert first(start=best) == best.tolist()
    assert first(start="greedy", repair="none") == by_the_book(SEVERAL, nothing, prices_for(SEVERAL, "fill")).tolist()
    for repair in ("fill", "priced"):
        filled = by_the_book(SEVERAL, nothing, prices_for(SEVERAL, repair))
        assert first(start="empty", repair=repair) == filled.tolist()


@pytest.mark.parametrize("name", ["sa", "bpso", "bde", "bgwo", "ea"])
def test_a_start_leaves_the_engines_in_step(name):
    assert_same_run(SEVERAL, name, budget=200, start=np.arange(70) % 9 == 0, repair="priced")


def test_a_start_seeds_only_one_member():
    coins, seeded = (hstl.Evaluator(KP3, 1, 0, start=each).first_harmonies(3, "none")[0] for each in ("coins", "empty"))
    assert coins[0].any() and not seeded[0].any() and (coins[1:] == seeded[1:]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "text", ["0" * 19 + "1", "0,\r\n" * 19 + "1", "[" + "False " * 19 + "True]", "0.0e+00\n" * 19 + "1."]
)
def test_a_packing_is_the_same_run_from_a_file_the_command_line_and_python(cli, text):
    packing, grid = [0] * 19 + [1], {"problems": ["kp3"], "seeds": 1, "budget": 5}
    Path("my start.txt").write_text(text, encoding="utf-16")
    sweep("start=my start.txt", algorithms=["hs"], **grid)
    sweep(f"start={packing}", algorithms=["hs"], **grid)
    sweep(f"algorithm.hs.start={packing}".replace(" ", ""), algorithms=["hs"], **grid)
    sweep(algorithms=[HS(start=np.array(packing))], **grid)
    sweep(algorithms=["hs"], start=packing, **grid)
    assert [row["start"][:6] for row in rows("out")] == ["given "]
    Path("my start.txt").unlink()
    assert "of which 1 came out exactly" in cli("verify", "out", "--rerun", 1)[1]


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["start=[0,1,1]"], "a packing of 3 items, but kp3 has 20"),
        (["start=" + str([0] * 20), "problems=[kp3,kp1]"], "but kp1 has 15"),
        (["start=gready"], "Did you mean 'greedy'"),
        (["start=positions.txt"], "expected one 0 or 1 an item, with no header, but found '7'"),
        (["algorithm.hs.start=[0,2]"], "one 0 or 1 an item"),
        (["repair=fil"], "Did you mean 'fill'"),
    ],
)
def test_a_bad_start_or_repair_is_refused_before_any_work(cli, overrides, words):
    Path("positions.txt").write_text("1 7")
    status, _, errors = cli("run", "algorithms=[hs]", "problems=[kp3]", "out=out", *overrides)
    assert status == 2 and words in errors and not Path("out").exists()


class Plain(hstl.Algorithm):
    def search(self, evaluate, rng):
        evaluate.repair(packing := np.zeros(evaluate.problem.items, bool))
        evaluate(packing)


class Fair(hstl.Repairing):
    asks: bool = True

    def search(self, evaluate, rng):
        packing = rng.random(evaluate.problem.items) < 0.5
        if self.asks:
            evaluate.start(packing)
        evaluate.repair(packing, self.repair, fill=False)
        evaluate(packing)


def caveats():
    return [each for each in hstl.analyze("out").findings if re.search(r"\b(repairs|starts|record)\b", each)]


@pytest.mark.slow
def test_one_key_sets_all_and_may_be_an_axis():
    sweep("repair=fill,priced", "start=coins,empty", algorithms=[Fair, "hs", "ga"], **GRID)
    used = {(row["algorithm"], row["repair"], row["start"]) for row in rows("out")}
    assert len(used) == 12 and len(rows("out")) == 24
    assert "ga (repair=priced, start=coins)" in set(hstl.analyze("out").tables["summary"]["algorithm"])
    assert [each.partition(",")[0] for each in caveats()] == [
        f"The variants had different {x}" for x in ("repairs", "starts")
    ]


def test_the_later_source_wins_and_then_the_more_specific_key(warnings_logged):
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/e.yaml").write_text("algorithms: [hs, nghs, greedy]\nalgorithm: {hs: {repair: none}}")
    sweep("experiment=e", "repair=priced", "algorithm.nghs.repair=random", config_dir="mine", **GRID)
    assert {row["algorithm"]: row["repair"] for row in rows("out")} == {
        "hs": "priced",
        "nghs": "random",
        "greedy": "fill",
    }
    assert len(warnings_logged) == 2 and "greedy has no parameter `repair`" in warnings_logged[1]


@pytest.mark.slow
def test_a_plug_in_that_fills_on_its_own_is_found_out():
    sweep("repair=greedy", algorithms=[Plain, "hs", "ga", "hstl_plus"], **GRID)
    assert caveats() == [
        "This comparison is not equal, since the repairs differ: fill for Plain; greedy for hs and ga; "
        "none of hstl's repairs for hstl_plus. Give all the same repair. "
        "First make hstl_plus an hstl.Repairing that calls evaluate.repair, if it can be one."
    ]
    analysis = hstl.analyze("out")
    gap = analysis.tables["summary"].set_index("algorithm")["gap_percent"]["Plain"]
    assert analysis.tables["problems"]["greedy_gap_percent"].tolist() == [pytest.approx(gap)] and gap > 0
    assert f"The greedy packing alone, with no search, has a mean gap of {gap:.3g}%." in analysis.findings
    assert caveats()[0].fault.replace("_", "\\_") in hstl.report("out").with_name("matrix.md").read_text()


@pytest.mark.slow
def test_an_equal_race_has_no_caveat_and_a_head_start_has():
    sweep("repair=greedy", algorithms=[Fair, "hs", "ga"], **GRID)
    assert caveats() == [] and "greedy_gap_percent" not in hstl.analyze("out").tables["problems"]
    sweep("repair=greedy", "start=greedy", algorithms=["nghs"], **GRID)
    assert "since the starts differ: coins for Fair, hs and ga; greedy for nghs." in caveats()[0]
    assert "greedy_gap_percent" in hstl.analyze("out").tables["problems"]


def test_two_given_starts_are_unequal_but_a_run_too_short_to_repair_is_not():
    starts = {"hs": {"start": [0] * 70}, "ga": {"start": [0] * 69 + [1]}}
    sweep("repair=priced", algorithms=["hs", "ga"], algorithm=starts, **GRID)
    assert len(caveats()) == 1 and "the starts differ: given" in caveats()[0]
    shutil.rmtree("out")
    sweep("repair=priced", algorithms=["hs", "ga"], **GRID | {"budget": 30})
    assert caveats() == []


def test_a_start_that_the_search_ignores_is_an_error():
    assert hstl.solve(KP3, Fair, asks=False).feasible
    with pytest.raises(MalformedSolution, match=r"never called evaluate\.start"):
        hstl.solve(KP3, Fair, asks=False, start="empty")


def test_new_parameters_at_their_defaults_are_no_part_of_a_runs_identity():
    shutil.copytree(ROOT / "tests/data/format-2", "out")
    sweep("start=coins", "algorithm.ga.repair=priced", algorithms=["hs", GA], problems=["kp1"], budget=500, seeds=3)
    assert len(rows("out")) == 15
    assert {row["params"] for row in rows("out") if row["algorithm"] == "ga"} == {'{"mutations": 2, "population": 100}'}
    assert "priced for ga; rescue for hs and hstl" in caveats()[0]


def test_a_class_that_already_used_the_name_start_keeps_it():
    class Rule(hstl.HarmonySearch):
        def improvise(self, memory, rng, progress):
            return np.full(memory.items, self.start() if callable(self.start) else self.start)

    class Method(Rule):
        def start(self):
            return 0.0

    class Parameter(Rule):
        start: int = 0

    class Attribute(Rule):
        def __post_init__(self):
            self.start = 0.0

    status = sweep("algorithm.Parameter.start=0,1", algorithms=[Method, Parameter, Attribute], **GRID)
    assert (status.done, status.failed) == (8, 0) and {row["start"] for row in rows("out")} == {"coins"}
    assert {json.loads(row["params"]).get("start") for row in rows("out")} == {None, 0, 1}


def test_the_wolves_leaders_are_never_copies_of_one_packing():
    evaluate, leaders, scores = hstl.Evaluator(KP3, 9, 0), np.zeros((3, 20), bool), []
    for count in (2, 2, 2, 1, 4, 4, 4, 3):
        wolf = np.arange(20) < count
        promote(wolf, evaluate(wolf), leaders, scores)
    assert sorted(leaders.sum(axis=1)) == [2, 3, 4]


def test_bde_can_have_its_papers_population():
    runs = (hstl.solve(SEVERAL, "bde", budget=400, engine="numpy", population=each) for each in (None, 140, 40))
    paper, twice, default = (run.selected for run in runs)
    assert paper == twice != default
