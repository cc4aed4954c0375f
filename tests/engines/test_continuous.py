"""Continuous optimisers made binary: the definitions, both engines, recorded series, and other libraries."""

import math
import shutil
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from hstl.runners.plugins.user_files import import_target
from scipy import special
from support import ROOT, assert_same_run, outcomes, rows, sweep

import hstl
from hstl.algorithms import ABC, BUILT_IN_ALGORITHMS, SCA, WOA, Jaya
from hstl.engines.run import run
from hstl.evaluation.binarisation import CELLS, CELLS_A_UNIT, RULES, TRANSFERS, bracket_tables
from hstl.evaluation.clock import Allowance
from hstl.evaluation.evaluator import MalformedSolution
from hstl.evaluation.result import TRACE_POINTS

KP3, KP13 = hstl.load("kp3"), hstl.load("kp13-like")
SLOPES = (2, 1, 1 / 2, 1 / 3)
BY_THE_BOOK = {
    **{f"s{n}": lambda x, k=k: special.expit(k * x) for n, k in enumerate(SLOPES, 1)},
    **{f"x{n}": lambda x, k=k: special.expit(-k * x) for n, k in enumerate(SLOPES, 1)},
    "v1": lambda x: abs(special.erf(x * math.sqrt(math.pi) / 2)),
    "v2": lambda x: abs(np.tanh(x)),
    "v3": lambda x: abs(x / np.sqrt(1 + x**2)),
    "v4": lambda x: abs(2 / math.pi * np.arctan(x * math.pi / 2)),
    **{f"z{n}": lambda x, a=a: np.sqrt(1 - a ** -abs(x)) for n, a in enumerate((2.0, 5.0, 8.0, 20.0), 1)},
    **{f"u{n}": lambda x, b=b: np.minimum(1, abs(x)) ** b for n, b in enumerate((1.5, 2, 3, 4), 1)},
    "own": lambda x: x,
}


