"""A mistake is named by its real cause, with the way out."""

import json

import pytest

from tests.support import PROGRAMS, cli, process


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("-O3 a.w", "there is no level -O3"),
        ("run -Oz a.w", "there is no level -Oz"),
        ("-O run a.w", "the command comes first: toyc run -O a.w"),
        ("--passes dce test a.w", "the command comes first: toyc test --passes dce a.w"),
        ("analyze a.w ae", "toyc analyze ae a.w"),
    ],
)
def test_a_command_line(write, command, words):
    write("a.w", "skip")
    done = cli(*command.split())
    assert done.status == 2
    assert words in done.err


def test_help_and_optimize_are_commands_even_beside_such_files(write):
    assert cli("help").out == cli("--help").out
    assert cli("help", "run").out == cli("run", "--help").out
    assert cli("optimize", write("a.w", "x := 1+1")).out == cli("-O", "a.w").out
    write("optimize", "x := 1+1")
    assert cli("optimize", "a.w").out == cli("./optimize").out == cli("-O", "a.w").out


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.w", "whlie x < 3 do skip", "1:1: error: unknown word `whlie`; did you mean `while`?"),
        ("a.w", "x := 1; pirnt x", "1:9: error: unknown word `pirnt`; did you mean `print`?"),
        ("a.w", "if x < 3 thne skip", "1:10: error: unknown word `thne`; did you mean `then`?"),
        ("a.w", "While x < 3 do skip", "did you mean `while`?"),
        ("a.w", "x := ;\ny := $", "1:6: error: expected an expression"),
        ("a.w", "x := 1;\ny := $", "2:6: error: unexpected character `$`"),
        ("a.bril", "@main {\n a: int = const 1\n print a;\n}", "2:18: error: a `;` is missing"),
        ("a.bril", "@main(a: int) {\n print a\n b: int = id a; }", "2:9: error: a `;` is missing"),
        ("a.bril", "@main {\n jmp .a\n.a:\n}", "2:8: error: a `;` is missing"),
        ("a.bril", "@main(a: int) { print a }", "1:24: error: a `;` is missing"),
        ("a.bril", "@main { a: int = ;\n $ }", "1:18: error: expected"),
    ],
)
def test_a_syntax_error(write, name, text, words):
    assert words in cli("-O", write(name, text)).err


@pytest.mark.parametrize("form", ["source", "json"])
def test_bril_is_recognised_on_standard_input(form):
    given = cli("-O0", PROGRAMS / "sum_of_squares.bril", "--emit", form).out
    assert process("run", "-", "3", input=given).out == "14\n"


def test_the_positions_in_bril_json_are_used(write):
    zero = {"op": "const", "dest": "z", "type": "int", "value": 0}
    divide = {"op": "div", "dest": "q", "type": "int", "args": ["z", "z"]}
    divide |= {"pos": {"row": 41, "col": 7}, "src": "mine.bril"}
    write("a.json", json.dumps({"functions": [{"name": "main", "instrs": [zero, divide]}]}))
    assert cli("run", "a.json").err.startswith("mine.bril:41:7: trap: division by zero")


def test_a_program_that_always_traps(write):
    done = cli("-O", write("null.w", "// ARGS: s=1 i=0\nA := null; s := s + A[i]"))
    assert "warning: `A` is never given an object" in done.err
    assert "every one trapped (access through null in line 2)" in done.err


@pytest.mark.parametrize(
    ("text", "warns"),
    [
        ("p := null; q := p; q[0] := 1", True),
        ("q := p; q[0] := 1", False),
        ("p := null; q := new(1); q := p; print p[0]", True),
        ("if a > 0 then q := new(1); p := q; p[0] := 1", False),
        ("q := new(1); p := q[0]; print p[0]", False),
        ("p := &x; *p := 1", False),
    ],
)
def test_a_reference_that_is_never_given_a_block(write, text, warns):
    assert ("never given an object" in cli("-O0", write("a.w", text)).err) == warns


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("toyc ana", "plain,analyze"),
        ("toyc analyze tr", "plain,true-lv"),
        ("toyc run --eng", "plain,--engine"),
        ("toyc run --engine i", "plain,interp"),
        ("toyc --passes dce,uns", "plain,dce,unswitch"),
        ("toyc -O prog", "file,prog"),
    ],
)
def test_shell_completion(line, offered):
    asked = {"COMP_WORDS": line, "COMP_CWORD": str(line.count(" "))}
    assert process(env=asked | {"_TOYC_COMPLETE": "bash_complete"}).out.split() == [offered]
