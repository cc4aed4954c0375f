import csv
import json
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import OUTSIDE_DATA, needs_outside_data

import hstl

ONE = hstl.Problem([10, 1200.5, 30], [4, 5, 6], 9)
TWO = hstl.Problem([10, 20, 30], [[4, 5, 6], [1, 2, 3]], [9, 4])


def load(content, name="problem.txt", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return hstl.load(name, **options)


SINGLE = [
    "3 9\n10 4\n1200.5 5\n30 6",
    "3 9\r\n10 4\r\n1200.5 5\r\n30 6\r\n1 1 0 \r\n",
    "# made by hand\n3,9\n10,4\n1200.5,5\n30,6\n",
    "3;9\n10;4\n1200,5;5\n30;6\n",
    "\n3\n9\n\n10 4\n1200.5 5\n30 6\n",
    "3\n0 10 4\n1 1200.5 5\n2 30 6\n9\n",
    "block_1\nn 3\nc 9\nz 1210.5\ntime 0.00\n1,10,4,1\n2,1200.5,5,1\n3,30,6,0\n-----\n",
    "Weights,Profits,Capacity\n4,10,9\n5,1200.5,\n6,30,\n",
    'id,VALUE ($),Weight (kg),capacity,notes\n1,10,4,9,x\n\n,,,,\n2,"1,200.50",5,9,\n3,30,6,9,"a,\nb"\n',
    "Packing list: weight, value\nCapacity;9\n\nname;weight;value\na;4;10\nb;5;1.200,5\nc;6;30\nTotal;15;1.240,5\n",
    "sep=;\nweight;profit\n4;10\n5;1 200,5\n6;30\ncapacity;9\n",
    "# capacity = 9\nprofit\tweight\tsize\tvalue per kg\n10\t4\tS\t2\n1200.5\t5\tM\t2\n30\t6\tL\t2\n",
    "name,value,weight,capacity\n,EUR,kg,kg\nbaseball cap,10,4,9\nb,1200.5,5,\nc,30,6,\n",
    "name,value,weight,capacity\na,10,4,9\nb,1200.5,5,\nc,30,6,\n,1240.5,15,\n",
    "value,weight,,Capacity,9\n10,4,,,\n1200.5,5,,,\n30,6,,,\n",
    "name,value,weight,capacity\na,10,4,9\nb,1200.5,5,\nc,30,6,\nSumme,1240.5,15,\n",
    '{"value": {"0": 10, "1": 1200.5, "2": 30}, "weight": {"0": 4, "1": 5, "2": 6}, "capacity": {"0": 9, "1": null}}',
    "capacity: 9\nprofit weight\n10 4\n1200.5   5\n30 6\n",
    '{"values": [10, 1200.5, 30], "weights": [4, 5, 6], "capacity": 9}',
    '{"capacity": 9, "items": [{"value": 10, "weight": 4}, '
    '{"value": "1200.5", "weight": 5}, {"weight": 6, "value": 30}]}',
]
SEVERAL = [
    "3 2 0\n10 20 30\n4 5 6\n1 2 3\n9 4\n",
    " 1\n 3 2 0\n 10 20\n 30 4 5 6 1\n 2 3 9 4\n",
    "2 3\n10 20 30\n9 4\n4 5 6\n1 2 3\n30\n",
    "Prose, with an example:\n1 1 // sizes\n5 5 5 5\n+++++++\nproblem A.DAT\n+++++++\n2 "
    "3\n10 20 30\n9 4\n4 5 6\n1 2 3\n30\n",
    "value,weight,volume,max volume,max weight\n10,4,1,4,9\n20,5,2,,\n30,6,3,,\n",
    "item,value,weight,volume\na,10,4,1\nb,20,5,2\nc,30,6,3\nCapacity,,9,4\n",
    '{"profits": [10, 20, 30], "weights": [[4, 5, 6], [1, 2, 3]], "capacities": [9, 4]}',
    '{"profits": [10, 20, 30], "weights": [[4, 1], [5, 2], [6, 3]], "capacities": [9, 4]}',
    '{"value": [10, 20, 30], "weight": [4, 5, 6], "volume": [1, 2, 3], "capacity": {"volume": 4, "weight": 9}}',
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize(("text", "expected"), [(text, ONE) for text in SINGLE] + [(text, TWO) for text in SEVERAL])
def test_the_same_problem_however_it_is_written(text, expected, encoding):
    assert load(text.encode(encoding)).id == expected.id


def test_a_legacy_code_page_keeps_its_numbers_and_can_be_named(warnings_logged):
    text = "name,value,weight\nŁódź,1,1\n".encode("cp1250")
    assert load(text, capacity=1, encoding="cp1250").item_names == ["Łódź"]
    assert not warnings_logged
    assert load(text, capacity=1).id == load(text, capacity=1, encoding="cp1250").id
    assert load(text.decode("cp1250").encode("utf-16"), capacity=1, encoding="cp1250").item_names == ["Łódź"]


def test_xlsx_with_a_title_formula_noise_and_a_sheet_of_notes():
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Items")
    for row in (
        ["Trip"],
        ["Capacity", 9],
        [],
        ["Name", "Weight", "Value"],
        ["a", 4, 10],
        ["b", 5.000000000000001, "1200.5"],
        [],
        ["c", 6, 30],
    ):
        sheet.append([None, *row])
    book.save("items.xlsx")
    problem = hstl.load("items.xlsx")
    assert (problem.id, problem.item_names) == (ONE.id, ["a", "b", "c"])


def test_parquet_with_narrow_floats():
    pq.write_table(pa.table({"profit": pa.array([0.1, 0.2], pa.float32()), "weight": [1, 2]}), "items")
    assert hstl.load("items", capacity=3).id == hstl.Problem([0.1, 0.2], [1, 2], 3).id


def test_a_named_item_that_happens_to_be_a_sum_is_kept_with_a_warning(warnings_logged):
    assert load("name,value,weight\na,1,1\nb,2,2\nc,3,3\nd,6,6\n", capacity=5).items == 4
    assert "line 5" in warnings_logged[0]


def test_unusual_headers_can_be_named():
    text = "Ding;Nutzen;Gewicht;Raum\na;10;4;1\nb;20;5;2\nc;30;6;3\n"
    with pytest.raises(hstl.HstlError, match="--profit-column"):
        load(text, capacity=[9, 4])
    options = {"profit_column": "nutzen", "weight_columns": ["Gewicht", "Raum"], "name_column": "Ding"}
    assert load(text, capacity=[9, 4], **options).id == TWO.id


def test_ambiguous_files_are_refused_until_the_user_decides():
    numbers = "profit;weight\n1.234;5\n"
    with pytest.raises(hstl.HstlError, match=r"line 2.*--decimal"):
        load(numbers, capacity=5)
    assert [load(numbers, capacity=5, decimal=mark).profits[0] for mark in ("point", "comma")] == [1.234, 1234]

    one_line = "3 2 0 10 20 30 4 5 6 1 2 3 9 4"
    with pytest.raises(hstl.HstlError, match="mkp and mknap2"):
        load(one_line)
    assert load(one_line, format="mkp").id == TWO.id


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("3 9\n10 4\n20 5\n", "line 3: the data ends early"),
        ("3 9\n10 4\n20\n30 6\n", "line 3: item 2 of 3"),
        ("2 9\n10 4\n20 5\n30 6\n", "line 4.*left over"),
        ("3 9\n10 4\n20 five\n30 6\n", "line 3.*'five'"),
        ("3 9\n10 4\n20 NaN\n30 6\n", "line 3.*'NaN'"),
        ("3 9\n10 4\n20 5\n30 -6\n", "line 4.*negative"),
        (f"2 9\n{2**62} 4\n{2**62} 5\n", "line 3.*overflows"),
        ("99999999999 9\n1 1\n", "line 1.*10,000,000 items"),
        ("9000000 900 0\n1 1\n", "line 1.*limit"),
        ("2\n3 2 0\n10 20 30\n4 5 6\n1 2 3\n9 4\n3 2 0\n10 20\n", "line 8: the data ends early"),
        ("profit,weight\n1,2\n", "--capacity C"),
        ("profit,weight,capacity\n1,2,5\n1,2,6\n", "line 3.*more than one capacity"),
        ("profit,weight,capacity\n1,2,5\n1\n", "line 3.*found nothing"),
        ("profit,weight,capacity\n1,2,5\n1,5,2,5\n", "line 3.*4 cells"),
        ("profit,value,weight,capacity\n1,2,3,4\n", "could each be the profit"),
        ("profit;weight;capacity\n1,5;2;5\n1.5;2;5\n", "line 3.*decimal mark"),
        ('{"profits": [1, 2],\n"weights": [1', "line 2: not valid JSON"),
        ('{"profits": [1, 2], "weights": [1], "capacity": 1}', "2 profits but 1"),
        ('{"profits": [1, true], "weights": [1, 1], "capacity": 1}', "item 2"),
        ('[{"value": 1, "weight": 1, "capacity": 1}, {"value": null}]', "item 2, column 'value'"),
        ("value,cost,weight,budget\n1,2,3,4\n", "budget may be for the cost"),
        ("value,weight (g),capacity (kg)\n1,2,3\n", "different units"),
        ("PK\x03\x04 cut short", "xlsx"),
        ("PAR1 cut short", "Parquet"),
    ],
)
def test_faults_name_the_file_and_the_line(text, message):
    with pytest.raises(hstl.HstlError, match=rf"^problem\.txt: .*{message}"):
        load(text)


