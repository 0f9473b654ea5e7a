"""A pass or an analysis as a Python object, and the errors for wrong arguments."""

import subprocess
import sys
import threading

import pytest

import toyc
from tests.support import ENVIRONMENT, cli, error_of
from toyc.plugin import Const, Domain, LiveVariables, Op, rewrite, transform

PROGRAM = toyc.parse("print a*b - a*b + c")
PLUGIN = "from toyc.plugin import *\n@transform('mine')\ndef mine(function, context): pass\n"
#: It has no `if __name__ == "__main__"`, and its pass holds IR that is compared by identity.
SCRIPT = """
import toyc
from toyc.plugin import INT, Const, rewrite, transform
ONE, TWO = Const(1), Const(2)

@transform("mine")
def mine(function, context):
    rule = lambda e: TWO if e is ONE and e.type is INT else e
    function.map(lambda instr: instr.map(lambda operand: rewrite(operand, rule)))

print([r.cells["mine"].verdict for r in toyc.compare([toyc.parse("print 1")], [mine], jobs=2).rows])
print([test.passed for test in toyc.run_tests(["one.w", "three.w"], jobs=2)])
fuzzing = toyc.fuzz(["dce", transform("idle")(lambda *_: None)], count=1, jobs=2, prove=False)
print(list(fuzzing), fuzzing.changed["idle"])
"""


def cancelling(name):
    def rule(expr):
        is_sub = isinstance(expr, Op) and expr.operator.name == "sub"
        return Const(0) if is_sub and expr.args[0] is expr.args[1] else expr

    @transform(name)
    def cancel(function, context):
        function.map(lambda instr: instr.map(lambda operand: rewrite(operand, rule)))

    return cancel


def test_a_pass_is_given_as_an_object_or_by_its_name():
    transform("cancel")(lambda function, context: 1 / 0)
    cancel = cancelling("cancel")  # As when a notebook's cell is run again.
    for pipeline in (cancel, [cancel], ["O0", cancel], "cancel", toyc.Pipeline([cancel, cancel])):
        assert "print 0 + c" in toyc.optimize(PROGRAM, pipeline).text


def test_a_script_gives_its_pass_to_other_processes(write):
    write("one.w", "// PIPELINE: mine\nprint 1")
    write("three.w", "// PIPELINE: mine\nprint 3")
    command = [sys.executable, write("script.py", SCRIPT)]
    done = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["['mismatch: mine']", "[False, True]", "[] 0"]
    assert "idle changed 0 of 1 program" in done.stderr


def test_a_pass_that_cannot_be_sent_is_refused_at_once():
    lock = threading.Lock()
    locking = transform("locking")(lambda function, context: lock.locked())
    assert "cannot be sent" in error_of(toyc.compare, [PROGRAM], [locking], jobs=2)


def test_a_pass_that_raises_is_named_with_its_line():
    broken = transform("broken")(lambda function, context: 1 / 0)
    assert "ZeroDivisionError at test_objects.py:" in error_of(toyc.optimize, PROGRAM, broken)


def test_compare_takes_lists_and_programs():
    cancel = cancelling("cancel")
    comparison = toyc.compare([PROGRAM, toyc.parse("print 1")], ["O0", cancel, [cancel, "fold"]])
    assert comparison.pipelines == ["O0", "cancel", "cancel,fold"]
    assert [row.program for row in comparison.rows] == ["program 1", "program 2"]
    assert [cell.size for cell in comparison.rows[0].cells.values()][:2] == [5, 2]
    assert toyc.compare({"mine": PROGRAM}, "O0").rows[0].program == "mine"


def test_a_dict_names_programs_files_and_folders(write):
    write("suite/a.w", "print 1")
    write("suite/deep/b.w", "print 2")
    comparison = toyc.compare({"text": PROGRAM, "file": "suite/a.w", "all": "suite"}, "O0")
    assert [row.program for row in comparison.rows] == ["text", "file", "all/a.w", "all/deep/b.w"]
    assert not comparison.failures


