"""The published layouts of the shipped kinds."""

import gzip
import json
import re
import textwrap
from pathlib import Path

import numpy as np
import pytest

import hstl
from hstl.kinds import Conflicts, Discounted, Quadratic, SetUnion
from hstl.problems.general import as_problem

FILES = {
    "set_union": (
        "m=2\tn=3\tknapsack size=9\n\nThe profit of 2 itmes\n7 8\n\nThe weight of 3 elements\n3 4 5\n\n"
        "Relation matix\n1 0 1\n0 1 1\n",
        SetUnion([7, 8], [3, 4, 5], 9, [[1, 0, 1], [0, 1, 1]]),
    ),
    "quadratic": (
        "r_4_50_1\n4\n0 5 0 2\n3 0 1\n0 0\n8\n\n0\n9\n5 4 3 2\n\nComments\nDensity : 50.00 %\nSeed : 12\n",
        Quadratic([0, 5, 0, 2], [5, 4, 3, 2], 9, [[0, 1, 3], [0, 3, 1], [2, 3, 8]]),
    ),
    "conflicts": (
        "4 2 9\n6 5\n7 2\n5 4 3 2\n1 2\n3 4\n",
        Conflicts([6, 5, 7, 2], [5, 4, 3, 2], 9, [[0, 1], [2, 3]]),
    ),
    "discounted": (
        "*** One instance ***\nMINE1:\nThe dimension is d=3*2, the cubage of knapsack is 12.\n"
        "The profit of itmes are:\n1,2,3,4,5,9,\nThe weight of itmes are:\n2,3,4,5,6,10.\n",
        Discounted([1, 2, 3, 4, 5, 9], [2, 3, 4, 5, 6, 10], 12),
    ),
}


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize(
    "encode",
    [str.encode, lambda text: gzip.compress(text.replace("\n", "\r\n").encode()), lambda text: text.encode("utf-16")],
)
def test_a_file_needs_no_option(kind, encode, warnings_logged):
    text, expected = FILES[kind]
    Path("a").write_bytes(encode(text))
    assert hstl.load("a").id == hstl.load("a", kind=kind).id == as_problem(expected).id and not warnings_logged


@pytest.mark.parametrize(
    "kind, old, new, cause",
    [
        ("set_union", "0 1 1\n", "0 1\n", "should have 14 numbers .* 6 for the matrix.* has 13"),
        ("set_union", "0 1 1\n", "0 1 7\n", "row 2 of the matrix has 7"),
        ("set_union", "3 4 5", "3 4.5 5", "line 7: '4.5' is not a whole number"),
        ("quadratic", "\n0\n9", "\n1\n9", "before the capacity is 1"),
        ("quadratic", "5 4 3 2", "5 4 -3 2", "weights must not be negative"),
        ("conflicts", "\n3 4\n", "\n3 5\n", r"pair 2, \(3, 5\), names no item: they are numbered from 1 to 4"),
        ("conflicts", "\n1 2\n", "\n0 2\n", "names no item"),
        ("discounted", "4,5,9,", "4,5,", "MINE1: it should have 14 numbers"),
    ],
)
def test_a_fault_is_named(kind, old, new, cause):
    Path("a.txt").write_text(FILES[kind][0].replace(old, new))
    with pytest.raises(hstl.HstlError, match=f"a.txt.*{cause}"):
        hstl.load("a.txt")


def test_a_cut_archive_is_refused():
    Path("cut.gz").write_bytes(gzip.compress(FILES["conflicts"][0].encode())[:-9])
    with pytest.raises(hstl.HstlError, match=r"cut\.gz"):
        hstl.load("cut.gz")


def test_the_commands_take_a_kind(cli):
    Path("a.txt").write_text(FILES["conflicts"][0])
    assert "Conflicts, 4 items" in cli("inspect", "a.txt")[1]
    answer = json.loads(cli("solve", "a.txt", "--kind", "conflicts", "--json")[1])
    assert (answer["profit"], answer["selected"], answer["proven_optimal"]) == (13, [0, 2], True)
    assert "Did you mean 'conflicts'" in cli("solve", "a.txt", "--kind", "conflict")[2]
    assert "capacity cannot apply" in cli("solve", "a.txt", "--capacity", "3")[2]