@given(
    st.sampled_from(SINGLE + SEVERAL),
    st.integers(0, 200),
    st.integers(0, 20),
    st.text('019.,;-e"[]{}: \n\tx', max_size=3),
)
def test_a_mangled_file_gives_a_problem_or_a_clear_error(tmp_path_factory, text, start, length, inserted):
    path = tmp_path_factory.getbasetemp() / "mangled"
    start %= len(text)
    path.write_text(text[:start] + inserted + text[start + length :])
    try:
        assert hstl.load_all(path)[0].items >= 1
    except hstl.HstlError as error:
        assert str(error).startswith(str(path))


def test_instances_get_distinct_names():
    for number, folder in enumerate(["set/a/easy", "set/b/easy", "set/b/hard"], 1):
        Path(folder).mkdir(parents=True)
        Path(folder, "test.in").write_text(f"1 5\n{number} 1\n")
    Path("set/README.md").write_text("Not a problem.")
    names = [problem.name for problem in hstl.load_all("set")]
    assert names == ["a/easy", "b/easy", "hard"]
    assert [problem.name for problem in hstl.load_all("set/*/*/test.in")] == names


def test_a_position_chooses_one_instance():
    Path("two.txt").write_text("2\n1 1 0\n5\n1\n1\n2 1 7\n7 1\n1 1\n1\n")
    second = hstl.load("two.txt:2")
    assert (second.name, second.items, second.optimum) == ("two:2", 2, 7)
    assert hstl.load("two.txt:2", capacity=2).optimum is None
    for source in ("two.txt", "two.txt:3"):
        with pytest.raises(hstl.HstlError, match="2 instance"):
            hstl.load(source)


@needs_outside_data
def test_public_instances_have_their_listed_sizes(cli):
    sizes = {}
    for row in csv.DictReader((OUTSIDE_DATA / "instances/optima.tsv").read_text().splitlines(), delimiter="\t"):
        sizes.setdefault(row["file"], []).append((int(row["n"]), int(row["m"])))
    for file, expected in sizes.items():
        found = json.loads(cli("inspect", OUTSIDE_DATA / "instances" / file, "--json")[1])
        assert [(each["items"], each["constraints"]) for each in found] == expected
        assert len({each["name"] for each in found}) == len(found)
