"""What a search can ask of `evaluate`, in the interpreter. `test_compiled_plugins` holds the twin to this."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import problems, score

import hstl
from hstl.evaluation.evaluator import BudgetSpent, MalformedSolution

PROBLEM = hstl.Problem([10, 6, 6, 1], [5, 4, 4, 1], 9)


@given(problem=problems(8), data=st.data())
def test_any_walk_of_flips_scores_what_the_packings_score(problem, data):
    evaluate, position = hstl.Evaluator(problem, 100, 0), st.integers(0, problem.items - 1)
    current, ranks = np.zeros(problem.items, bool), []
    for is_whole, items, accepted in data.draw(
        st.lists(st.tuples(st.booleans(), st.lists(position), st.booleans()), min_size=1)
    ):
        trial = current.copy()
        for item in items:
            trial[item] ^= True
        found = evaluate(trial) if is_whole else evaluate.flips(items)
        assert (found.profit, found.violation) == score(problem, trial)
        ranks.append(found.rank)
        if accepted:
            evaluate.accept()
            current = trial
        assert (evaluate.current == current).all()
    profit, violation = score(problem, evaluate.outcome().solution)
    assert (-violation or profit) == max(ranks) and evaluate.used == len(ranks)


def test_a_search_cannot_change_what_was_scored():
    evaluate, packing = hstl.Evaluator(PROBLEM, 10, 0), np.array([True, False, False, False])
    evaluate(packing)
    packing[:] = True
    evaluate.accept()
    assert evaluate.flips(3).profit == 11
    with pytest.raises(ValueError, match="WRITEABLE"):
        evaluate.current.flags.writeable = True
    with pytest.raises(MalformedSolution, match="only once"):
        evaluate.first_harmonies(5, "none")


@pytest.mark.parametrize("items", [4, -1, [0, 9], 1.0, [True, False]])
def test_flips_are_positions(items):
    with pytest.raises(MalformedSolution, match="from 0 to items - 1"):
        hstl.Evaluator(PROBLEM, 10, 0).flips(items)


def test_a_population_costs_one_evaluation_a_row_up_to_the_budget():
    evaluate = hstl.Evaluator(PROBLEM, 6, 0)
    assert [each.profit for each in evaluate.many(np.eye(4))] == [10, 6, 6, 1]
    assert evaluate.progress == 4 / 6
    with pytest.raises(BudgetSpent):
        evaluate.many([[0, 1, 1, 0], [0, 1, 1, 1], [1, 1, 0, 0]])
    assert (evaluate.progress, evaluate.outcome().solution.tolist()) == (1, [False, True, True, True])


@pytest.mark.parametrize(
    ("start", "arguments", "end"),
    [
        ([1, 1, 1, 1], (), [1, 1, 0, 0]),
        ([0, 0, 1, 0], (), [1, 0, 1, 0]),
        ([0, 0, 1, 0], ("greedy", False), [0, 0, 1, 0]),
        ([0, 0, 1, 0], ("random",), [0, 0, 1, 0]),
        ([1, 1, 1, 1], ("none",), [1, 1, 1, 1]),
    ],
)
def test_repair_is_in_place_and_free(start, arguments, end):
    evaluate, packing = hstl.Evaluator(PROBLEM, 1, 0), np.array(start, float)
    evaluate.repair(packing, *arguments)
    assert packing.tolist() == end and evaluate.used == 0


def test_rescue_drops_at_random_until_something_feasible_is_scored():
    evaluate, ends = hstl.Evaluator(PROBLEM, 1, 0), set()
    for _ in range(50):
        evaluate.repair(packing := np.ones(4, bool), "rescue")
        ends.add(tuple(packing))
    assert len(ends) > 3 and all(score(PROBLEM, end)[1] == 0 for end in ends)
    evaluate(packing)
    evaluate.repair(packing := np.ones(4, bool), "rescue")
    assert packing.all()
