"""Worked examples with known answers."""

import numpy as np
import pytest
from hstl.analysis.statistics import paper
from hstl.analysis.statistics.inference import (
    Runs,
    difference,
    difference_interval,
    friedman,
    holm,
    mean_interval,
    rank_sum_p,
    signed_rank_p,
    vargha_delaney,
)
from scipy import stats


def test_signed_rank_on_darwins_maize():
    differences = np.array([6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75], dtype=float)
    assert signed_rank_p(differences) == pytest.approx(0.041259765625)


def test_signed_rank_with_ties_is_the_permutation_test():
    rng = np.random.default_rng(0)
    for _ in range(5):
        differences = rng.integers(-2, 5, size=10).astype(float)
        expected = stats.wilcoxon(differences[differences != 0], method=stats.PermutationMethod()).pvalue
        assert signed_rank_p(differences) == pytest.approx(expected)
        assert signed_rank_p((differences * 0.1 + 481.3) - 481.3) == pytest.approx(expected)


def test_equal_differences_of_profit_are_ties_in_the_paired_interval():
    losses = np.array([3.0, 50, 171, 402, 911, 1300])
    first, second = (Runs(np.arange(6), each, 100 * each / 4001) for each in (losses + 7, losses))
    assert np.ptp(first.gaps - second.gaps) > 0 and np.isnan(difference(first, second, "signed-rank").low)


def test_signed_rank_at_its_edges():
    assert signed_rank_p(np.zeros(30)) == 1
    assert signed_rank_p(np.ones(6)) == 2 / 64
    assert signed_rank_p(np.arange(1.0, 61)) < 1e-10


@pytest.mark.parametrize("sizes", [(3, 3), (4, 7), (8, 2)])
def test_rank_sum_with_ties_is_the_permutation_test(sizes):
    rng = np.random.default_rng(0)
    for _ in range(5):
        first, second = rng.integers(4, size=sizes[0]) * 1.0, rng.integers(2, 6, size=sizes[1]) * 1.0
        expected = stats.mannwhitneyu(first, second, method=stats.PermutationMethod()).pvalue
        assert rank_sum_p(first, second) == pytest.approx(expected)
    assert (rank_sum_p(np.zeros(3), np.ones(3)), rank_sum_p(np.ones(30), np.ones(9))) == (0.1, 1)


def test_the_interval_of_a_difference_is_close_to_the_normal_one():
    values = np.random.default_rng(0).normal(size=400)
    margin = 1.96 * np.sqrt(2) * stats.sem(values)
    assert difference_interval(values + 1, values) == pytest.approx((1 - margin, 1 + margin), abs=0.1 * margin)


def test_holm():
    assert holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm(np.array([0.9, 0.6])).tolist() == [1, 1]


def test_vargha_delaney():
    assert vargha_delaney(np.array([3.0, 4, 5]), np.array([1.0, 3, 6])) == pytest.approx(5.5 / 9)


def test_friedman_and_nemenyi():
    # Rank sums 5, 8 and 11 over four problems: 12 / 48 * 210 - 48 = 4.5. Demšar's q for three is 2.343.
    found = friedman(np.array([[1, 2, 3], [1, 2, 3], [2, 1, 3], [1, 3, 2]], dtype=float))
    assert found.mean_ranks.tolist() == [1.25, 2, 2.75]
    assert (found.statistic, found.p) == pytest.approx((4.5, np.exp(-2.25)))
    assert found.critical_difference == pytest.approx(2.343 * np.sqrt(0.5), abs=1e-3)
    assert "tie" in friedman(np.ones((4, 3))).reason


@pytest.mark.parametrize("count", [400, 6000])
def test_the_interval_of_a_mean_is_close_to_the_normal_one(count):
    values = np.random.default_rng(0).normal(size=count)
    margin = 1.96 * stats.sem(values)
    assert mean_interval(values) == pytest.approx((values.mean() - margin, values.mean() + margin), abs=0.1 * margin)


def test_table_1_is_the_papers_and_its_simulation_agrees():
    table = paper.success_rate_table().frame.set_index("D")
    assert table.loc[50, ["method_1", "method_2"]].tolist() == pytest.approx([5.15378e-3, 1.8e-2])
    assert table.loc[1000, "method_1"] == pytest.approx(1.74787e-46, rel=1e-5, abs=0)
    for method in ("method_1", "method_2"):
        assert (abs(table[f"{method}_simulated"] - table[method]) <= 5 * np.sqrt(table[method] / 1e6)).all()


def test_tiny_differences_count_in_the_p_value_as_they_do_in_the_direction():
    differences = np.array([100.0] * 8 + [-1e-8] * 22)
    expected = stats.wilcoxon(differences, method="asymptotic").pvalue
    assert signed_rank_p(differences) == pytest.approx(expected, abs=0.02) and 0.6 < expected < 0.7


@pytest.mark.parametrize(("algorithms", "alpha"), [(3, 0.05), (5, 0.001), (41, 0.2)])
def test_friedman_and_nemenyi_are_scipys_also_with_ties(algorithms, alpha):
    losses = np.random.default_rng(algorithms).integers(0, 4, (9, algorithms)).astype(float)
    found, spread = friedman(losses, alpha), np.sqrt(algorithms * (algorithms + 1) / (12 * 9))
    assert (found.statistic, found.p) == pytest.approx(tuple(stats.friedmanchisquare(*losses.T)), rel=1e-10)
    assert found.mean_ranks == pytest.approx(stats.rankdata(losses, axis=1).mean(axis=0))
    assert found.critical_difference == pytest.approx(stats.studentized_range.isf(alpha, algorithms, np.inf) * spread)
