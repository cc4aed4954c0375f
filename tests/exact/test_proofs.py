"""Attempts to make a proof or a bound false."""

import json
import math
import random
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, sweep

import hstl
from hstl.exact import dynamic, reference
from hstl.exact.branching import solve_by_branching
from hstl.exact.reference import find_reference
from hstl.exact.relaxation import relax

DATA = ROOT / "tests/data"
NEAR_TIES = hstl.load(DATA / "claims/near_ties.json")


def every_packing(problem):
    """The packings that fit and their profits, summed in Python's integers."""
    scaled = problem.scaled
    packings = (np.arange(2**problem.items)[:, None] >> np.arange(problem.items) & 1).astype(object)
    fits = (packings @ scaled.weights.T.astype(object) <= scaled.capacities.astype(object)).all(axis=1)
    return packings[fits].astype(bool), packings[fits] @ scaled.profits.astype(object)


def mixed_problem(seed):
    """Each value is tiny, one of a near-equal kind, or takes most of what 64 bits have left."""
    rng = random.Random(seed)
    items, constraints = rng.randint(2, 10), rng.choice([1, 1, 2, 3])

    def row(room):
        level, values = rng.choice([100, 10**5, 10**9, 2**53, room // 16]), []
        for _ in range(items):
            kind = rng.random()
            huge = room - sum(values) - rng.randint(0, 10**4) - (level if rng.random() < 0.5 else 0) * items
            value = rng.randint(0, 3) if kind < 0.3 else level - rng.randint(0, 50) if kind < 0.9 else huge
            values.append(value if 0 <= value <= room - sum(values) else rng.randint(0, 1) * (sum(values) < room))
        return rng.sample(values, items)

    weights = [row((2**63 - 2) // constraints) for _ in range(constraints)]
    capacities = [max(0, sum(rng.sample(each, rng.randint(1, items))) - rng.randint(0, 3)) for each in weights]
    return hstl.Problem(row(2**63 - 2), weights, capacities)


@pytest.mark.parametrize("seeds", [range(150), pytest.param(range(150, 1500), marks=pytest.mark.slow)])
def test_no_bound_is_below_the_optimum_whatever_the_mix_of_values(seeds, monkeypatch):
    monkeypatch.setattr(dynamic, "_FEW", 2)
    for seed in seeds:
        problem = mixed_problem(seed)
        packings, profits = every_packing(problem)
        found, lp = find_reference(problem.scaled, 30), relax(problem.scaled)
        assert found.value == found.bound == profits.max() <= lp.bound, seed
        assert find_reference(problem.scaled, 0).bound >= profits.max(), seed
        assert solve_by_branching(problem.scaled, np.zeros(problem.items, bool), math.inf)[1] == profits.max(), seed
        for item, bound in enumerate(lp.bounds_if_overruled().tolist()):
            assert profits[packings[:, item] != (lp.reduced_costs[item] > 0)].max(initial=-1) <= bound, seed


@pytest.mark.parametrize(("file", "optimum"), [("near_ties.json", 699850), ("huge_profit.txt", 9223372036854764798)])
def test_problems_that_once_had_a_false_proof(cli, file, optimum):
    assert f"profit {optimum}, proven optimal" in cli("solve", DATA / "claims" / file)[1]


def test_a_false_claim_of_highs_changes_no_bound(monkeypatch):
    monkeypatch.setattr(reference, "solve_with_highs", lambda core, found, _: (found, int(core.profits @ found)))
    problem = hstl.generate("chu_beasley", 12, seed=1)
    found = find_reference(problem.scaled, 30)
    assert find_reference(problem.scaled, 0).value < found.value == found.bound == every_packing(problem)[1].max()


def test_highs_word_alone_has_its_own_label_and_a_success_rate(monkeypatch, cli):
    monkeypatch.setattr(reference, "solve_by_branching", lambda core, found, *_, **__: (found, int(core.profits.sum())))
    result = hstl.solve(hstl.load("kp9-like"))
    assert (result.proven_optimal, result.optimal_by_highs) == (False, True) and result.bound > result.profit
    assert "optimal by HiGHS, but not proven optimal" in cli("solve", "kp9-like")[1]
    sweep(algorithms=["ga"], problems=["kp9-like"], seeds=2, budget=500)
    analysis = hstl.analyze("out")
    assert analysis.tables["summary"][["reference_kind", "success_rate"]].values.tolist() == [["optimal by HiGHS", 1]]
    assert "not a proven optimum" in " ".join(analysis.findings)


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2])
def test_an_earlier_proof_on_highs_word_waits_for_a_sweep(version):
    def kinds():
        return hstl.analyze("out").tables["problems"]["reference_kind"].tolist()

    shutil.copytree(DATA / f"format-{version}", "out")
    grid = {"algorithms": ["hs"], "problems": ["kp1", "kp9-like"], "budget": 500, "seeds": 3}
    assert kinds() == ["proven optimum", "optimal by HiGHS"]
    sweep(**grid, reference={"time_limit": 0})
    assert kinds() == ["proven optimum", "optimal by HiGHS"]
    sweep(**grid)
    assert kinds() == ["proven optimum"] * 2


def test_an_earlier_false_proof_gives_way():
    grid = {"algorithms": ["greedy"], "problems": [NEAR_TIES], "seeds": 1}
    sweep(**grid, reference={"time_limit": 0})
    [file] = Path("out/references").iterdir()
    record = json.loads(file.read_text())
    assert record.pop("optimal_by_highs") is False and record["value"] < 699850
    file.write_text(json.dumps(record | {"bound": record["value"], "scaled_bound": record["value"], "proven": True}))
    assert hstl.analyze("out").tables["problems"]["bound"][0] >= 699850
    sweep(**grid)
    assert hstl.analyze("out").tables["problems"][["reference", "bound"]].values.tolist() == [[699850, 699850]]
