"""`toyc analyze --blank` and `toyc grade`. The right tables are the book's."""

import csv
import io
import json
from pathlib import Path

import pytest

from tests.support import PROGRAMS, cli

AVAILABLE = "x := a+b; y := a*b; while y > a+b do (a := a+1; x := a+b)"
BOOK = [("", "a+b"), ("a+b", "a+b a*b"), ("a+b", "a+b"), ("a+b", ""), ("", "a+b")]


def sheet(rows, line="{},{},{}", head="label,entry,exit"):
    return "\n".join([head, *(line.format(n, *row) for n, row in enumerate(rows, start=1))])


@pytest.fixture
def grade(write):
    def marks(text, name="ae", program=AVAILABLE, *options):
        done = cli("grade", name, write("a.w", program), write("a.csv", text), "--json", *options)
        assert done.status != 2, done.err
        found = json.loads(done.out)
        assert done.status == bool(found["wrong"])
        return found

    return marks


def faults(marks):
    keys = ("label", "side", "missing", "extra", "cause")
    return [tuple(cell[key] for key in keys) for cell in marks["wrong"]]


@pytest.mark.parametrize("both", ["{a*b, a+b}", "A * B; a + b", "a + b a * b", "$\\{a×b,(a+b)\\}$"])
@pytest.mark.parametrize("nothing", ["", "∅", "{ }", "$\\emptyset$"])
@pytest.mark.parametrize(
    ("line", "head"),
    [
        ('{},"{}","{}"', "Label,AE_entry(l),AE_exit(l)"),
        ('{0};"{2}";"{1}"', "sep=;\nℓ;OUT;IN"),
        ("[{}]\t{}\t{}", "My answer\n\nl\tbefore\tafter"),
        ("| {} | `{}` | {} |", "# Task 1\n| label | entry | exit |\n|:-|--|--:|"),
    ],
)
def test_a_table_is_read_as_people_type_it(grade, both, nothing, line, head):
    rows = [[{"": nothing, "a+b a*b": both}.get(cell, cell) for cell in row] for row in BOOK]
    assert grade(sheet(rows, line, head))["wrong"] == []


def test_sets_in_braces_need_no_quotation_marks(grade):
    text = "label,entry,exit\n1,{(x,?)},{(x,1)}\n2,(x 1),{(X, 1)}"
    assert grade(text, "rd", "x := 1; print x")["wrong"] == []


def test_a_slip_is_told_from_what_follows(grade):
    rows = [("", ""), ("", "a*b"), *BOOK[2:]]
    marks = grade(sheet(rows))
    assert faults(marks) == [
        ("1", "exit", ["a+b"], [], "slip"),
        ("2", "entry", ["a+b"], [], "follows"),
        ("2", "exit", ["a+b"], [], "follows"),
    ]
    assert "along 1 → 2: [x := a + b]^1 computes it" in marks["wrong"][1]["why"][-1]
    assert not marks["solves_the_equations"]


def test_a_solution_that_is_not_the_best_is_called_so(grade):
    rows = [("", "x+y"), ("", ""), ("", "")]
    marks = grade(sheet(rows), "ae", "z := x+y; while true do skip")
    assert marks["solves_the_equations"] and "not the greatest solution" in marks["summary"]
    assert {cell["cause"] for cell in marks["wrong"]} == {"not-best"}


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("const", [("x=⊤", "x = 3"), ("x ↦ 3", "x=3, y=4")]),
        ("interval", [("", "x ∈ [3, 3]"), ("x: [3,3]", "x=[3,3] y=[4,4]")]),
        ("sign", [("", "x = -"), ("x=-", "x = -, y = {0, -}")]),
    ],
)
def test_values_follow_from_a_slip_too(grade, name, rows):
    marks = grade(sheet(rows, '{},"{}","{}"'), name, "x := 2; y := x + 1")
    causes = [cell["cause"] for cell in marks["wrong"]]
    assert causes[:2] == ["slip", "follows"] and (name == "sign" or causes[2] == "follows")


def test_a_row_that_is_left_out_is_not_right(grade):
    assert [fault[::4] for fault in faults(grade(sheet(BOOK[:4])))] == [("5", "unanswered")] * 2


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a+b\na*b", "a.csv:1:1: error: found no table"),
        ("label,entry,exit\n2,a+b,a+b,a*b", "a.csv:2:1: error: this row has 4 cells"),
        ("label,entry,exit\n9,,", "a.csv:2:1: error: unknown row"),
        ("label,entry,exit\n1,,\n1,,", "a.csv:3:1: error: the row for 1 is there twice"),
        ('label,entry,exit\n1,,"a+b', "a.csv:2:4: error: a quotation mark"),
    ],
)
def test_what_cannot_be_read_is_not_guessed(write, text, said):
    done = cli("grade", "ae", write("a.w", AVAILABLE), write("a.csv", text))
    assert done.status == 2 and said in done.err


@pytest.mark.parametrize("ending", ["csv", "md"])
@pytest.mark.parametrize(
    "words",
    [
        "lv live.w --equations",
        "rd available.w --by block --bits",
        "ud available.w",
        "interval live.w",
        "sign live.w",
        "lv live.w --rounds",
        "dominators smallest.tac",
        "lv countdown.edges",
        "lv fibonacci_procedure.w",
        "const fibonacci_procedure.w --context call-string:1",
        "lv sum_of_squares.bril",
    ],
)
def test_our_own_table_is_right_and_the_blank_one_is_not(write, words, ending):
    name, file, *options = words.split()
    question = name, PROGRAMS / file
    cli("analyze", *question, *options, "-o", f"full.{ending}")
    cli("analyze", *question, *options, "--blank", "-o", f"blank.{ending}")
    assert "{" not in Path(f"blank.{ending}").read_text(encoding="utf-8")
    full, blank = (cli("grade", *question, f"{n}.{ending}", *options) for n in ("full", "blank"))
    assert (full.status, blank.status) == (0, 1), full.out + full.err + blank.err


def test_a_folder_gives_a_row_for_each_student(write):
    write("class/=cmd.csv", sheet(BOOK))
    write("class/b/answer.md", sheet([("", "=1+1"), *BOOK[1:]], "{}|{}|{}", "label|entry|exit"))
    write("class/c.txt", "I ran out of time")
    done = cli("grade", "ae", write("a.w", AVAILABLE), "class", "--format", "csv")
    rows = list(csv.reader(io.StringIO(done.out)))
    assert [row[:4] for row in rows[1:]] == [
        ["'=cmd", "10", "10", "0"],
        ["b/answer", "10", "9", "1"],
        ["c", "", "", ""],
    ]
    assert done.status == 1 and "found no table" in rows[3][-1]