@pytest.mark.parametrize("transfer", TRANSFERS)
def test_a_transfer_function_is_its_formula_and_stays_within_its_brackets(transfer):
    edges = np.arange(-2100, 2100) / CELLS_A_UNIT
    x = np.concatenate(
        [edges, edges + 1e-13, edges - 1e-13, np.random.default_rng(0).normal(0, 9, 9999), [-1e99, 1e99]]
    )
    shape, constant = TRANSFERS[transfer]
    assert shape(x, constant) == pytest.approx(BY_THE_BOOK[transfer](x), abs=1e-9)
    brackets = bracket_tables()[
        list(TRANSFERS).index(transfer), (x * CELLS_A_UNIT + CELLS // 2).clip(1, CELLS - 1).astype(int)
    ]
    steps = (2**16 * shape(x, constant)).clip(0, 2**16 - 1)
    assert ((brackets & 0xFFFF) <= steps).all() and (steps <= brackets >> 16).all()


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_is_its_formula(rule):
    rng, problem = np.random.default_rng(0), hstl.Problem([1] * 500, [1] * 500, 500)
    chance, old, best = rng.random(500), rng.random(500) < 0.5, rng.random(500) < 0.5
    evaluate, twin = hstl.Evaluator(problem, 9, 0), hstl.Evaluator(problem, 9, 0)
    evaluate(best)
    hit = hstl.draws.uniform(twin.rng, 500) < chance
    expected = {
        "standard": hit,
        "flip": np.where(hit, ~old, old),
        "complement": np.where(hit, ~old, False),
        "elitist": np.where(hit, best, False),
        "static": np.select([chance <= 1 / 3, chance <= 2 / 3], [False, old], True),
        "threshold": chance > 0.5,
    }
    assert evaluate.binarise(chance, "own", rule, old).tolist() == expected[rule].tolist()


class Drift(hstl.ContinuousSearch):
    """It reaches values that are huge, tiny and exactly on the edges of cells."""

    scale: float = 1.0

    def own_transfer(self, position):
        return np.abs(hstl.elementary.sin(position))

    @hstl.compiled
    def move(self, swarm, member, rng, progress):
        step = np.floor(rng.normal(0, 300, len(swarm.best))) / 128
        return self.scale * (0.5 * (swarm.positions[member] + swarm.best) * swarm.packings[member] + step)


@pytest.mark.slow
def test_both_engines_binarise_alike():
    profits = {
        assert_same_run(
            KP13, Drift, budget=60, population=5, transfer=transfer, rule=rule, repair="none", **more
        ).violation
        for transfer in TRANSFERS
        for rule, more in zip(RULES, [{}, {"keeps": "bits"}, {"scale": 1e-3}, {"start": "greedy"}, {}, {}], strict=True)
    }
    assert len(profits) > 50
    assert_same_run(hstl.Problem([1], [1], 1), Drift, budget=60, scale=1e9, lower=-1000, upper=1000)
    for engine in ("compiled", "numpy"):
        with pytest.raises(MalformedSolution, match="NaN"):
            run(KP3, Drift(scale=math.nan), engine, Allowance(50), 0)


class Spy(hstl.ContinuousSearch):
    seen = ()

    def move(self, swarm, member, rng, progress):
        Spy.seen += (hstl.Swarm(*(each.copy() for each in swarm)),)
        return rng.uniform(-20, 20, len(swarm.best))


@pytest.mark.parametrize("keeps", ["position", "bits"])
def test_the_base_keeps_bounds_ranks_and_the_best(keeps):
    Spy.seen = ()
    hstl.solve(KP3, Spy, budget=200, population=4, keeps=keeps, lower=-2, upper=3, repair="fill")
    for before, after in zip(Spy.seen, Spy.seen[1:], strict=False):
        assert (after.ranks >= before.ranks).all() and after.ranks.tolist() == (after.packings @ KP3.profits).tolist()
        assert (after.stalls[after.ranks > before.ranks] == 0).all()
    for swarm in Spy.seen[::4]:
        assert swarm.best.tolist() in swarm.positions[swarm.ranks == swarm.ranks.max()].tolist()
    last = Spy.seen[-1]
    assert (
        (last.positions == last.packings).all()
        if keeps == "bits"
        else (last.positions.min(), last.positions.max()) == (-2, 3)
    )


class Slips(hstl.ContinuousSearch):
    slip: str = "in place"

    def own_transfer(self, position):
        return np.tanh(position) if self.slip == "signed" else np.abs(position)

    def move(self, swarm, member, rng, progress):
        own = swarm.positions[member]
        if self.slip == "in place":
            own += 1


@pytest.mark.parametrize(("slip", "words"), [("in place", "read-only"), ("signed", "below 0"), ("none", "not None")])
def test_a_common_slip_in_a_move_is_named(slip, words):
    with pytest.raises((ValueError, hstl.HstlError), match=words):
        hstl.solve(KP3, Slips, budget=50, slip=slip)


@pytest.mark.slow
def test_a_compiled_move_that_changes_the_swarm_stops_the_sweep():
    class Changing(hstl.ContinuousSearch):
        @hstl.compiled
        def move(self, swarm, member, rng, progress):
            swarm.best[0] = 1.0
            return swarm.best

    with pytest.raises(hstl.HstlError, match=r"Change a \.copy"):
        sweep(algorithms=[Changing], problems=[KP3], budget=50)


def a_swarm(rng, items=4000):
    positions = rng.uniform(-3, 3, (3, items))
    return hstl.Swarm(positions, positions[2], positions > 0, np.array([99, -1, 299]), np.zeros(3, int))


def test_the_moves_are_those_of_their_sources():
    """Each against its equations, written out with draws of NumPy's own."""
    rng, swarm = np.random.default_rng(0), a_swarm(np.random.default_rng(1))
    x, worst, best = swarm.positions

    def sca():
        r2, r3, r4 = 2 * np.pi * rng.random(len(x)), 2 * rng.random(len(x)), rng.random(len(x))
        return x + 1.5 * np.where(r4 < 0.5, np.sin(r2), np.cos(r2)) * abs(r3 * best - x)

    def jaya():
        return x + rng.random(len(x)) * (best - abs(x)) - rng.random(len(x)) * (worst - abs(x))

    def woa():
        a, c, turn = 2 * 1.5 * rng.random() - 1.5, 2 * rng.random(), rng.uniform(-1, 1)
        if rng.random() >= 0.5:
            return abs(best - x) * np.exp(turn) * np.cos(2 * np.pi * turn) + best
        guide = best if abs(a) < 1 else swarm.positions[rng.integers(3)]
        return guide - a * abs(c * guide - x)

    for kind, source in ((SCA, sca), (Jaya, jaya), (WOA, woa)):
        ours = np.array([kind(population=3).move(swarm, 0, rng, 0.25)[:20] for _ in range(1500)])
        theirs = np.array([source()[:20] for _ in range(1500)])
        assert (abs(ours.mean(axis=0) - theirs.mean(axis=0)) < 0.16 * theirs.std(axis=0)).all(), kind
        assert ours.std(axis=0) == pytest.approx(theirs.std(axis=0), rel=0.15), kind


def test_onlookers_choose_by_fitness_and_a_spent_source_is_left():
    rng, swarm, bees = np.random.default_rng(0), a_swarm(np.random.default_rng(1), 9), ABC(population=3, limit=5)
    turns = [bees.next_turn(swarm, 3, rng, 0) for _ in range(2000)]
    assert np.bincount([source for source, *_ in turns]) / 2000 == pytest.approx([0.25, 0, 0.75], abs=0.03)
    assert all((position != swarm.positions[source]).sum() == 1 and not forced for source, position, forced in turns)
    swarm.stalls[:] = 5, 6, 0
    assert [bees.next_turn(swarm, step, rng, 0)[2] for step in range(3)] == [False, True, False]


@pytest.mark.slow
def test_the_binarisation_is_a_grid_and_can_be_tuned():
    grid = {"problems": [KP3], "seeds": 1, "budget": 40, "engine": "numpy"}
    axes = [
        "algorithm.Drift.transfer=own,v2",
        "algorithm.Drift.rule=flip,elitist",
        "algorithm.Drift.keeps=position,bits",
    ]
    assert sweep(*axes, algorithms=[Drift], **grid).done == 8
    sweep("tune.runs=8", algorithms=["jaya"], **grid, out="tuned")
    assert {"transfer", "rule", "keeps"} <= set(hstl.analyze("tuned").tables["tuning-ranges"]["parameter"])
    with pytest.raises(hstl.HstlError, match="unknown value 'own'"):
        hstl.solve(KP3, "woa", transfer="own")


class Noting(hstl.Algorithm):
    @hstl.compiled
    def search(self, evaluate, rng):
        members = [np.zeros(20), np.ones(20), np.full(20, 0.25)]
        while True:
            evaluate(evaluate.binarise(members[2], "v3"))
            evaluate.record("twice", 2 * evaluate.used)
            if evaluate.used % 7 == 0:
                evaluate.record("θ <b>$x$", -1.5)
            evaluate.observe(members)


@pytest.mark.parametrize("engine", [pytest.param("compiled", marks=pytest.mark.slow), "numpy"])
def test_a_series_is_thinned_like_a_trace(engine):
    series = hstl.solve(KP3, Noting, budget=3000, engine=engine, record="diversity").series
    assert list(series) == ["diversity", "twice", "θ <b>$x$"] and series["diversity"].value == pytest.approx(1 / 3)
    assert (series["twice"].value == 2 * series["twice"].evaluation).all() and series["twice"].evaluation[-1] == 3000
    assert all(100 < len(each.value) <= TRACE_POINTS for each in series.values())
    assert set(series["θ <b>$x$"].evaluation % 7) == {0}
    timed = run(KP3, Noting(), engine, Allowance(None, 0.2, diversity=True), 0)
    assert (
        timed.series["twice"].evaluation[-1] == timed.evaluations and len(timed.series["twice"].value) <= TRACE_POINTS
    )
    assert "diversity" not in hstl.solve(KP3, Noting, budget=9, engine=engine).series


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["compiled", "numpy"])
@pytest.mark.parametrize("name", sorted(BUILT_IN_ALGORITHMS.keys() - {"greedy", "sa", "ea", "flip_tabu", "price_tabu"}))
def test_diversity_is_recorded_and_changes_no_result(name, engine):
    budget = {"core_tabu": 300_000, "hstl_plus": 400}.get(name, 150)
    plain, watched = (hstl.solve(KP13, name, budget=budget, engine=engine, record=each) for each in (None, "diversity"))
    assert np.array_equal(plain.trace, watched.trace) and plain.selected == watched.selected and plain.series == {}
    values = watched.series["diversity"].value
    assert len(values) > 2 and (values.max() > 0 or name == "random")
    assert values[0] > 0 or name in ("random", "core_tabu")
    if name == "ehs":  # Fifty rows of fair coins.
        assert values[0] == pytest.approx(0.444, abs=0.01)


