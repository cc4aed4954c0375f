"""The published layouts of the shipped kinds."""

import gzip
import json
from pathlib import Path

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
