"""Each student has one true row, whatever they hand in."""

import csv
import io
import itertools
import random
import shutil
import subprocess
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape

import openpyxl
import pytest

from tests.support import campaign, cli


def key_of(program):
    """Its first line names the sheet, and the second is the header."""
    text = Path(f"week/keys/{program}.csv").read_text("utf-8-sig")
    return list(csv.reader(io.StringIO(text)))


def as_csv(rows, delimiter=",", encoding="utf-8"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue().encode(encoding, "replace")


def as_xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def as_zip(files):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return saved.getvalue()


def as_ods(rows):
    """As LibreOffice saves it: equal neighbours once, and the empty rest with a huge count."""

    def line(row):
        cells = ""
        for text, run in itertools.groupby(row):
            count = len(list(run))
            cells += f'<table:table-cell table:number-columns-repeated="{count}"' * (count > 1)
            cells += "<table:table-cell" * (count == 1)
            cells += (
                f' office:value-type="string"><text:p>{escape(text)}</text:p></table:table-cell>'
            )
        return f"<table:table-row>{cells}{rest}</table:table-row>"

    rest = '<table:table-cell table:number-columns-repeated="16380"/>'
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Tabelle1">{"".join(map(line, rows))}'
        f'<table:table-row table:number-rows-repeated="1048000">{rest}</table:table-row>'
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return as_zip({"mimetype": kind, "content.xml": content})


def as_html(rows):
    cells = ("".join(f"<td><p>{escape(text)}</p></td>" for text in row) for row in rows)
    return "<p>Here it is:</p><table>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</table>"


def with_notes(rows):
    beside = [[*rows[3], "", "not sure about this one"], [*rows[4], "check again"]]
    between = ["Hm, I am stuck in the loop"]
    return [
        *rows[:3],
        *beside,
        between,
        *rows[5:],
        [],
        ["Thanks, see you", "on Monday"],
        ["", "", "x y"],
    ]


SCRATCH = [["round", 'it is 5" wide'], [1, "a b c"]]
#: How a table may be handed in.
READABLE = [
    lambda rows: {"answer.csv": as_csv(rows)},
    lambda rows: {"answer.csv": as_csv(rows[1:], ";", "utf-16")},
    lambda rows: {"answer.csv": as_csv(with_notes(rows))},
    lambda rows: {"answer.ods": as_ods(with_notes(rows))},
    lambda rows: {"answer.XLSX": as_xlsx(scratch=SCRATCH, Sheet=with_notes(rows), more=SCRATCH)},
    lambda rows: {"answer.xlsx": as_xlsx(Sheet=rows), "notes.txt": b"Hard!", "scan.pdf": b"%PDF"},
    lambda rows: {"answer.xlsx": as_xlsx(Sheet=rows), "answer.csv": as_csv(rows)},
    lambda rows: {"done.csv": as_csv(rows), "blank.csv": as_csv(r[:2] for r in rows[:1])},
    lambda rows: {"all.zip": as_zip({"hw/a.ods": as_ods(rows), "__MACOSX/._a.ods": b"\0"})},
    lambda rows: {"text.html": as_html(rows).encode()},
]
#: What cannot be marked, and a part of the note that says so.
UNREADABLE = [
    (lambda rows: {}, "handed in nothing"),
    (lambda rows: {"scan.pdf": b"%PDF"}, "cannot read a table from this kind"),
    (lambda rows: {"answer.xlsx": as_xlsx(Sheet=rows)[:900]}, "damaged"),
    (lambda rows: {"all.zip": b"PK"}, "damaged"),
    (lambda rows: {"sorry.txt": b"Sorry, I was in bed"}, "found no table"),
    (lambda rows: {"answer.csv": as_csv(rows, encoding="cp1252")}, "a spreadsheet has damaged"),
]


def hand_in(write, system, name, number, files):
    for file, content in files.items():
        if system == "moodle":
            write(f"class/{name}_{number}_assignsubmission_file_/{file}", content)
            write(
                f"class/{name}_{number}_assignsubmission_onlinetext_/onlinetext.html", "<p>Hi</p>"
            )
        elif system == "canvas":
            login = "".join(reversed(name.lower().replace("ë", "e").split()))
            write(f"class/{login}_{'LATE_' * (number % 2)}{number}_77{number}_{file}", content)
        else:
            write(f"class/{name}/{file}", content)


def set_for(write, names):
    write("names.txt", "\n".join(names))
    assert cli("exercise", "lv", "--names", "names.txt", "-o", "week").status == 0


def marks(*answers):
    return cli("grade", "lv", "week", *(answers or ["class"]), "--json").json["students"]


@pytest.mark.parametrize("size", [34, pytest.param(200, marks=campaign)])
def test_each_student_of_a_class_has_one_true_row(write, size):
    choose = random.Random(size)
    first = ["Ann", "Zoë", "Иван", "美咲", "प्रिया", "José", "Bo", "Lee", "Nia", "Omar"]
    last = ["Kim", "Müller", "Петров", "Ng", "शर्मा", *(f"Doe{c}" for c in "abcdefghijklmnopq")]
    names = choose.sample([f"{a} {b}" for a in first for b in last], size)
    set_for(write, names)
    programs, expected = [name.replace(" ", "_") for name in names], []
    for number, (name, program) in enumerate(zip(names, programs)):
        rows, slips, kind = key_of(program), choose.randint(0, 3), number % 17
        for row in rows[2 : 2 + slips]:
            row[2] += ", extra"
        if kind < len(READABLE):
            files, outcome = READABLE[kind](rows), 20 - slips
        elif kind < 16:
            make, outcome = UNREADABLE[kind - len(READABLE)]
            files = make(rows)
        else:
            files = {"answer.csv": as_csv(key_of(programs[0]))}
            outcome = f"the sheet of {names[0]}"
        hand_in(write, choose.choice(["moodle", "canvas", "folders"]), name, 100 + number, files)
        expected.append(outcome)
    found = marks()
    assert [(row["student"], row["program"]) for row in found] == list(zip(names, programs))
    for row, outcome in zip(found, expected):
        if isinstance(outcome, int):
            assert (row.get("right"), row.get("cells")) == (outcome, 20), row
        else:
            assert outcome in row["note"] and "right" not in row, row
    if size < 100:
        assert [row.get("right") for row in marks(shutil.make_archive("all", "zip", "class"))] == [
            row.get("right") for row in found
        ]


def test_a_missing_answer_is_the_status_1(write):
    set_for(write, ["Ann", "Bo"])
    write("class/ann.csv", as_csv(key_of("Ann")))
    assert cli("grade", "lv", "week", "class").status == 1
    write("class/Bo.zip", as_zip({"a.csv": as_csv(key_of("Bo")), "readme.txt": "Hello"}))
    assert cli("grade", "lv", "week", "class").status == 0
    assert cli("grade", "lv", "week", "class/Bo.zip").out == "20 of 20 cells right.\n"


def test_namesakes_are_told_apart_only_by_their_sheets(write):
    set_for(write, ["Ann Lee", "Ann Lee"])
    hand_in(write, "moodle", "Ann Lee", 1, {"a.csv": as_csv(key_of("Ann_Lee-2")[1:])})
    assert all("2 students are called Ann Lee" in row["error"] for row in marks())
    hand_in(write, "moodle", "Ann Lee", 2, {"a.csv": as_csv(key_of("Ann_Lee"))})
    first, second = marks()
    assert first["right"] == 20 and "does not name its sheet" in second["error"]
    hand_in(write, "moodle", "Ann Lee", 1, {"a.csv": as_csv(key_of("Ann_Lee-2"))})
    assert [row["right"] for row in marks()] == [20, 20]


def test_a_name_is_found_without_its_special_letters(write):
    typed = {
        "Łukasz Søndergaard": "sondergaardlukasz_7_77_hw",
        "Văn Đức Nguyễn": "Nguyen Van Duc - HW1",
        "Jürgen Müller": "Mueller_Juergen",
        "Иван Петров": "Ivan Petrov",
        "Eva Köhler": "Eva Kohler",
        "Eva Koehler": "Eva Koehler",
    }
    set_for(write, typed)
    for name, file in typed.items():
        write(f"class/{file}.csv", as_csv(key_of(name.replace(" ", "_"))[1:]))
    assert [(row["student"], row["right"]) for row in marks()] == [(name, 20) for name in typed]


def test_a_stranger_takes_nobodys_row(write):
    set_for(write, ["Ann Lee"])
    for number, name in enumerate(["Ann Lee", "Eve Doe"]):
        hand_in(write, "moodle", name, number, {"Ann_Lee.csv": as_csv(key_of("Ann_Lee"))})
    ann, eve = marks()
    assert (ann["student"], ann["note"]) == ("Ann Lee", "")
    assert eve["student"] == "Eve Doe" and "the sheet of Ann Lee" in eve["note"]


def test_of_two_tables_that_differ_none_is_chosen(write):
    set_for(write, ["Ann"])
    rows = key_of("Ann")
    write("class/Ann/new.csv", as_csv(rows))
    write("class/Ann/old.csv", as_csv(rows[:-1]))
    (row,) = marks()
    assert "20 of 20" in row["error"] and "18 of 20" in row["error"]


def test_marks_are_numbers_and_replace_no_file_of_the_set(write):
    set_for(write, ["Ann", "12"])
    assert cli("grade", "lv", "week", "week/keys", "-o", "marks.xlsx").status == 0
    rows = list(openpyxl.load_workbook("marks.xlsx").active.values)[2:4]
    assert [row[:4] for row in rows] == [("Ann", "Ann", 20, 20), ("12", "12", 20, 20)]
    write("class/Ann.csv", as_csv(key_of("Ann")))
    for file in "week/exercise.json", "week/sheets/Ann.xlsx", "week/keys/12.csv", "class/Ann.csv":
        before = Path(file).read_bytes()
        assert "would overwrite" in cli("grade", "lv", "week", "class", "-o", file).err
        assert Path(file).read_bytes() == before


def test_a_set_names_the_seed_that_it_needs_to_grow(write):
    assert cli("exercise", "lv", "--count=1", "--seed=3", "-o", "week").status == 0
    assert "made with --seed 3" in cli("exercise", "lv", "--count=2", "-o", "week").err


def test_a_late_student_changes_nothing_for_the_others(write):
    set_for(write, ["Ann", "Cy"])
    write("week/keys/Cy.csv", "my own key")
    before = {path: path.read_bytes() for path in Path("week").glob("*/*")}
    set_for(write, ["Ann", "Bo", "Cy"])
    assert before == {path: path.read_bytes() for path in before}
    assert len({path.read_text() for path in Path("week/sheets").glob("*.w")}) == 3


@pytest.mark.parametrize(
    "text",
    [
        "Name\nAnn Lee\nBo Ng",
        "First name,Last name,Email address\nAnn,Lee,a@example.org\nBo,Ng,b@example.org",
        "ID;Surname;First name\n1;Lee;Ann\n2;Ng;Bo",
        'Student,ID\n    Points Possible,\n"Ann Lee",1\n"Bo Ng",2',
    ],
)
def test_a_list_may_have_a_header(write, text):
    set_for(write, [text])
    assert sorted(path.stem for path in Path("week/sheets").glob("*.w")) == ["Ann_Lee", "Bo_Ng"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_name_in_another_script_is_on_the_paper(write):
    set_for(write, ["Иван Nguyễn"])
    text = Path("week/sheets/Иван_Nguyễn.tex").read_text("utf-8")
    assert "U+" not in text and text.count(" m\n") >= len("ИванNguyen")
    done = subprocess.run(["pdflatex", "-halt-on-error", write("a.tex", text)], capture_output=True)
    assert done.returncode == 0 and b"(1 page" in done.stdout
