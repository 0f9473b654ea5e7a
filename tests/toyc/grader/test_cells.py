"""A cell is right, wrong, or not understood."""

import csv
import io
import random
import zipfile

import openpyxl
import pytest

from tests.support import cli

#: At the entry of label 2, i is 0 to 10, and u is anything.
COUNTING = "i := 0; while i < 10 do i := i + 1; print u"
#: There, 0 <= i.
ENDLESS = "i := 0; while u > 0 do i := i + 1"
LOOP = "B1 -> B2\nB2 -> B3, B4\nB3 -> B2"


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


@pytest.fixture
def judge(write):
    def cell_of(name, program, typed, label="2"):
        """What is said of the entry of this label, or None if it is right."""
        table = write("a.csv", as_csv([["label", "entry"], [label, typed]]))
        done = cli("grade", name, write("a.w", program), table, "--json", "--integers=unbounded")
        cells = [c for c in done.json["wrong"] if (c["label"], c["side"]) == (label, "entry")]
        return cells[0] if cells else None

    return cell_of


RIGHT = {
    ("interval", COUNTING): [
        *("i in [0,10]", "i |-> [0,10]", "i=0..10", "0<=i<=10", "i>=0, i<=10", "I ∈ [0; 11)"),
        *("i>-1 and 11>i", "10 ≥ i ≥ 0", "[i ↦ [0,10], u ↦ ⊤]", "i=[0,10], u=Top", "i=]-1,11["),
        *("i in [0,10] u in (-oo,oo)", "(i,[0,10])", r"$0 \le i \leq 10$", r"i \in [0,10], u=Z"),
    ],
    ("interval", ENDLESS): [
        "i=[0,inf]",
        "i=[0,oo)",
        "i>=0",
        "0<=i<∞",
        r"i=[0,+\infty)",
        "i=0..inf",
        "i=[0;+inf[",
        "i ∈ ⟦0,+∞⟦",
        "i in (-1,inf)",
        "i≧0",
        "i=［0，∞］,\u00a0u=⊤",
    ],
    ("octagon", "n := 5; n := n + rand(0, 3); i := n - 1; skip"): ["n=5", "5<=n<=5"],
    ("octagon", COUNTING): ["0<=i<=10", "i in [0,10], u=top", "-i<=0 && i<11"],
    ("sign", ENDLESS): ["i>=0", "i={0,+}", "i in [0,inf)"],
    ("const", COUNTING): ["top", "⊤", "i=Top, u=NAC", "T"],
    ("parity", "i := 2; skip"): ["i is even", "i |-> Even"],
    ("congruence", "i := 2; skip"): ["i == 2", "2<=i<=2"],
    ("interval+parity", "i := 2; skip"): ["2<=i<=2, i=even"],
    ("lv", COUNTING): ["i, u.", "i、u"],
    ("rd", COUNTING): ["(1,i), (3,i), (?,u)"],
}


@pytest.mark.parametrize(("question", "cells"), RIGHT.items(), ids=range(len(RIGHT)))
def test_a_right_cell_is_right_however_it_is_written(judge, question, cells):
    assert [cell for cell in cells if judge(*question, cell)] == []


@pytest.mark.parametrize(
    ("row", "causes"),
    [
        ('2,"i=[0,inf[","i=[0,inf["', []),
        ("2,i=[0,inf[,i=[0,inf[", []),
        ("2,i=]-1,inf[,i=]-1,inf]", []),
        ("2\ti=[0;inf[\ti=[0;inf[", []),
        ("2,i>=0，u=top,i>=0；u=top", []),
        ("2，i>=0，i>=0", []),
        ('2,"i=[0,inf","i=[0,inf]"', ["not-understood"]),
    ],
)
def test_a_cell_does_not_run_into_the_next(write, row, causes):
    header = "label\tentry\texit" if "\t" in row else "label,entry,exit"
    table = write("a.csv", f"{header}\n{row}\n")
    wrong = cli("grade", "interval", write("a.w", ENDLESS), table, "--json").json["wrong"]
    assert [cell["cause"] for cell in wrong if cell["label"] == "2"] == causes


