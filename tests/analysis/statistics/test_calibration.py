"""A quick part of the calibration. `benchmarks/calibration.py` has the rates of `known_truth/rates.csv`."""

import ast
import csv
import itertools
import math
import re

import numpy as np
import pytest
from hstl.analysis.statistics import across, levels
from hstl.analysis.statistics.inference import ALPHA
from known_truth import wording
from known_truth.claims import CASES
from scipy import stats
from support import ROOT

RATES = csv.reader((ROOT / "tests/known_truth/rates.csv").read_text().splitlines())
ROWS = {(claim, world): rates for claim, world, *rates in RATES}
BY_WORLD = {case.world: case for case in CASES}
REPORTS_WITH_AN_EFFECT = 4


def holds(flags, rate):
    """Wald's sequential test of this rate against one that is 15 points higher. It goes on while it is in doubt."""
    too_high, evidence = min(rate + 0.15, 0.999), 0.0
    for each in flags:
        evidence += each.sum() * math.log(too_high / rate) + (~each).sum() * math.log((1 - too_high) / (1 - rate))
        if not math.log(0.02) < evidence < math.log(1000):
            break
    return evidence < 0


def marked(case):
    is_slow = any(
        words in case.world for words in ("real runs", "in their number", "rounded", "240 problems", "100 problems")
    )
    return pytest.param(case, id=f"{case.claim}: {case.world}", marks=[pytest.mark.slow] * is_slow)


@pytest.mark.slow
@pytest.mark.parametrize("case", list(map(marked, CASES)))
def test_a_claim_errs_no_more_often_and_finds_no_less_than_the_manual_says(case):
    wrong, found = ROWS[case.claim, case.world]
    if case.claim in ("rank", "friedman"):  # That is a description, with no level to hold.
        share, count = case.rate(case.wrong, 20)
        assert stats.binomtest(round(share * count), count, float(wrong) / 100).pvalue > 0.001
        return
    assert holds(case.flags(case.wrong), max(ALPHA, float(wrong) / 100))
    if case.found:
        share, count = case.rate(case.found, REPORTS_WITH_AN_EFFECT)
        assert stats.binom.sf(round((1 - share) * count) - 1, count, min(1, 1.05 - int(found) / 100)) > 0.001


@pytest.mark.parametrize(("false_claims", "passes"), [(1, True), (3, False), (5, False)])
def test_the_calibration_fails_where_a_few_claims_of_twenty_are_false(false_claims, passes):
    twenty = np.arange(20)[::-1, None] < false_claims
    assert holds(itertools.cycle(twenty), ALPHA) == passes


@pytest.mark.parametrize(
    "world",
    ["20 problems, lucky seeds", "240 problems, skewed, 6 runs against 60", "4 x 3 levels, 12 problems, lucky seeds"],
)
def test_the_calibration_catches_a_test_that_forgets_the_seeds(monkeypatch, world):
    for module in (across, levels):
        monkeypatch.setattr(module, "agreed", lambda over_problems, _: over_problems)
    assert not holds(BY_WORLD[world].flags(BY_WORLD[world].wrong), ALPHA)


def test_every_sentence_that_claims_something_has_a_row():
    assert set(wording.CLAIMS) <= {case.claim for case in CASES}
    phrases, strays = [each for group in (wording.CLAIMS | wording.FACTS).values() for each in group], []
    for file in (ROOT / "analysis").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(file.read_text())))
        docstrings = [node.value for node in nodes if isinstance(node, ast.Expr)]
        for node in nodes:
            if isinstance(node, ast.Constant) and " " in str(node.value) and node not in docstrings:
                rest = re.sub("|".join(map(re.escape, phrases)), "", str(node.value), flags=re.IGNORECASE)
                strays += re.findall(r".{0,30}\b(?:significant(?:ly)?|best|equal)\b.{0,30}", rest, re.IGNORECASE)
    assert not strays, "\n".join(strays)