class Halves(Domain):
    bottom, top, atoms = "⊥", "⊤", ("even", "odd")

    def join(self, a, b):
        return a if b in (a, "⊥") else b if a == "⊥" else "⊤"

    def contains(self, value, number):
        return value in ("⊤", self.atoms[number % 2])

    def abstract(self, low, high):
        return self.atoms[low % 2] if low == high else "⊤"


def test_an_analysis_or_a_domain_is_given_as_a_class():
    def at_the_print(*given, **options):
        result = toyc.analyze(toyc.parse("x := 3; print x"), *given, **options)
        return result.functions["main"]["2"]["entry"]

    assert at_the_print(Halves) == ["x=odd"]
    assert at_the_print(LiveVariables) == ["x"]
    assert "x=odd" in at_the_print("halves+interval", plugins=[Halves])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: toyc.optimize("a.w"), "`program` of toyc.optimize must be a Program from"),
        (lambda: toyc.optimize(PROGRAM, [len]), "a pass made with @transform(NAME)"),
        (lambda: toyc.optimize(PROGRAM, None), "`pipeline`"),
        (lambda: toyc.optimize(PROGRAM, [["dce"]]), "`pipeline`"),
        (lambda: toyc.optimize(PROGRAM, Halves), "`pipeline`"),
        (lambda: toyc.optimize(PROGRAM, limits=5), "a Limits"),
        (lambda: toyc.analyze(PROGRAM, Halves()), "a subclass of Domain"),
        (lambda: toyc.analyze(PROGRAM, int), "`name`"),
        (lambda: toyc.analyze("lv", PROGRAM), "`program`"),
        (lambda: toyc.compare([5]), "`paths`"),
        (lambda: toyc.compare(PROGRAM, {"a": 5}), "`pipelines`"),
        (lambda: toyc.compare(PROGRAM, ["O1", "O1"]), "two pipelines are called `O1`"),
        (lambda: toyc.compare(PROGRAM, "O0").mean("O1", "size"), "unknown pipeline `O1`"),
        (lambda: toyc.compare(PROGRAM, "O0").plot("speed"), "unknown measure"),
        (lambda: toyc.fuzz(jobs="2"), "a whole number; it is '2'"),
        (lambda: toyc.fuzz(languages="while"), "a list"),
        (lambda: toyc.fuzz("dec"), "did you mean `dce`"),
        (lambda: toyc.run_tests([PROGRAM]), "`paths`"),
        (lambda: toyc.run("print 1"), "`program`"),
        (lambda: toyc.check(PROGRAM, "b.w"), "`b`"),
        (lambda: toyc.verify(None), "`program`"),
        (lambda: toyc.parse(b"skip"), "a string"),
        (lambda: toyc.Pipeline("dce", plugins="p.py"), "`plugins` of toyc.Pipeline"),
        (lambda: toyc.optimize(PROGRAM, [cancelling("a"), cancelling("a")]), "two passes are"),
        (lambda: toyc.optimize(PROGRAM, [cancelling("dce"), "dce"]), "both called `dce`"),
    ],
)
def test_a_wrong_argument_gets_a_clear_error(call, words):
    assert words in error_of(call)


def test_two_plugins_with_one_name_are_an_error(write):
    write("a.py", PLUGIN)
    write("b.py", PLUGIN)
    write("importing.py", "from first_of_two import mine")
    write("first_of_two.py", PLUGIN)

    def listed(*plugins):
        return cli("list", *(f"--plugin={plugin}" for plugin in plugins))

    assert "two passes are called `mine`, in a.py and in b.py" in listed("a.py", "b.py").err
    assert listed("a.py", "./a.py").status == listed("first_of_two.py", "importing.py").status == 0
    assert "unknown pass" in error_of(toyc.optimize, PROGRAM, "mine")
