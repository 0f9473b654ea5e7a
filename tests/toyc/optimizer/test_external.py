"""What the author of a Bril pass needs: their forms of SSA, their slips, and C's rule for traps."""

import json
import re
import sys
from pathlib import Path

import pytest

import toyc
from tests.support import after, campaign, cli, error_of, parse
from toyc.workbench.random_programs.bril import random_bril
from toyc.workbench.random_programs.while_ import random_while

DEAD_DIVISION = "@main(a: int, b: int) {\n  q: int = div a b;\n  print a;\n}\n"
PHIS = """@main(n: int) {
.entry:
  one: int = const 1;
  zero: int = const 0;
.head:
  i.1: int = phi zero i.2 .entry .body;
  last.1: int = phi __undefined last.2 .entry .body;
  go: bool = lt i.1 n;
  br go .body .done;
.body:
  last.2: int = mul i.1 i.1;
  i.2: int = add i.1 one;
  jmp .head;
.done:
  print i.1;
  print last.1;
}
"""


@pytest.fixture
def a_pass(write):
    """The command for a script that changes `program`, or `instrs`, those of its last function."""

    def command(change, name="pass.py"):
        start = "import json, sys\nprogram = json.load(sys.stdin)\n"
        start += "instrs = program['functions'][-1]['instrs']\n"
        script = write(name, f"{start}{change}\njson.dump(program, sys.stdout)\n")
        return f'"{sys.executable}" "{script}"'

    return command


def test_a_lost_trap_names_the_option_that_allows_it(write, a_pass):
    words = [write("a.bril", DEAD_DIVISION), "--external", a_pass("del instrs[0]")]
    strict, lenient = cli(*words), cli(*words, "--traps", "undefined")
    assert strict.status == 1
    assert "--traps undefined" in strict.err
    assert "in @main at `q := a / b`, where only the first stops" in strict.err
    assert lenient.status == 0
    assert "all inputs on which the first program does not trap" in lenient.err


@pytest.mark.parametrize("dead", ["x := a / b", "x := t[a]"])
def test_dce_removes_what_may_trap_only_if_traps_are_undefined(dead):
    text = f"proc f(val a, b, res r) is t := new(3); t[b] := 1; {dead}; r := t[1]"
    result = toyc.optimize(parse(text), toyc.Pipeline("dce", traps="undefined"))
    assert dead not in result.text
    assert result.verdict.proof.status == "proved"
    assert dead in after(text, "dce")


@pytest.mark.parametrize(
    ("a", "b", "status"),
    [
        ("x := a / b; print 1", "print 1; x := a / b", "proved"),
        ("print 1; x := a / b", "x := a / b; print 1", "unproved"),
        ("print a / b; if b != 0 then print 1", "print a / b; print 1", "proved"),
        ("print 1", "assert b != 0; print 1", "mismatch"),
        ("if a > 0 then print 1 / b", "assert b != 0; if a > 0 then print 1 / b", "mismatch"),
        ("while a > 0 do skip; x := 1 / b", "assert b != 0; while a > 0 do skip", "mismatch"),
        ("assert b != 0; print a", "if b = 0 then while true do skip; print a", "proved"),
        ("assert false; print a", "print 7", "unproved"),
    ],
)  # fmt: skip
def test_only_the_traps_of_the_first_are_undefined(a, b, status):
    verdict = toyc.check(parse(a), parse(b), traps="undefined", runs=200)
    if status == "mismatch":
        assert verdict.proof.status != "proved"
        assert not verdict.proof.is_contradicted
    else:
        assert (verdict.proof.status, verdict.mismatch) == (status, None)


def test_random_programs_keep_their_outcome_where_they_do_not_trap():
    gained = 0
    for seed in range(16):
        program = parse([random_bril, random_while][seed % 2](seed, 9))
        result = toyc.optimize(program, toyc.Pipeline("O1", traps="undefined"), runs=30)
        assert not result.verdict.mismatch, seed
        gained += result.text != toyc.optimize(program, "O1", check=False).text
    assert gained


def test_phis_are_read_with_their_undefined_operands():
    program = parse(PHIS)
    assert list(toyc.run(program, [3]).output) == ["3", "4"]
    undefined = toyc.run(program, [0])
    assert (list(undefined.output), undefined.status) == (["0"], "trap")
    for level in ("O0", "O2"):
        assert not toyc.optimize(program, level).verdict.mismatch


def test_phis_run_in_turn_and_a_swap_gets_a_warning():
    swap = """@main { .entry: a0: int = const 1; b0: int = const 2; t: bool = const true; .loop:
      a: int = phi a0 b .entry .loop; b: int = phi b0 a .entry .loop; print a b;
      t: bool = lt a b; br t .loop .end; .end: }"""
    program = parse(swap)
    assert list(toyc.run(program).output) == ["1 2", "2 2"]
    assert "reads the new value of a" in program.warnings[0]