RIVALS = Conflicts([6, 5, 7, 2, 9], [5, 4, 3, 2, 1], 8, [[0, 1], [2, 4]])
AMPL = (
    "param n := 5;\nparam c := 8\nparam : V : p w :=\n0 6 5\n1 5 4\n2 7 3\n3 2 2\n4 9 1\n;\n\nset E :=\n0 1\n2 4\n;\n"
)


@pytest.mark.parametrize(
    "text",
    [
        AMPL,
        f"/* param c := 99;\n*/ {AMPL}",
        "# Five items\n5 2 8\nprofits\n6 5 7 2 9\nweights\n5 4 3 2 1\n1 2\n3 5\n",
        f"# Set II\n{AMPL}end;\n",
        "5 2 8\n6 5 7 2 9\n5 4 3 2 1\n1 2\n3 5\n\nNotes: made in 2024\n2024-01-05, with seed 3\n",
        "5 2 8\n6 5 7 2 9 5 4 3 2 1\n1 2\n3 5\n",
    ],
)
def test_other_spellings_of_conflicts_need_no_option(text):
    Path("a").write_text(text)
    assert hstl.load("a").id == as_problem(RIVALS).id


@pytest.mark.parametrize(
    "text",
    [
        "5 2\n6 5 7 2 9\n8\n5 4 3 2 1\n1 2\n3 5\n",
        "5 2\n6 5 7 2 9\n5 4 3 2 1\n1 2 3 5 8\n",
        "5 2 8\n6 5\n5 4\n7 3\n2 2\n9 1\n1 2\n3 5\n",
        "5 8\n6 5\n5 4\n7 3\n2 2\n9 1\n2\n1 2\n3 5\n",
    ],
)
def test_lines_that_contradict_the_reading_are_refused_with_the_layout(text):
    Path("a").write_text(text)
    with pytest.raises(hstl.HstlError) as refusal:
        hstl.load("a", kind="conflicts")
    [layout] = re.findall('--layout "(.*)"', str(refusal.value))
    assert hstl.load("a", kind="conflicts", layout=layout).id == as_problem(RIVALS).id


@pytest.mark.parametrize("between", [" ", "\n"])
@pytest.mark.parametrize(
    "rows", ["2 3 4\n5 6 10\n1 2 3\n4 5 9", "1 2 3\n2 3 4\n4 5 9\n5 6 10", "2 3 4 1 2 3\n5 6 10 4 5 9"]
)
def test_a_discounted_file_in_another_order_is_refused_with_the_layout(rows, between):
    Path("a").write_text(f"2\n12\n{rows}\n".replace(" ", between))
    with pytest.raises(hstl.HstlError, match="should be the sum") as refusal:
        hstl.load("a", kind="discounted")
    layout = re.findall('--layout "(.*)"', str(refusal.value))[0]
    assert hstl.load("a", kind="discounted", layout=layout).id == as_problem(FILES["discounted"][1]).id


def test_discounted_profits_that_are_no_sums_get_a_warning(warnings_logged):
    Path("a").write_text("2 12\n1 2 3\n4 5 8\n2 3 4\n5 6 10\n")
    assert hstl.load("a", kind="discounted").kind.profits[-1] == 8 and "should be the sum" in warnings_logged[0]
    Path("b").write_text("2 9\n3 10\n4 20\n6 30\n3 11\n5 21\n7 32\n")
    hstl.load("b", kind="discounted", layout="_ capacity [weight profit]")
    hstl.load("b", kind="discounted", layout="_ capacity [profit weight]")
    assert len(warnings_logged) == 2 and "should be the sum" in warnings_logged[1]


@pytest.mark.parametrize("width", [1, 25, 70, 10**6])
def test_numbers_that_are_wrapped_like_prose_contradict_nothing(width):
    problem = hstl.generate("conflicts", items=30, density=0.5)
    Path("a").write_text(textwrap.fill(" ".join(problem.kind.write().split()), width, break_long_words=False))
    assert hstl.load("a", kind="conflicts").id == problem.id


def test_pairs_show_where_they_count_from_or_get_a_warning(warnings_logged):
    Path("a").write_text("5 2 8\n6 5 7 2 9\n5 4 3 2 1\n0 1\n2 4\n")
    assert hstl.load("a").id == as_problem(RIVALS).id and not warnings_logged
    Path("a").write_text("5 1 8\n6 5 7 2 9\n5 4 3 2 1\n1 2\n")
    assert hstl.load("a").kind.pairs.tolist() == [[0, 1]] and "pair0" in warnings_logged[0]
    from_0 = hstl.load("a", kind="conflicts", layout="n _ capacity [profit] [weight] (pair0 pair0)*")
    assert from_0.kind.pairs.tolist() == [[1, 2]] and len(warnings_logged) == 1