def test_a_chain_relates_variables_in_octagon(judge):
    program = "n := rand(3, 9); i := rand(0, n); if i < n then skip"
    label = "4"
    assert not judge("octagon", program, "0 <= i < n <= 9, n >= 3", label)
    assert judge("octagon", program, "0 <= i <= n <= 9, n >= 3", label)["cause"] == "slip"


@pytest.mark.parametrize("cell", ["0<=i<10", "i=[0,oo)", "top", "bot", "i>5, i<3", "i=[0,10], z=1"])
def test_a_wrong_cell_is_a_slip(judge, cell):
    assert judge("interval", COUNTING, cell)["cause"] == "slip"


@pytest.mark.parametrize(
    ("name", "cell", "hint"),
    [
        ("interval", "i between 0 and 10", "v=[0,7]"),
        ("interval", "i <= u", "v=[0,7]"),
        ("interval", "i=[0,10", "v=[0,7]"),
        ("interval", "i=1 0", "v=[0,7]"),
        ("interval", "i=(0,10)", "v=[0,7]"),
        ("octagon", "i*i <= 100", "v-w<=1"),
        ("octagon", "i = banana", "v-w<=1"),
        ("sign", "i > 5", "v=+"),
        ("rd", "i1, i3", "(v,7)"),
        ("rd", "(i,l1), (i,l3), (u,_)", "(v,7)"),
        ("lv", "i & u", "v, w"),
        ("lv", "iu", "v, w"),
        ("lv", "i and u", "v, w"),
        ("ae", "=D15", "v+w"),
    ],
)
def test_what_cannot_be_read_is_no_slip_and_gets_a_hint(judge, name, cell, hint):
    found = judge(name, COUNTING, cell)
    assert (found["cause"], found["typed"]) == ("not-understood", cell)
    assert hint in found["why"][0] and not found["missing"]


def test_random_conditions_are_marked_as_python_evaluates_them(write):
    """The truth is 0 <= i <= 10, at each of the labels from 3 on."""
    choose, cells = random.Random(1), []
    forms = ["{a} {lt} i {le} {b}", "i {gt} {a}, i {le} {b}", "{b} {gt} i and {a} {lt} i"]
    forms += ["i - 1 {lt} {b} - 1, {a} + 2 {le} i + 2", "-i {lt} -{c}, i {le} {b}"]
    for _ in range(150):
        numbers = {"a": choose.randint(-1, 0), "b": choose.randint(10, 11), "c": 0}
        signs = {"lt": "<", "le": "<", "gt": ">"}
        signs = {key: sign + choose.choice(["", "="]) for key, sign in signs.items()}
        cells.append(choose.choice(forms).format(**numbers, **signs))
    program = write("a.w", "i := rand(0, 10); skip" + "; skip" * len(cells))
    table = write("a.csv", as_csv([["label", "entry"], *enumerate(cells, start=3)]))
    wrong = cli("grade", "interval", program, table, "--json").json["wrong"]
    marked_wrong = {cell["typed"] for cell in wrong if cell["typed"]}

    def is_right(cell):
        holding = [i for i in range(-20, 20) if eval(cell.replace(",", " and"), {"i": i})]
        return holding == list(range(11))

    assert marked_wrong == {cell for cell in cells if not is_right(cell)} != set(cells)
    assert "not-understood" not in {cell["cause"] for cell in wrong}


def test_feedback_quotes_the_student_and_the_row_counts_apart(write):
    rows = [["label", "entry", "exit"], [1, "", "0<=i<=1"], [2, "i is small", ""]]
    question = "grade", "interval", write("a.w", "i := 0; skip"), write("a.csv", as_csv(rows))
    said = cli(*question).out
    assert "You wrote `0<=i<=1`" in said and "`i is small` is not understood" in said
    (row,) = csv.DictReader(io.StringIO(cli(*question, "--format=csv").out))
    assert [row[key] for key in ("cells", "right", "wrong", "not understood")] == [*"4121"]


