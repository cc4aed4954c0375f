"""Whatever we print as a layout can be typed back, and a hint reads the whole file into a sensible problem."""

import csv
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

import hstl

LAYOUTS = ROOT / "tests/data/layouts"
ROWS = list(csv.DictReader((LAYOUTS / "expected.tsv").read_text().splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE))
SAID = {"multiple_choice.csv": "column 'Group'", "matlab.m": "a MATLAB script"}
SAID |= {"discounted.txt": "the kind discounted", "biobjective.txt": "another kind of problem"}


def as_text(rows):
    return "\n".join(" ".join(map(str, row)) for row in rows)


def hints_in(message):
    return re.findall(r'--layout "([^"]*)"', str(message))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']} {row['flags']}")
def test_a_file_of_each_kind(cli, row):
    status, output, errors = cli("solve", LAYOUTS / row["file"], *shlex.split(row["flags"]), "--json")
    assert SAID.get(row["file"], "") in errors
    if row["right"].startswith("refused"):
        assert status == 2 and not hints_in(errors)
        return
    if status and "a hint" in row["right"]:
        status, output, errors = cli("solve", LAYOUTS / row["file"], "--layout", hints_in(errors)[0], "--json")
    assert (status, json.loads(output)["profit"]) == (0, int(row["right"].partition(",")[0])), errors


def test_a_layout_that_inspect_prints_can_be_typed_back(cli):
    typed = set()
    for file in sorted([*LAYOUTS.iterdir(), *(ROOT / "tests/data/inputs").iterdir()]):
        for layout in re.findall(r"layout: (.*)", cli("inspect", file)[1])[:1]:
            assert [each.id for each in hstl.load_all(file, layout=layout)] == [each.id for each in hstl.load_all(file)]
            typed.add(layout)
    assert len(typed) > 6


@given(
    st.sampled_from(["n m", "m n", "n m optimum"]),
    st.sampled_from(["[profit] [weight*]", "[profit] [weight]*", "[profit weight*]", "[weight* profit]"]),
    st.booleans(),
    st.integers(0, 999),
)
def test_a_multidimensional_file_is_read_as_told_and_its_layout_is_offered(tmp_path_factory, head, items, ends, seed):
    problem = hstl.generate("chu_beasley", 9 + seed % 7, constraints=3 + seed % 3, seed=seed, tightness=0.6)
    profits, weights, capacities = problem.scaled[:3]
    sizes = {"n": problem.items, "m": problem.constraints, "optimum": 0}
    rows = {
        "[profit] [weight*]": [profits, *weights.T],
        "[profit] [weight]*": [profits, *weights],
        "[profit weight*]": np.vstack([profits, weights]).T,
        "[weight* profit]": np.vstack([weights, profits]).T,
    }[items]
    lines = [[sizes[word] for word in head.split()], *([*rows, capacities] if ends else [capacities, *rows])]
    layout = f"{head} {items} capacity*" if ends else f"{head} capacity* {items}"
    file = tmp_path_factory.getbasetemp() / "several.txt"
    file.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))
    assert hstl.load(file, layout=layout).id == problem.id
    try:
        found = hstl.load(file)
        is_right, hints = found.id == problem.id, hints_in(found.reading.notes)
    except hstl.HstlError as error:
        is_right, hints = False, hints_in(error)
    assert not hints if is_right else layout in hints
    assert all(hstl.solve(hstl.load(file, layout=hint), "greedy").profit > 0 for hint in hints)


@pytest.mark.parametrize(
    ("weights", "capacity", "profit", "said"),
    [([40, 50, 60], 75, 9, None), ([40, 50, 60], 70, 9, "profit was taken"), ([4, 5, 6], 7, 9, "profit was taken")],
)
def test_half_the_total_weight_confirms_the_order_unless_it_is_small(cli, weights, capacity, profit, said):
    Path("half.txt").write_text(
        f"3 {capacity}\n" + "".join(f"{p} {w}\n" for p, w in zip([7, 8, 9], weights, strict=True))
    )
    _, output, errors = cli("solve", "half.txt", "--json")
    assert json.loads(output)["profit"] == profit and (said in errors if said else not errors)


def test_large_files_are_judged_by_their_opening_only_if_that_is_hopeless():
    names = [f"a rather long name of item {number}" for number in range(4000)]
    Path("named.txt").write_text("4000 9\n" + "".join(f"{name},5,2\n" for name in names))
    Path("turned.csv").write_text(f"name,{','.join(names)}\nprofit{',5' * 4000}\nweight{',2' * 4000}\n")
    assert (
        hstl.load("named.txt").id
        == hstl.load("turned.csv", capacity=9).id
        == hstl.Problem([5] * 4000, [2] * 4000, 9).id
    )


