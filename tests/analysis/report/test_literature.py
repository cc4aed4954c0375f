"""Published values as references."""

import csv
import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from support import OUTSIDE_DATA, brute_force, needs_outside_data, score, sweep

import hstl
from hstl.problems.general import as_problem
from hstl.problems.sets import known
from hstl.results import literature

PROBLEM = hstl.generate("chu_beasley", 14, constraints=3)
OPTIMUM = brute_force(PROBLEM)


def analysis_with(monkeypatch, published, proven, problem=PROBLEM, algorithm="ga"):
    digest = known.digest_of(PROBLEM)
    monkeypatch.setattr(known, "_by_key", lambda: {digest: known.Known("gk", "gk:1", digest)})
    monkeypatch.setitem(literature.by_instance(), ("gk", "gk:1"), literature.Published("gk:1", published, proven))
    sweep("reference.time_limit=0", algorithms=[algorithm], problems=[problem], seeds=2, budget=3000)
    return hstl.analyze("out")


def test_both_benchmarks_are_listed():
    listed = [each for each in literature.by_instance().values() if ":" in each.instance]
    sizes = Counter(each.instance.partition(":")[0] for each in listed)
    assert sizes == {"gk": 11} | {f"mknapcb{number}": 30 for number in range(1, 10)}
    assert sum(each.proven for each in listed) == 210


@pytest.mark.slow
@pytest.mark.parametrize(("proven", "kind"), [(True, "published, proven"), (False, "published, unproven")])
def test_a_copy_is_known_by_its_numbers_whatever_its_layout(monkeypatch, proven, kind):
    rows = zip(*PROBLEM.scaled.weights.tolist(), PROBLEM.scaled.profits.tolist(), strict=True)
    numbers = [PROBLEM.scaled.capacities.tolist(), *rows]
    Path("mine.txt").write_text("\n".join(" ".join(f"{value}.0" for value in row) for row in numbers))
    entry = {"path": "mine.txt", "layout": "capacity capacity capacity [weight weight weight profit]"}
    analysis = analysis_with(monkeypatch, OPTIMUM + 1, proven, entry)
    [row] = analysis.tables["summary"].to_dict("records")
    assert (row["reference"], row["reference_kind"], row["success_rate"]) == (OPTIMUM + 1, kind, 0)
    assert ("not a proven optimum" in " ".join(analysis.findings)) != proven


@pytest.mark.slow
def test_a_record_comes_first_with_its_packing(monkeypatch):
    analysis = analysis_with(monkeypatch, OPTIMUM - 1, False)
    first = analysis.findings[0]
    assert first.startswith("NEW RECORD") and f"found {OPTIMUM}, above the published {OPTIMUM - 1}" in first
    items = json.loads(f"[{first.rpartition(':')[2].rstrip('.')}]")
    assert score(PROBLEM, [item in items for item in range(14)]) == (OPTIMUM, 0)
    assert analysis.tables["summary"]["reference"].tolist() == [OPTIMUM]
    assert 'class="warning">NEW RECORD' in hstl.report("out").read_text()


def test_a_claim_without_a_packing_is_no_record(monkeypatch):
    analysis_with(monkeypatch, OPTIMUM, False)
    Path("theirs.csv").write_text(f"algorithm,problem,profit\ntheirs,{PROBLEM.name},{OPTIMUM + 1}\n")
    hstl.import_runs("theirs.csv", "out")
    findings = " ".join(hstl.analyze("out").findings)
    assert "NEW RECORD" not in findings and "claims more than the published" in findings


def test_an_older_value_in_the_file_gives_way(monkeypatch):
    analysis = analysis_with(monkeypatch, OPTIMUM + 2, False, PROBLEM.relabelled(optimum=OPTIMUM + 1))
    assert analysis.tables["summary"]["reference"].tolist() == [OPTIMUM + 2]
    assert "a published value beats the stated optimum" in " ".join(analysis.findings)


@needs_outside_data
def test_the_public_files_are_recognised():
    folder = OUTSIDE_DATA / "instances"
    table = csv.DictReader((folder / "best-known.tsv").read_text().splitlines(), delimiter="\t")
    values = {f"{row['set']}:{row['position']}": int(row["best_known"]) for row in table}
    copies = {
        "orlib/mknapcb8.txt:30": "mknapcb8:30",
        "mkp-dat/gk09.dat": "gk:9",
        "mkp-dat/OR10x100-0.25_1.dat": "mknapcb4:1",
    }
    for file, name in copies.items():
        assert literature.published_for(hstl.load(f"{folder}/{file}"))[:2] == (name, values[name])
    assert literature.published_for(hstl.load(f"{folder}/mkp-dat/pet2.dat")) is None


@needs_outside_data
def test_another_kind_is_recognised_by_all_its_data():
    folder = OUTSIDE_DATA / "instances"
    table = list(csv.DictReader((folder / "best-known-kinds.tsv").read_text().splitlines(), delimiter="\t"))
    assert {row["digest"] for row in table if row["kind"] != "conflicts"} <= {each.digest for each in known.catalogue()}
    files = ["quadratic/jeu_100_25_1.txt.gz", "set_union/sukp_85_100_0.10_0.75.txt.gz", "discounted/idkp1-10.txt.gz:2"]
    quadratic, set_union, discounted = (hstl.load(f"{folder}/{file}") for file in files)
    assert [literature.published_for(each).profit for each in (quadratic, set_union)] == [18558, 12045]
    assert literature.published_for(discounted).proven

    def changed(problem, **data):
        return literature.published_for(as_problem(type(problem.kind)(**problem.data | data)))

    pairs = quadratic.data["pairs"]
    assert changed(quadratic, pairs=pairs[::-1, [1, 0, 2]]).profit == 18558
    assert changed(quadratic, pairs=np.column_stack([pairs[:, :2], pairs[::-1, 2]])) is None
    assert changed(set_union, uses=set_union.data["uses"][::-1]) is None
    assert changed(discounted, profits=discounted.data["profits"][::-1]) is None
