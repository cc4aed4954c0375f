"""Large files are read in batches, and their cells are judged by shape. Neither may change what a file means."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hstl
from hstl.problems.formats.options import FileFault
from hstl.problems.formats.spelling import Cells, is_number, parse_numbers, to_floats

PIECES = st.sampled_from([*"0019.,-e' $x\0\u0663", "000", "125", "9" * 19])


@given(st.lists(st.lists(PIECES, max_size=5).map("".join), min_size=1, max_size=6))
def test_a_shape_is_judged_as_its_cell_would_be(cells):
    assert Cells(cells).are_text.tolist() == [not is_number(cell) for cell in cells]
    for cell in filter(is_number, cells):
        for mark in ("point", "comma"):
            try:
                [number] = parse_numbers([cell], lambda _: 1, mark, usually_point=True)
            except FileFault:
                continue
            assert to_floats([cell], mark)[0] == float(number)


@pytest.mark.parametrize(("cell", "value"), [("0,125", 0.125), ("-0,125", -0.125), ("$0,125", 0.125)])
def test_a_zero_before_the_comma_decides_the_decimal_mark(cell, value):
    assert parse_numbers([cell, "1,000"], lambda _: 1, None, usually_point=True) == [value, 1]


@pytest.mark.parametrize("size", [1995, 1998, 1999, 2000, 2001, 4100])
def test_rows_that_are_not_items_are_found_wherever_a_batch_ends(size):
    items = "".join(f"tin {number},S,{number % 7},{number % 5}\n" for number in range(size))
    Path("a.csv").write_text(f"name,size,weight,value\nCapacity,50\n{items}# checked\nTotal,,1,1\n" + ",,,\n" * 3000)
    expected = hstl.Problem([number % 5 for number in range(size)], [number % 7 for number in range(size)], 50)
    assert hstl.load("a.csv").id == expected.id


@pytest.mark.parametrize(
    ("row", "cause"), [("a,x,1", "found 'x'"), ("a,1", "found nothing"), ("a,1,1,1", "4 cells"), ("a,1,-1", "negative")]
)
@pytest.mark.parametrize("before", [0, 4500])
def test_a_fault_is_traced_to_its_line_before_a_capacity_is_needed(row, cause, before):
    rows = ["name,value,weight", '"two\nlines",1,1', "", *["a,1,1"] * before, row, *["a,1,1"] * 4500]
    Path("a.csv").write_text("\n".join(rows))
    with pytest.raises(hstl.HstlError, match=rf"line {before + 5}\b.*{cause}"):
        hstl.load("a.csv")


def test_one_late_name_with_a_space_is_enough_to_split_at_tabs():
    Path("a.txt").write_text("9001 9\n" + "tin\t5\t2\n" * 9000 + "tin can\t5\t2\n")
    assert hstl.load("a.txt").item_names[-2:] == ["tin", "tin can"]


def test_a_table_of_comments_is_refused():
    Path("a.csv").write_text("profit,weight\n" + "#\n" * 13_000)
    with pytest.raises(hstl.HstlError, match="no table of items"):
        hstl.load("a.csv")
