"""A quick part of the calibration. `benchmarks/calibration.py` has the rates of `known_truth/rates.csv`."""

import ast
import csv
import re

import numpy as np
import pytest
from hstl.analysis.statistics import across
from hstl.analysis.statistics.inference import ALPHA, SIGNED_RANK, sign_flip_p
from known_truth import wording
from known_truth.claims import CASES
from scipy import stats
from support import ROOT

RATES = csv.reader((ROOT / "tests/known_truth/rates.csv").read_text().splitlines())
ROWS = {(claim, world): rates for claim, world, *rates in RATES}
SKEWED_AND_UNEQUAL = next(case for case in CASES if case.world == "240 problems, skewed, 6 runs against 60")
REPORTS = 20


def is_plausible(share, count, most):
    return stats.binom.sf(round(share * count) - 1, count, most) > 0.001


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.claim}: {case.world}")
def test_a_claim_errs_no_more_often_and_finds_no_less_than_the_manual_says(case):
    wrong, found = ROWS[case.claim, case.world]
    assert is_plausible(*case.rate(case.wrong, REPORTS), max(ALPHA, float(wrong) / 100))
    if case.found:
        share, count = case.rate(case.found, REPORTS // 5)
        assert is_plausible(1 - share, count, min(1, 1.05 - int(found) / 100))


def test_the_calibration_catches_a_test_that_assumes_symmetry(monkeypatch):
    monkeypatch.setattr(across, "name_of_test", lambda *_: SIGNED_RANK)
    assert not is_plausible(*SKEWED_AND_UNEQUAL.rate(SKEWED_AND_UNEQUAL.wrong, REPORTS), ALPHA)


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
    assert strays == []


@pytest.mark.parametrize("count", [5, 14, 400])
def test_the_sign_flip_test_is_scipys_permutation_test(count):
    rng = np.random.default_rng(0)
    for _ in range(3):
        values = rng.normal(1.5 / count**0.5, 1, count) * np.geomspace(1, 20, count)
        expected = stats.permutation_test((values,), np.sum, permutation_type="samples", n_resamples=20_000, rng=rng)
        assert sign_flip_p(values) == pytest.approx(expected.pvalue, abs=0.02)
    assert (sign_flip_p(np.geomspace(1, 1e9, 8)), sign_flip_p(np.zeros(9))) == (2 / 256, 1)
