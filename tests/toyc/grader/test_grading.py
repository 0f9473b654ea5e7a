"""`toyc analyze --blank` and `toyc grade`. The right tables are the book's."""

import csv
import io
import itertools
import json
import zipfile
from pathlib import Path

import openpyxl
import pytest

from tests.support import PROGRAMS, cli
from toyc.analyzer import ANALYSES
from toyc.workbench.random_programs.for_analyses import random_known_values
from toyc.workbench.random_programs.procedures import random_procedures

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
        ["b", "10", "9", "0"],
        ["c", "", "", ""],
    ]
    assert done.status == 1 and "found no table" in rows[3][-1]


STRAIGHT = "x := a + b; y := x * 2; print y, a"
LIVE = [("a b", "a x"), ("a x", "a y"), ("a y", "")]


@pytest.mark.parametrize("nothing", ["φ", "ϕ", "Φ", "\\phi", "[]", "empty", "None"])
def test_the_empty_set_has_many_names(grade, nothing):
    assert grade(sheet([*LIVE[:2], ("a y", nothing)]), "lv", STRAIGHT)["wrong"] == []


@pytest.mark.parametrize("cell", ["x:T", "∅, a"])
def test_what_is_no_variable_is_not_live(grade, cell):
    marks = grade(sheet([*LIVE[:2], ("a y", cell)], '{},"{}","{}"'), "lv", STRAIGHT)
    assert [fault[:2] for fault in faults(marks)] == [("3", "exit")]


@pytest.mark.parametrize(
    ("name", "cell", "is_right"),
    [
        ("interval", "x ∈ [2..2], y=[-∞,+∞]", True),
        ("interval", "x=[2,2], x=⊤", False),
        ("const", "x=+2, y=NAC", True),
        ("const", "x=2, x=3", False),
        ("congruence", "x = 2", True),
        ("octagon", "x ≤ 2, x ≥ 2", True),
        ("sign", "x = {+}", True),
        ("parity", "x: EVEN", True),
    ],
)
def test_values_are_marked_by_what_they_mean(grade, name, cell, is_right):
    marks = grade(sheet([("", cell)], '{},"{}","{}"'), name, "x := 2")
    assert (marks["wrong"] == []) == is_right


def test_the_column_of_the_statement_is_no_answer(grade):
    head = "label,Statement in program,Live-in,Live-out"
    assert grade(sheet(LIVE, "{},skip,{},{}", head), "lv", STRAIGHT)["wrong"] == []


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("label,in (try 1),in (try 2),out\n1,a,a,a", "may be the column entry"),
        ("label,in/out\n1,a", "may be either side"),
        ("label,entry,exit\n3,a y,?", "a spreadsheet has damaged"),
        ("label,entry,exit\n3,1.11111E+15,a", "a spreadsheet has damaged"),
        ("label,entry,exit\n3,a," + "a " * 50_000, "over the limit"),
    ],
    ids=range(5),
)
def test_a_doubtful_sheet_gets_a_message_and_no_marks(write, text, said):
    done = cli("grade", "lv", write("a.w", STRAIGHT), write("a.csv", text))
    assert done.status == 2 and said in done.err


DIAMOND = "x := 1; if c > 0 then x := 2; print x"


@pytest.mark.parametrize(
    ("phi", "use", "wrong"),
    [
        ("x7 = phi(x5, x1)", "print x₇", 0),
        ("x_1 := φ(x_1, x_5)", "print x_1", 2),
        ("", "print x_5", 2),
    ],
)
def test_ssa_may_number_its_versions_in_any_way(grade, phi, use, wrong):
    lines = ["block;frontier;φ", "B1;;", "B2;B3;", "B3;;x", "block;label;instruction"]
    lines += ["B1;1;x_1 := 1", ";2;c0>0", "B2;3;x5 ← 2", f"B3;;{phi}", f";4;{use}"]
    assert len(grade("\n".join(lines), "ssa", DIAMOND)["wrong"]) == wrong