def test_a_sweep_keeps_the_series_and_the_report_draws_them():
    grid = {"algorithms": [Noting, "hs"], "problems": [KP3], "seeds": 2, "budget": 50, "engine": "numpy"}
    sweep(**grid, record="diversity")
    sweep(**grid, out="plain")
    assert outcomes("out") == outcomes("plain")
    points = pq.read_table("out/traces").to_pandas().explode(["series_name", "series_evaluation", "series_value"])
    assert set(points["series_name"]) == {"diversity", "twice", "θ <b>$x$"}
    analysis = hstl.analyze("out")
    [line] = analysis.figure("series-twice-on-kp3").axes[0].lines
    assert line.get_ydata()[-1] == 100
    lines = analysis.figure("exploration-kp3").axes[0].lines
    assert len(lines) == 4 and lines[0].get_ydata()[-1] + lines[2].get_ydata()[-1] == pytest.approx(100)
    assert analysis.figure("series-b-x-on-kp3") and not any(
        "diversity" in each for each in hstl.analyze("plain").figure_names
    )


class Paced(hstl.Algorithm):
    by: str = "progress"

    def search(self, evaluate, rng):
        epochs = evaluate.budget // 4
        for epoch in range(epochs):
            shares = {
                "used": evaluate.used / evaluate.budget,
                "epoch": epoch / epochs,
                "half": 0.1 if evaluate.used < evaluate.budget / 2 else 0.5,
                "progress": evaluate.progress,
                "remaining": 1 - evaluate.remaining / evaluate.budget,
            }
            evaluate.many(rng.random((4, evaluate.problem.items)) < shares[self.by])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("by", "is_frozen"), [("used", True), ("epoch", True), ("half", True), ("progress", False), ("remaining", False)]
)
def test_a_schedule_that_a_time_limit_freezes_is_caught(by, is_frozen, warnings_logged):
    grid = {"algorithms": [Paced(by=by), "hs"], "problems": [KP3], "seeds": 1, "engine": "numpy"}
    sweep(**grid, budget=9, time_limit=0.01, out="with a budget")
    assert warnings_logged == []
    assert hstl.check(Paced(by=by)) == [] and sweep(**grid, time_limit=0.01).done == 2
    assert ["`evaluate.progress`" in each for each in warnings_logged] == [True] * 2 * is_frozen
    assert any("schedule never moves" in each for each in hstl.analyze("out").findings) == is_frozen


