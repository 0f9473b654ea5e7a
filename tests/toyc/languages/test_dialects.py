"""The dialect is decided from evidence. Where two readings differ, toyc does not guess."""

import pytest

import toyc
from tests.support import cli, error_of, parse

FACTORIAL = """proc fac(val x, res y, z) is
  y := x; z := 1;
  while y > 1 do {}
    z := z * y;
    y := y - 1
  {};
  y := 0
{}"""


@pytest.mark.parametrize(
    ("parts", "dialect"),
    [
        (("(", ")", "end"), "book"),
        (("(", ")", ""), "book"),
        (("", "end", ""), "closed"),
        (("", "end", "end"), "closed"),
        (("", "od", "end"), "closed"),
    ],
)
def test_the_factorial_is_the_factorial(parts, dialect):
    program = parse(FACTORIAL.format(*parts))
    assert (program.dialect, toyc.run(program, [5]).results) == (dialect, {"y": 0, "z": 120})


def test_brackets_decide_on_one_line():
    assert (
        toyc.run(parse(" ".join(FACTORIAL.format("(", ")", "end").split())), [5]).results["z"]
        == 120
    )


def test_two_readings_are_both_shown_and_from_picks_one(write):
    write("a.w", "proc f(val n, res s) is while n > 0 do n := n - 1; s := s + 1 end")
    message = cli("run", "a.w", 3).err
    assert "a.w:1:" in message and "--from book" in message and "--from closed" in message
    results = [cli("run", "a.w", 3, "--from", dialect).out for dialect in ("book", "closed")]
    assert results == ["s = 1\n", "s = 3\n"]


@pytest.mark.parametrize(
    ("text", "in_while", "in_c"),
    [
        ("a = 0; if (a = 1) { print(1); } else { print(2); }", "2", "1"),
        ("x = 1; y = ++x; print(y);", "1", "2"),
        ("x = 010; print(x);", "10", "8"),
        ("a = 2; b = 3; if (!a < b) { print(1); } else { print(2); }", "2", "1"),
    ],
)
def test_what_while_and_c_read_differently(text, in_while, in_c, write):
    as_while, as_c = cli("run", write("a.w", text)), cli("run", write("a.c", text))
    assert (as_while.out.strip(), as_c.out.strip()) == (in_while, in_c)
    assert "in C it would mean something else" in as_while.err
    assert "two ways" in cli("run", write("a.txt", text)).err


def test_imp_has_no_octal_numbers_and_does_not_guess_what_is_negated(write):
    assert cli("run", write("a.imp", "int x; x = 010;")).out == "x = 10\n"
    assert "write the brackets" in cli("run", write("b.imp", "int a; if (!a < 1) {} else {}")).err


def test_the_dialect_is_shown(write):
    write("a.w", "if x > 0 then skip fi")
    assert "read as --from closed" in cli("a.w", "--explain").err
    assert "read as --from closed" in cli("check", "a.w", "a.w", "--explain", "--runs", 5).out
    for words in (["a.w"], ["run", "a.w"], ["analyze", "lv", "a.w"]):
        assert cli(*words, "--json").json["dialect"] == "closed"


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("for i := 1 to read() do print i", "1 2 3"),
        ("n := 2; for i := 1 to n do (n := 9; print i)", "1 2"),
        ("i := 1; for i := 0 to i + 1 do print i", "0 1 2"),
        ("a := new(1); a[0] := 2; for i := 1 to a[0] do (a[0] := 0; print i)", "1 2"),
        ("proc p() is n := 0 end; n := 2; for i := 1 to n do (call p(); print i)", "1 2"),
    ],
)
def test_the_bound_of_a_for_loop_is_evaluated_once(text, printed):
    program = parse(text)
    assert list(toyc.run(program, input=[3]).output) == printed.split()
    assert "evaluated once" in program.warnings[0]


def test_a_bound_that_cannot_move_needs_no_temporary():
    program = parse("for i := 1 to n + 1 do s := s + i")
    assert "T_" not in str(program.module) and not program.warnings


@pytest.mark.parametrize("word", ["write", "output", "print", "assert", "read"])
def test_a_procedure_may_have_the_name_of_a_statement(word):
    text = f"proc a() is {word}(2) end; proc {word}(val x) is g := x * 3 end; call a()"
    assert toyc.run(toyc.optimize(parse(text), "O0").program).results == {"g": 6}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("print x² + y²", "powers"),
        ("print (x + 1)³", "powers"),
        ("print x^2", "as a power"),
        ("print x½", "unexpected character"),
        ("a := new(2); p := &a[1]", "pointers into an array"),
        ("while (x > 1, 3) do skip", "brackets hold one expression"),
        ("if x > 0 then goto (7)\n(7) skip", "expected a name"),
        ("x := 1 y := 2; z := r.f", "expected an operator"),
        ("x := 0x10; while x > 0 do skip", "hexadecimal"),
    ],
)
def test_a_refusal_names_the_real_cause(text, cause):
    assert cause in error_of(parse, text)


@pytest.mark.parametrize("text", ["y := ++x", "y := x++ + 1", "p := new(); y := 2**p"])
def test_a_doubled_sign_in_while_gets_a_warning(text):
    assert "two signs" in parse(text).warnings[0]


def test_a_remark_is_no_directive_in_while():
    assert toyc.run(parse("# define x\n# if need be\nx := 1")).results == {"x": 1}
