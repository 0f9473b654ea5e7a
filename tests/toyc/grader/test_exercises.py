"""`toyc exercise`, and marking what comes back."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import toyc
from tests.support import cli


@pytest.mark.parametrize("name", ["lv", "ae", "vb", "rd", "interval", "sign", "ssa"])
def test_the_programs_differ_and_end_and_each_key_is_right(write, name):
    write("names.txt", "Ann Lee\nann lee\n../Bo\nCON\n")
    assert cli("exercise", name, "--names", "names.txt", "--seed", "3", "-o", "week").status == 0
    programs = sorted(Path("week/sheets").glob("*.w"))
    assert {path.stem for path in programs} == {"Ann_Lee", "ann_lee-2", "Bo", "CON_"}
    assert len({path.read_text() for path in programs}) == 4
    for program in map(toyc.load, programs):
        inputs = {param.name: 4 for param in program.module.main.params}
        assert toyc.run(program, inputs, engine="interp").status == "ok"
    assert cli("grade", name, "week", "week/keys").status == 0


def test_each_program_needs_a_second_round(write):
    write("unused", "")
    cli("exercise", "lv", "--count", "6", "-o", "week")
    for path in Path("week/sheets").glob("*.w"):
        shown = json.loads(cli("analyze", "lv", path, "--rounds", "--json").out)
        assert len(shown["rounds"]["main"]) > 2  # The last round changes nothing.


def test_a_weeks_homework_comes_back_through_moodle(write):
    write("unused", "")
    cli("exercise", "ae", "--count", "2", "--by", "block", "-o", "week")
    for student, slip in ("student01", None), ("student02", "q+q"):
        key = openpyxl.load_workbook(f"week/keys/{student}.xlsx").active
        book = openpyxl.load_workbook(f"week/sheets/{student}.xlsx")
        for cell in (cell for row in book.active.rows for cell in row if not cell.value):
            cell.value = key[cell.coordinate].value
        if slip:
            last = [row for row in book.active.rows if row[5].value][-1]
            last[5].value = slip
        Path(f"back/Person {student[-1]}_7_assignsubmission_file_").mkdir(parents=True)
        book.save(f"back/Person {student[-1]}_7_assignsubmission_file_/homework.xlsx")
    marks = json.loads(cli("grade", "ae", "week", "back", "--json").out)["students"]
    assert [(m["program"], len(m["wrong"])) for m in marks] == [("student01", 0), ("student02", 1)]


def test_a_set_may_grow_but_not_change(write):
    write("unused", "")
    cli("exercise", "lv", "--count", "1", "-o", "week")
    first = Path("week/sheets/student01.w").read_text()
    assert cli("exercise", "lv", "--count", "2", "-o", "week").status == 0
    assert "another" in cli("exercise", "lv", "--count", "2", "--seed", "1", "-o", "week").err
    assert Path("week/sheets/student01.w").read_text() == first


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_sheet_for_paper_is_one_page(write):
    write("names.txt", "Zoë \\input{x} 100%\n")
    cli("exercise", "rd", "--names", "names.txt", "-o", "week")
    (sheet,) = Path("week/sheets").glob("*.tex")
    shutil.copy(sheet, "sheet.tex")
    done = subprocess.run(["pdflatex", "-halt-on-error", "sheet.tex"], capture_output=True)
    assert done.returncode == 0 and b"(1 page" in done.stdout


def test_a_ceiling_holds_for_an_external_pass(write):
    test = write("a.w", "// PIPELINE: external\n// ARGS: a=1\n// MAX-OPS: 1\nprint a*2 + a*2")
    echo = f'"{sys.executable}" -c "import sys; print(sys.stdin.read())"'
    assert "over the ceiling of 1" in cli("test", test, "--external", echo).out


def test_a_set_keeps_the_integers_that_it_was_made_with(tmp_path):
    def integers_after(folder, *options):
        assert cli("exercise", "sign", "-o", folder, *options).status == 0
        assert cli("grade", "sign", folder, folder / "keys").status == 0
        return json.loads((folder / "exercise.json").read_text("utf-8"))["options"]["integers"]

    assert integers_after(tmp_path / "new", "--count", 1) == "unbounded"
    assert integers_after(tmp_path / "old", "--count", 1, "--integers", "wrapping") == "wrapping"
    assert integers_after(tmp_path / "old", "--count", 2) == "wrapping"


def test_a_set_of_the_first_format_keeps_whole_blocks_for_lcm(tmp_path):
    assert cli("exercise", "lcm", "-o", tmp_path, "--count", 2, "--by", "block").status == 0
    manifest = json.loads((tmp_path / "exercise.json").read_text("utf-8"))
    manifest["options"]["by"] = "label"
    del manifest["format"]
    (tmp_path / "exercise.json").write_text(json.dumps(manifest), "utf-8")
    assert cli("grade", "lcm", tmp_path, tmp_path / "keys").status == 0
    assert cli("exercise", "lcm", "-o", tmp_path, "--count", 3).status == 0
    assert cli("grade", "lcm", tmp_path, tmp_path / "keys").status == 0