@pytest.mark.slow
@pytest.mark.parametrize(("library", "optimiser"), [("mealpy", "OriginalSCA"), ("niapy", "GreyWolfOptimizer")])
def test_another_librarys_optimiser_is_a_rival_by_name(library, optimiser, cli, warnings_logged):
    pytest.importorskip(library)
    shutil.copytree(ROOT / "examples", "examples")
    chosen = f"algorithm.{library}.optimiser={optimiser}"
    assert cli("check", library, chosen, "--config-dir", "examples")[0] == 0
    grid = {"algorithms": [library], "problems": [KP13], "seeds": 1, "config_dir": "examples", "record": "diversity"}
    assert sweep(chosen, "repair=fill", "start=greedy", **grid, budget=900).done == 1
    assert sweep(chosen, **grid, time_limit=0.5, out="timed").done == 1 and warnings_logged == []
    assert [(row["evaluations"], row["repair"], row["start"]) for row in rows("out")] == [(900, "fill", "greedy")]
    assert 0.5 <= rows("timed")[0]["cpu_seconds"] < 0.6

    # Their steps shrink to nothing at the end of their schedules, however long the run is.
    moved = []

    class Watched(
        import_target(
            Path(f"examples/algorithm/{library}.yaml").read_text().split()[1], [Path("examples").absolute()], ""
        )
    ):
        def score_of(self, evaluate, position, old=None):
            moved.append(position.copy())
            return super().score_of(evaluate, position, old)

    for allowance in (Allowance(3000), Allowance(None, 0.5)):
        moved.clear()
        run(KP3, Watched(optimiser=optimiser, population=5), "numpy", allowance, 0)
        steps = np.sort(
            np.abs(
                np.array(moved[5:])[:, None]
                - np.lib.stride_tricks.sliding_window_view(moved[:-1], 5, 0).transpose(0, 2, 1)
            ).mean(axis=2)
        )[:, 0]
        assert np.median(steps[-20:]) < 0.2 * np.median(steps[:20])