@pytest.mark.parametrize(
    ("colours", "wrong"), [("red red blue", 0), ("0 0 1", 0), ("0 1 1", 1), ("0 1 2", 1)]
)
def test_any_valid_colouring_is_right(grade, colours, wrong):
    lines = ["variable,interferes with", "a,b", "b,a c", "c,b"]
    lines += ["removed,variable,neighbours left,colour"]
    lines += map(",".join, zip("123", "cab", "110", colours.split()))
    marks = grade("\n".join(lines), "interference", "a := 1; b := 2; c := a + 1; print b + c")
    assert len(marks["wrong"]) == wrong


def test_no_text_of_a_student_becomes_a_formula(write):
    answer = write("a.csv", sheet([("a b (q;=2+2;r)", "a x"), *LIVE[1:]]))
    done = cli("grade", "lv", write("a.w", STRAIGHT), answer, "--format", "csv")
    assert "2+2" in done.out and ";=" not in done.out


def test_a_folder_from_moodle(write):
    write("class/Ann Lee_12_assignsubmission_file_/table.csv", sheet(LIVE))
    write("class/Ann Lee_12_assignsubmission_file_/notes.pdf", "%PDF")
    write("class/desktop.ini", "[.ShellClassInfo]")
    question = "grade", "lv", write("a.w", STRAIGHT), "class"
    for ending in "xlsx", "csv", "md":
        assert cli(*question, "-o", f"class/marks.{ending}").status == 0
    (student,) = json.loads(cli(*question, "--json").out)["students"]
    assert student["student"].startswith("Ann Lee") and student["right"] == 6


def rows_of(path):
    sheet = openpyxl.load_workbook(path).active
    assert {cell.data_type for row in sheet.rows for cell in row if cell.value} == {"s"}
    return [[cell or "" for cell in row] for row in sheet.values]


OPTIONS = {"ssa": ["--pruned"], "interference": ["--registers=2", "--by=web"]}
OPTIONS |= {"rd": ["--bits", "--by=block", "--equations"], "ae": ["--mop", "--rounds"]}
OPTIONS |= {name: ["--context=functional"] for name in ("ud", "du", "lv", "octagon")}


@pytest.mark.parametrize("name", [name for name in ANALYSES if name != "alias"])
def test_every_blank_can_be_filled_in_and_marked(write, name):
    """The key is right in every form, and the blank has a place for each cell that is marked."""
    texts = [random_procedures(1, 4), "p := new(2); " + random_known_values(len(name), 4)]
    for number, option in itertools.product(range(2), ["--by=label", *OPTIONS.get(name, ())]):
        question = name, write("a.w", texts[number]), option
        if cli("analyze", *question, "--blank", "-o", "blank.csv").status == 2:
            assert option == "--mop" or name in ("points-to", "dag")
            continue
        for ending in "csv", "md", "xlsx":
            cli("analyze", *question, "-o", f"key.{ending}")
            cli("analyze", *question, "--blank", "-o", f"blank.{ending}")
            key, blank = (
                cli("grade", name, question[1], f"{file}.{ending}", option, "--json")
                for file in ("key", "blank")
            )
            assert key.status == 0, (option, ending, key.out[:900] + key.err)
            assert blank.status != 2, (option, ending, blank.err)
            causes = {cell["cause"] for cell in json.loads(blank.out)["wrong"]}
            assert "unanswered" not in causes


def test_a_workbook_keeps_long_bit_vectors_and_their_legend(write):
    question = "rd", write("a.w", "; ".join(f"v{n} := {n}" for n in range(12)))
    cli("analyze", *question, "--bits", "-o", "key.xlsx")
    cli("analyze", *question, "--bits", "--blank", "-o", "blank.csv")
    assert rows_of(Path("key.xlsx"))[2][2] == "1" * 12 + "0" * 12
    assert "The bits stand for (v0,?)" in Path("blank.csv").read_text("utf-8")
    assert cli("grade", *question, "key.xlsx", "--bits").status == 0


def test_a_huge_workbook_is_refused(write):
    with zipfile.ZipFile(write("a.xlsx", ""), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 30_000_000)
    assert "over the limit" in cli("grade", "lv", write("a.w", STRAIGHT), "a.xlsx").err