def test_a_command_gets_the_phis_that_came_before_it(write, a_pass):
    wants_phis = a_pass("assert sum(i.get('op') == 'phi' for i in instrs) == 2")
    renames = a_pass("instrs.insert(1, {'op': 'nop'})", "first.py")
    done = cli(write("a.bril", PHIS), "--external", renames, "--external", wants_phis)
    assert done.status == 0, done.err


@pytest.mark.parametrize(
    ("slip", "warning"),
    [
        ("instrs[1]['type'] = 'int'", "`id` copies a value of type bool, not int, in @main at"),
        ("instrs[0]['funcs'] = ['main']", "`lt` takes no function"),
    ],
)
def test_what_the_reference_interpreter_runs_gets_a_verdict(write, a_pass, slip, warning):
    source = "@main(a: int) { t: bool = lt a a; u: bool = id t; print u; }"
    done = cli(write("a.bril", source), "--external", a_pass(slip))
    assert done.status == 0
    assert warning in done.err
    assert "proof: the same for all inputs" in done.err


def test_a_refusal_names_the_instruction_and_keeps_the_output(write, a_pass):
    done = cli(write("a.bril", DEAD_DIVISION), "--external", a_pass("instrs[0]['args'][1] = 'c'"))
    assert "in @main at `q: int = div a c`" in done.err
    kept = json.loads(Path(re.search("kept in (.*)", done.err)[1]).read_text())
    assert kept["functions"][0]["instrs"][0]["args"] == ["a", "c"]


def test_a_debug_print_and_a_traceback_are_shown(write, a_pass):
    source = write("a.bril", DEAD_DIVISION)
    done = cli(source, "--external", a_pass("print('blocks:', {1: 2})"))
    assert "printed `blocks: {1: 2}` beside the program" in done.err
    done = cli(source, "--external", a_pass("instrs[9]"))
    assert "IndexError" in done.err
    assert 'pass.py", line 4' in done.err


def test_a_mismatch_names_where_the_runs_part():
    source = """@main(n: int) {\n one: int = const 1;\n x: int = add n one;\n y: int = mul x x;
      z: int = add y one;\n print z; }"""
    wrong = source.replace("add n one", "sub n one")
    parting = toyc.check(parse(source), parse(wrong), [5]).mismatch.parting
    assert parting == (
        "in @main at `y := x * x` (line 4): x is 6 in the first and 4 in the second, "
        "from `x := n - one`"
    )


def test_the_rule_for_traps_must_be_one_of_the_two():
    assert "undefined" in error_of(toyc.check, parse("skip"), parse("skip"), traps="undefine")


#: Loop-invariant code motion as in the textbook, but for one of its conditions.
_CODE_MOTION = """
from toyc.plugin import *
from passes.analyses.book.variants.liveness import Liveness
from passes.analyses.flow_graph import CFG
from passes.ir.instructions import Jump
from passes.ir.functions import Block

@transform("wrong-licm")
def hoist(function, context):
    live = context.get(Liveness)
    for loop in CFG(function).loops.values():
        head = function.blocks[loop.header]
        written = [i.dest for name in loop.blocks for i in function.blocks[name]]
        for instr in head.body:
            if not isinstance(instr, Assign) or written.count(instr.dest) > 1:
                continue
            value, is_read_before = instr.value, live.is_live_into(head.name, instr.dest)
            if not any(var in written for var in instr.reads) and {condition}:
                for block in list(function.blocks.values()):
                    if block.name not in loop.blocks:
                        block.terminator = block.terminator.retargeted({{head.name: "before"}})
                head.body.remove(instr)
                function.add(Block("before", [instr], Jump(head.name)))
                return
"""


@campaign
@pytest.mark.parametrize(
    "condition",
    ["not is_read_before and (value.allocates or not value.can_trap)", "not value.can_trap"],
    ids=["hoists an alloc", "hoists above a use"],
)
def test_the_fuzzer_finds_wrong_code_motion(write, monkeypatch, condition):
    monkeypatch.setattr("toyc.workbench.fuzzer.REDUCING", 1)
    plugin = write("licm.py", _CODE_MOTION.format(condition=condition))
    pipeline = toyc.Pipeline("wrong-licm", [plugin])
    found = next(toyc.fuzz(pipeline, count=200, languages=["bril"], prove=False))
    assert "The pass wrong-licm went wrong" in found.text


@campaign
def test_the_fuzzer_passes_right_code_motion(write):
    condition = "not is_read_before and not value.can_trap"
    pipeline = toyc.Pipeline(
        "wrong-licm", [write("licm.py", _CODE_MOTION.format(condition=condition))]
    )
    assert not list(toyc.fuzz(pipeline, count=200, languages=["bril"], prove=False))