class Bare(hstl.Kind):
    gains: np.ndarray
    budget: int

    def __post_init__(self):
        self.items = len(self.gains)

    def score(self, packing):
        return self.gains[packing].sum(), max(0, packing.sum() - self.budget)


@pytest.mark.parametrize(
    "kind, layout, text, expected",
    [
        ("set_union", "m n weights* capacity [profit uses*]", "3 2\n3 4 5\n9\n7 1 0 1\n8 0 1 1", FILES["set_union"][1]),
        ("discounted", "capacity [weight profit]", "12\n2 1\n3 2\n4 3\n5 4\n6 5\n10 9", FILES["discounted"][1]),
        (
            "quadratic",
            "n capacity [profit weight] (pair pair pair)*",
            "4 9\n0 5\n5 4\n0 3\n2 2\n1 2 3\n1 4 1\n3 4 8",
            FILES["quadratic"][1],
        ),
        (Bare, "budget [_ gain]", "2\n1 7\n2 8\n3 9", Bare([7, 8, 9], 2)),
    ],
)
def test_a_layout_describes_the_file_of_any_kind(kind, layout, text, expected):
    Path("a").write_text(text)
    assert hstl.load("a", kind=kind, layout=layout).id == as_problem(expected).id
    Path("a").write_text(f"{text} 1")
    with pytest.raises(hstl.HstlError, match=r"come out even|the file has"):
        hstl.load("a", kind=kind, layout=layout)


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("2 4\n;", "2 4\n", "set E"),
        ("n := 5", "n := 6", "18 numbers"),
        ("3 2 2", "7 2 2", "one after"),
        ("2 4", "2 5", "no item"),
        ("c := 8", "c := 8 000", "param c"),
        ("set E", "param c2 := 3;\nset E", "5 statements"),
    ],
)
def test_damaged_ampl_is_refused(old, new, cause):
    Path("a").write_text(AMPL.replace(old, new))
    with pytest.raises(hstl.HstlError, match=cause):
        hstl.load("a", kind="conflicts")


@pytest.mark.parametrize(
    "notes", ["\n\nNotes: 4 items, made in 2024.\n", " (2 capacities)\n", "\n1. By hand\n2. Optimum 18"]
)
def test_notes_after_a_counted_file_do_not_spoil_it(notes, warnings_logged):
    data = "4 2 0\n10 7 8 3\n4 3 3 5\n2 5 1 1\n9 6"
    Path("a").write_text(data + notes)
    assert hstl.load("a").id == hstl.Problem([10, 7, 8, 3], [[4, 3, 3, 5], [2, 5, 1, 1]], [9, 6]).id
    assert "taken for notes" in warnings_logged[0]
    for damaged in (data[:-2] + notes, f"{data}\nSecond of 2\n4 2 0\n10 7", "1 2\n3 4\n5 6\nl2 5 x"):
        Path("a").write_text(damaged)
        with pytest.raises(hstl.HstlError):
            hstl.load("a", capacity=None if damaged[0] == "4" else 5)


def test_a_caption_or_a_matrix_that_is_the_other_way_round_is_refused():
    Path("a").write_text("5 2 8\n# weights\n5 4 3 2 1\n# profits\n6 5 7 2 9\n1 2\n3 5\n")
    with pytest.raises(hstl.HstlError, match="the profits would stand under '# weights'"):
        hstl.load("a")
    Path("a").write_text("5 2 8\nweights: 5 4 3 2 1\nprofits: 6 5 7 2 9\n1 2\n3 5\n")
    layout = "n m capacity [weight] [profit] (pair pair)*"
    assert hstl.load("a", kind="conflicts", layout=layout).id == as_problem(RIVALS).id
    Path("a").write_text("2 3 9\n7 8\n3 4 5\n1 0\n0 1\n1 1\n")
    with pytest.raises(hstl.HstlError, match="a row for each element") as refusal:
        hstl.load("a", kind="set_union")
    [layout] = re.findall('--layout "(.*)"', str(refusal.value))
    assert hstl.load("a", kind="set_union", layout=layout).id == as_problem(FILES["set_union"][1]).id