def test_pairs_in_one_column_are_known_by_their_capacity():
    profits, weights = [500, 20, 310, 44, 90], [100, 230, 140, 60, 70]
    Path("pairs.txt").write_text("5\n300\n" + "".join(f"{p}\n{w}\n" for p, w in zip(profits, weights, strict=True)))
    assert hstl.load("pairs.txt").id == hstl.Problem(profits, weights, 300).id


def test_another_problem_whose_counts_happen_to_fit_is_not_read_in_silence():
    matrix = "".join(" ".join("01"[row == column] for column in range(4)) + "\n" for row in range(4))
    Path("union.txt").write_text(f"4 4 900\n310 220 150 470\n200 300 400 500\n{matrix}")
    assert "the kind set_union" in hstl.load("union.txt").reading.notes[0]
    assert "another kind of problem" in hstl.load("union.txt", kind="knapsack").reading.notes[0]


@pytest.mark.parametrize("row", ["[weight] capacity", "capacity [weight]"])
@pytest.mark.parametrize("size", [(12, 3), (5, 2), (10, 2)])
def test_rows_that_hold_their_own_capacity_get_a_hint_that_reads_them(row, size):
    problem, layout = hstl.generate("chu_beasley", size[0], constraints=size[1]), f"n m [profit] ({row})*"
    sides = [problem.weights, problem.capacities]
    rows = np.column_stack(sides if row.endswith("capacity") else sides[::-1])
    lines = [size, problem.profits, *rows]
    Path("rows.txt").write_text("".join(" ".join(f"{value:.0f}" for value in line) + "\n" for line in lines))
    with pytest.raises(hstl.HstlError) as refusal:
        hstl.load("rows.txt")
    assert hints_in(refusal.value) == [layout]
    assert hstl.load("rows.txt", layout=layout).id == problem.id
    for wrong in ("([weight] capacity)", "([weight]* capacity)*", "([weight] [profit])*", "(([weight] capacity)*)*"):
        with pytest.raises(hstl.HstlError, match="layout"):
            hstl.load("rows.txt", layout=f"n m [profit] {wrong}")


@pytest.mark.parametrize("title", ["Exercise 3", "Exercise 3 (2024)"])
def test_a_title_with_a_number_is_named_and_the_advice_works(title):
    text = f"{title}\n3 10\n5 10\n4 4\n6 3\n"
    Path("a.txt").write_text(text)
    with pytest.raises(hstl.HstlError, match=r"line 1: .*Exercise.* put # before it"):
        hstl.load("a.txt")
    Path("a.txt").write_text(f"# {text}")
    assert hstl.load("a.txt").items == 3


def test_a_capacity_with_a_unit_is_named_and_the_advice_works():
    Path("a.csv").write_text("item;profit;weight\na;10;5\nb;40;4\nc;30;6\nCapacity: 7 kg\n")
    with pytest.raises(hstl.HstlError, match=r"'7 kg', not a number.*--capacity"):
        hstl.load("a.csv")
    assert hstl.load("a.csv", capacity=7).items == 3


@pytest.mark.parametrize(
    "template",
    [
        "Capacidad: 58\nPesos: {w}\nValores: {p}",
        "n = 6\nc = 58\np = {p}\nw = {w}",
        "Objetos: 6\nCapacidad: 58\n{pw}",
        "{pw}\n58",
        "{p}\n58\n{w}",
        "6 58\n{pwi}",
        "capacity\n58\nweights\n{w_column}\nvalues\n{p_column}",
    ],
)
def test_a_file_with_labels_or_without_a_count_gets_a_hint_that_reads_it(template):
    profits, weights = [37, 52, 19, 64, 28, 45], [14, 23, 9, 31, 12, 17]
    pieces = {"p": [profits], "w": [weights], "p_column": zip(profits), "w_column": zip(weights)}
    pieces |= {"pw": zip(profits, weights, strict=True), "pwi": zip(profits, weights, range(6), strict=True)}
    Path("a.txt").write_text(template.format(**{name: as_text(rows) for name, rows in pieces.items()}))
    with pytest.raises(hstl.HstlError) as refusal:
        hstl.load("a.txt")
    found = [hstl.load("a.txt", layout=hint).id for hint in hints_in(refusal.value)]
    assert hstl.Problem(profits, weights, 58).id in found and len(found) <= 2


@pytest.mark.parametrize("seed", range(10))
def test_other_problems_and_files_that_are_cut_short_get_no_hint(seed):
    size = 12 + seed
    p, q, w = np.random.default_rng(seed).integers(20, 99, (3, size)).tolist()
    capacity = sum(w) // 3
    files = {
        "two objectives": [[size, capacity], *zip(p, q, w, strict=True)],
        "two objectives, as vectors": [[size], [capacity], p, q, w],
        "several knapsacks": [[size, 3], [100, 120, 140], *zip(p, w, strict=True)],
        "a number short": [[size, capacity], *zip(p[1:], w[1:], strict=True), p[:1]],
        "vectors of two lengths": [[capacity, *p], w],
        "a number short, in one column": zip([capacity, size, *p, *w[1:]]),
    }
    for kind, rows in files.items():
        Path("a.txt").write_text(as_text(rows))
        with pytest.raises(hstl.HstlError, match="another kind of problem") as refusal:
            hstl.load("a.txt")
        assert not hints_in(refusal.value), kind