@pytest.mark.parametrize(
    ("edges", "back", "causes"),
    [
        ("B3 tree, B4 tree", "(B3,B2)", []),
        ("b4: Tree; B2->B3 (tree)", "B3 -> B2", []),
        ("B3 tree B4 tree", "{(B3, B2)}", []),
        ("B3 tree, B4 back", "(B2,B3)", ["slip", "slip"]),
        ("B3, B4", "B3", ["not-understood", "not-understood"]),
    ],
)
def test_edges(write, edges, back, causes):
    program = write("a.cfg", LOOP)
    rows = list(csv.reader(io.StringIO(cli("analyze", "loops", program, "--format=csv").out)))
    for row in rows:
        if row[1:2] == ["B2"]:
            row[2] = edges
        elif row[:1] == ["B2"]:
            row[1] = back
    done = cli("grade", "loops", program, write("a.csv", as_csv(rows)), "--json")
    assert [cell["cause"] for cell in done.json["wrong"]] == causes


@pytest.mark.parametrize(
    ("name", "one", "other"),
    [
        ("blocks", "x = 1\nL: y = 2\nz = 3\ngoto L", "x = 1\ny = 2\nL: z = 3\nif z goto L"),
        ("blocks", "x = 1\nL: y = 2\nz = 3\ngoto L", "x = 1\ny = 2\nz = 3\nprint z"),
        ("dag", "x = a + b\ny = a + b\nprint y", "x = a + b\ny = c * d\nprint y"),
        ("loops", "A: \nB: \nC: \nA -> B\nB -> C\nC -> B", "A: \nB: \nC: \nA -> C\nC -> B"),
    ],
)
def test_a_blank_is_the_same_for_programs_with_other_answers(write, name, one, other):
    ending = "cfg" if name == "loops" else "tac"
    blanks, keys = (
        [cli("analyze", name, write(f"a.{ending}", text), *blank).out for text in (one, other)]
        for blank in (["--blank"], [])
    )
    assert blanks[0] == blanks[1] != "" and keys[0] != keys[1]


def test_a_spare_row_counts_only_if_it_is_filled_in(write):
    program = write("a.cfg", LOOP)
    key = cli("analyze", "loops", program, "--format=csv").out
    right = cli("grade", "loops", program, write("a.csv", key + "B1,,,,\n"), "--json").json
    wrong = cli("grade", "loops", program, write("a.csv", key + "B1,,B1,,\n"), "--json").json
    assert (right["right"], right["cells"], wrong["right"], wrong["cells"]) == (12, 12, 12, 13)


def test_a_formula_counts_as_its_value(write):
    book = openpyxl.Workbook()
    for row in ["label", "entry", "exit"], [1, "a", "x"], [2, "=C2", "=D9"], [3, "=C3", "=T(1)"]:
        book.active.append(row)
    question = "grade", "lv", write("a.w", "x := a; print x; skip")
    book.save("unsaved.xlsx")
    (cell,) = cli(*question, "unsaved.xlsx", "--json").json["wrong"]
    assert (cell["typed"], cell["cause"]) == ("=T(1)", "not-understood")
    with zipfile.ZipFile("unsaved.xlsx") as old, zipfile.ZipFile("saved.xlsx", "w") as new:
        for name in old.namelist():
            text = old.read(name).decode().replace("<v></v>", "<v/>").replace("<v />", "<v/>")
            new.writestr(name, text.replace('"><f>T(1)</f><v/>', '" t="str"><f>T(1)</f><v>{}</v>'))
    assert cli(*question, "saved.xlsx").status == 0


def test_a_saved_table_sets_its_own_exercise(write):
    program = write("a.w", "fun f(n) { return n + 1 }; print f(a)")
    table = (
        "block,in,out\nB1,n,\n# toyc analysis: lv\n# toyc function: f\n# toyc option by: block\n"
    )
    question = "grade", "lv", program
    assert "2 of 2" in cli(*question, write("a.csv", table)).out
    revealed = write("b.csv", table + "# toyc revealed: entry(B1),,\n")
    assert "1 of 2 cells right. Revealed: 1." in cli(*question, revealed).out
    assert "saved with --by block" in cli(*question, "a.csv", "--by=label").err
    assert "a table of `lv`" in cli("grade", "ae", program, "a.csv").err
