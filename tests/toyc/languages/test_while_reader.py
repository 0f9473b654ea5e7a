import pytest

import toyc
from tests.support import error_of, parse

CLEAN = "while x != 0 and not x <= y do (x := x*2 - 1; if x >= 3 or y = 1 then y := y/2 mod 3)"


def labels(text):
    return toyc.analyze(parse(text), "flow").functions["main"]["blocks"]


@pytest.mark.parametrize(
    "text",
    [
        "while x ≠ 0 ∧ ¬ x ≤ y do (x := x×2 − 1; if x ≥ 3 ∨ y = 1 then y := y div 2 % 3)",
        "while (x <> 0 && !(x <= y)) { x = x⋆2 - 1; if (x >= 3 || y == 1) { y = y/2 % 3; } }",
        "WHILE x!=0 AND NOT x<=y DO BEGIN x := x∗2-1; IF x>=3 OR y=1 THEN y := y/2 MOD 3 END",
        "while x != 0 and not x <= y do x := x*2 - 1; if x >= 3 or y = 1 then y := y/2 mod 3 fi od",
        "while x!=0 and not x<=y do x:=x*2-1; if x>=3 or y=1 then y:=y/2 mod 3 endif done",
        "while x!=0 and not x<=y do x:=x*2-1; if x>=3 or y=1 then y:=y/2 mod 3; end; end;",
        "while [x!=0 and not x<=y]^1 do {[x:=x*2-1]^{2}; if [x>=3 or y=1]3 then [y:=y/2 mod 3]⁴}",
        f"// one\n# two\n/* three\n*/ {CLEAN} // four",
    ],
)
def test_every_spelling_reads_the_same(text):
    assert labels(text) == labels(CLEAN)


def test_a_block_without_a_label_gets_the_next_free_number():
    assert labels("a := 1; [b := 2]^1; c := 3; [d := 4]^{12}") == {
        "1": "b := 2",
        "2": "a := 1",
        "3": "c := 3",
        "12": "d := 4",
    }


def test_percent_starts_a_comment_only_in_a_wh_file(write):
    results = [toyc.run(toyc.load(write(name, "x := 7 % 4"))).results for name in ("a.w", "a.wh")]
    assert results == [{"x": 3}, {"x": 7}]


def test_no_semicolon_is_needed_after_a_brace():
    assert toyc.run(parse("if (1 > 0) { x = 1 } else { x = 2 } y = x")).results == {"x": 1, "y": 1}


def test_misleading_indentation_is_warned_of():
    (warning,) = parse("while n > 0 do\n  n := n-1;\n  s := s+n").warnings
    assert warning.startswith("<text>:3:3: warning:")
    assert parse("while n > 0 do\n  n := n-1;\ns := s+n").warnings == []


@pytest.mark.parametrize(
    ("text", "inputs", "results"),
    [
        ("x := a; if c > 0 then y := 1; z := y", "a c y", "x a c y z"),
        ("x := a; print x", "a", ""),
        ("p := new(n+1); x := p[0]", "n", "n x"),
        ("p := &a; x := *p", "a", "a x"),
        ("proc f(val a, b, res b, c) is c := a + d", "a b", "b c"),
        ("proc f() is x := 1", "", ""),
    ],
)
def test_inputs_and_results(text, inputs, results):
    program = parse(text)
    assert program.inputs == inputs.split()
    assert list(toyc.run(program).results) == results.split()


def test_an_error_shows_the_line_with_a_caret():
    assert error_of(parse, "x := 1;\ny := (x + ;") == (
        "<text>:2:11: error: expected an expression, but found `;`\n  y := (x + ;\n            ^"
    )


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("x := 1 y := 2", "1:8", "`;`"),
        ("if x > 0 x := 1", "1:10", "`then`"),
        ("while x > 0 do (x := 1", "1:23", "the end of the file"),
        ("x := 1 $ 2", "1:8", "unexpected character `$`"),
        ("x := 1; /* open", "1:9", "never closed"),
        ("x := 9223372036854775808", "1:6", "64-bit range"),
        (f"x := {'9' * 5000}", "1:6", "64-bit range"),
        ("[skip]^1; [skip]^1", "1:17", "already used"),
        ("again: skip; goto agian", "1:19", "did you mean `again`"),
        ("p := new(); x := p + 1", "1:18", "`p` is a reference"),
        ("x := 1; x[0] := 2", "1:9", "`x` is an integer"),
        ("proc p() is while x do skip", "1:19", "as in `x != 0`"),
        ("print a < b", "1:7", "is a test"),
        ("if a > 0 then skip fi; while a > 0 do skip", "1:43", "`od`"),
    ],
)
def test_errors_name_the_place_and_the_cause(text, place, words):
    message = error_of(parse, text)
    assert message.startswith(f"<text>:{place}: error:")
    assert words in message