def test_a_file_that_is_an_item_short_is_told_so_first():
    Path("a.txt").write_text("5 20\n10 4\n7 5\n8 6\n9 7\n")
    with pytest.raises(hstl.HstlError, match=r"ends early.*Only if the first line is an item too, give --capacity"):
        hstl.load("a.txt")


@pytest.mark.parametrize("last", ["Constraint,0,7,8", "Capacidad,,7,8", ",-,7,8"])
def test_a_last_row_of_capacities_is_read_or_gets_advice_that_works(cli, last):
    Path("a.csv").write_text(f"item,value,weight,volume\na,10,5,1\nb,40,4,2\nc,30,6,3\n{last}\n")
    status, _, errors = cli("inspect", "a.csv")
    advice = re.search(r"give --capacity ([\d ]+)", errors)[1].split() if status else None
    assert hstl.load("a.csv", capacity=advice).id == hstl.Problem([10, 40, 30], [[5, 4, 6], [1, 2, 3]], [7, 8]).id


def test_a_last_item_without_a_profit_is_not_taken_for_the_capacity():
    Path("a.csv").write_text("item,value,weight\na,10,5\nb,40,4\nKnapsack,0,6\n")
    assert [hstl.load("a.csv", capacity=capacity).items for capacity in (6, 7)] == [2, 3]
    Path("a.csv").write_text("item,value,weight\na,10,5\nb,40,4\nc,,6\n")
    with pytest.raises(hstl.HstlError, match=r"line 4.*found nothing"):
        hstl.load("a.csv", capacity=7)


def write_three(*texts):
    Path("set").mkdir()
    for name, text in zip(("values.csv", "weights.csv", "capacity.txt"), texts, strict=False):
        Path("set", name).write_text(text)


@pytest.mark.parametrize("weights", ["5,4,6\n1,2,3", "w1,w2\n5,1\n4,2\n6,3", "a: 5 4 6\nb: 1 2 3"])
def test_three_files_with_headers_and_several_constraints(weights):
    write_three("value\n10\n40\n30", weights, "capacity = 7 8")
    assert hstl.load("set").id == hstl.Problem([10, 40, 30], [[5, 4, 6], [1, 2, 3]], [7, 8]).id


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (("1\n2\n3", "4\nx\n6", "7"), "weights.csv, line 2: expected a number"),
        (("1\n2\n3", "4\n-5\n6", "7"), "weights.csv, line 2: -5 is negative"),
        (("1\n2\n3", "4\n5", "7"), "has 3 values, but weights.csv has 2"),
        (("1\n2\n3", "4\n5\n6"), "no file capacity.csv beside it. Give --capacity"),
        (("0 1\n1 2\n2 3", "0 4\n1 5\n2 6", "7"), "Keep only the profits"),
        (("id,value\n1,60\n2,45", "id,weight\n1,5\n2,3", "7"), "Keep only the profits"),
        ((",0\n0,60\n1,45", ",0\n0,5\n1,3", "7"), "Keep only the profits"),
        (("NA\n2\n3", "NA\n5\n6", "7"), "line 1: expected a number, found 'NA'"),
    ],
)
def test_a_fault_in_one_of_three_files_is_named(texts, cause):
    write_three(*texts)
    with pytest.raises(hstl.HstlError, match=cause):
        hstl.load("set")


def test_a_labelled_optimum_is_not_offered_as_the_capacity():
    Path("a.txt").write_text("Optimum: 125\n60 5\n45 93\n20 82\n33 7\n")
    with pytest.raises(hstl.HstlError, match="Labels are passed over only with --layout") as refusal:
        hstl.load("a.txt")
    assert not hints_in(refusal.value)


def test_two_bare_vectors_in_one_column_get_a_hint_once_there_is_a_capacity():
    Path("a.txt").write_text(as_text(zip([60, 45, 20, 33, 15, 13, 12, 17])))
    with pytest.raises(hstl.HstlError) as refusal:
        hstl.load("a.txt", capacity=30)
    assert hints_in(refusal.value) == ["[profit] [weight]"]


def test_a_capacity_in_another_unit_gets_a_warning(warnings_logged):
    Path("a.txt").write_text("Capacity: 2 kg\nvalue weight(g)\n60 500\n45 900\n")
    assert hstl.load("a.txt").items == 2 and "in kg, and is not converted" in warnings_logged[0]


def test_the_order_of_two_equal_columns_needs_no_warning():
    Path("a.txt").write_text("3 10\n4 4\n5 5\n7 7\n")
    assert not hstl.load("a.txt").reading.notes
