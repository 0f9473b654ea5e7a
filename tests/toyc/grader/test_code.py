"""`toyc grade-code`. Each submission is right or wrong by its construction."""

import shutil
import zipfile

import openpyxl
import pytest

import toyc
from tests.support import EXAMPLES, campaign, cli

SUBMISSIONS = EXAMPLES / "submissions"
DCE = "--passes=mydce", "--reference=dce", "--programs", EXAMPLES / "dead.w"
PASS = 'from toyc.plugin import *\n@transform("{}")\ndef mine(function, context):\n    {}\n'


def marks(*words):
    done = cli("grade-code", *words, "--json")
    assert done.status != 2, done.err
    rows = {row["student"]: row for row in done.json["students"]}
    assert done.status == any(row["status"] != "right" for row in rows.values())
    return rows


def statuses(rows):
    return {student: row["status"] for student, row in rows.items()}


@campaign
def test_an_assignment_on_dead_code(write):
    rows = marks(SUBMISSIONS, *DCE, "--timeout=2", "--count=20", "--seed=100", "--jobs=2")
    assert statuses(rows) == {
        "drops_traps": "wrong",
        "endless": "timeout",
        "liveness": "right",
        "never_read": "weaker",
        "raises": "crashed",
    }
    assert 0 < rows["never_read"]["saving"] < rows["liveness"]["saving"] == 1
    finding = write("finding.w", rows["drops_traps"]["program"])
    assert str(toyc.load(finding)).count(";") <= 2
    for student, status in ("drops_traps", 1), ("liveness", 0):
        assert cli("test", finding, "--plugin", SUBMISSIONS / f"{student}.py").status == status


def test_the_share_is_that_of_the_references_saving(write):
    write("class/ann.py", (SUBMISSIONS / "never_read.py").read_text())
    program = write("a.w", "x := a * b; y := a * a; x := a + b; print x")
    question = "grade-code", "class", *DCE[:3], program, "--count=0"
    assert cli(*question, "-o", "class/marks.xlsx").status == 1
    assert list(openpyxl.load_workbook("class/marks.xlsx").active.values)[2][:3] == (
        "ann",
        "weaker",
        50,
    )
    assert "would overwrite" in cli(*question, "--format=csv", "-o", "class/ann.py").err


@campaign
def test_no_student_harms_another_or_borrows_toycs_pass(write):
    right = (SUBMISSIONS / "liveness.py").read_text().replace("mydce", "dce")
    write("class/a_patches.py", "import toyc.plugin\ntoyc.plugin.Assign = None\nprint('noise')")
    write("class/b_exits.py", PASS.format("dce", "import os; os._exit(0)"))
    write("class/c_misnames.py", PASS.format("other", "pass"))
    write("class/d_idle.py", PASS.format("dce", "print('{')"))
    write("class/e_stuck.py", PASS.format("dce", "n = 9; n ** n ** n ** n"))
    write("class/f_syntax.py", "def (")
    write("class/g_scan.pdf", "%PDF")
    with zipfile.ZipFile("class/leeann_LATE_12_34_work.zip", "w") as archive:
        archive.writestr("work/main.py", "import tools\n" + right)
        archive.writestr("work/tools.py", "")
        archive.writestr("work/try_it.py", "raise SystemExit")
    rows = marks("class", "--passes=dce", *DCE[1:], "--count=2", "--timeout=2")
    assert list(statuses(rows).values()) == [
        *["crashed"] * 3,
        *["weaker", "timeout", "crashed", "crashed", "right"],
    ]
    assert "f_syntax.py:1:" in rows["f_syntax"]["note"] and rows["leeann"]["note"] == "late"


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--passes=mydce", "--reference=dce"], "--programs"),
        (["--reference=dce", "--programs=a.w"], "either --passes or --analysis"),
        (["--passes=mydce", "--reference=dce", "--programs=a.w"], "saves nothing"),
        (["--passes=mydce", "--reference=dec", "--programs=a.w"], "unknown pass"),
        (["--analysis=mine", "--reference=loops", "--programs=a.w"], "no facts by label"),
    ],
)
def test_a_fault_in_the_assignment_is_no_students(write, words, said):
    write("a.w", "print a")
    done = cli("grade-code", SUBMISSIONS, *words)
    assert done.status == 2 and said in done.err


LIVE = """from toyc.plugin import *
class Live(Analysis):
    name, direction, lattice = "lv", BACKWARD, Powerset()
    def boundary(self):
        return frozenset()
    def transfer(self, instr, live):
        return {}
"""
EVEN = """from toyc.plugin import *
class Mine(Domain):
    name, bottom, top = "mine", frozenset(), frozenset([0, 1])
    atoms = frozenset([0]), frozenset([1])
    def join(self, a, b):
        return a | b
    def contains(self, value, number):
        return number % 2 in value
    def abstract(self, low, high):
        return self.top if low < high else frozenset([low % 2])
    def forward(self, node, args):
        if node.operator.name == "add":
            return {}
        return super().forward(node, args)
"""
COUNTING = "x := 1; x := 2; i := 0; while i < n do (y := x + i; i := i + 2); print y"


@campaign
def test_an_analysis_is_held_against_runs_by_the_references_meaning(write):
    write("class/right.py", LIVE.format("live - {instr.dest} | frozenset(instr.reads)"))
    write("class/no_kill.py", LIVE.format("live | frozenset(instr.reads)"))
    write("class/kill_last.py", LIVE.format("(live | frozenset(instr.reads)) - {instr.dest}"))
    write("class/raises.py", LIVE.format("live - instr.dest"))
    rows = marks("class", "--analysis=lv", "--programs", write("a.w", COUNTING), "--count=10")
    assert statuses(rows) == {
        "kill_last": "wrong",
        "no_kill": "weaker",
        "raises": "crashed",
        "right": "right",
    }
    assert "is read at" in rows["kill_last"]["note"] and rows["kill_last"]["program"].count(";") < 2


@campaign
def test_a_domain_is_compared_by_what_its_values_mean(write):
    sums = "frozenset((a + b{}) % 2 for a in args[0] for b in args[1])"
    write("class/right.py", EVEN.format(sums.format("")))
    write("class/off_by_one.py", EVEN.format(sums.format(" + 1")))
    write("class/gives_up.py", EVEN.format("self.top"))
    question = "--analysis=mine", "--reference=parity", "--programs", write("a.w", COUNTING)
    rows = marks("class", *question, "--count=6")
    assert statuses(rows) == {"gives_up": "weaker", "off_by_one": "wrong", "right": "right"}


@campaign
def test_the_manuals_sign_analysis_is_sound_but_learns_nothing_from_tests(write):
    write("class/ann/notes.txt", "")
    shutil.copy(EXAMPLES / "sign.py", "class/ann")
    for text, status in ("x := 2; y := 0 * x", "right"), ("if x > 0 then print x", "weaker"):
        rows = marks("class", "--analysis=sign", "--programs", write("a.w", text), "--count=10")
        assert statuses(rows) == {"ann": status}, rows
