import json
import re

import pytest

import toyc
from tests.support import error_of, optimised, parse

TEXT = """\
# ARGS: 3
@twice(p: ptr<int>): int {
  x: int = load p;
  x: int = add x x;
  ret x;
}
@main(n: int) {
  p: ptr<int> = alloc n;
  store p n;
.again:
  n: int = call @twice p;
  c: char = const '\\n';
  f: float = const -0.0;
  t: bool = const false;
  br t .again .done;
.done:
  nop;
  free p;
  print n f;
}
"""


def test_text_comes_back_as_it_is_also_through_json():
    assert parse(TEXT).write() == TEXT
    through_json = toyc.parse(parse(TEXT).write("json"), language="json")
    assert through_json.write("bril") == TEXT.removeprefix("# ARGS: 3\n")


def test_the_json_form():
    assert json.loads(parse(TEXT).write("json"))["functions"][0] == {
        "name": "twice",
        "args": [{"name": "p", "type": {"ptr": "int"}}],
        "type": "int",
        "instrs": [
            {"op": "load", "dest": "x", "type": "int", "args": ["p"]},
            {"op": "add", "dest": "x", "type": "int", "args": ["x", "x"]},
            {"op": "ret", "args": ["x"]},
        ],
    }


def test_the_args_comment_is_used_unless_arguments_are_given():
    assert toyc.run(parse(TEXT)).output == ["6 -0.00000000000000000"]
    assert toyc.run(parse(TEXT), [4]).output == ["8 -0.00000000000000000"]


def test_odd_but_legal_text():
    text = """@f.1(%x: float): float { ret %x; }
      @main { const: float = const +.11e12; add: float = const 2; id: float = call@f.1 add;
              print const id; }"""
    assert toyc.run(parse(text)).output == ["1.10000000000000000e+11 2.00000000000000000"]


def test_unknown_keys_are_ignored_and_odd_names_stay_distinct():
    instrs = [
        {"op": "const", "dest": name, "type": "int", "value": value, "pos": "anything"}
        for value, name in enumerate(["a b", 'a"b', "a;b"])
    ] + [{"op": "print", "args": ["a b", 'a"b', "a;b"]}]
    text = json.dumps({"functions": [{"name": "main", "instrs": instrs}], "extra": 1})
    program = toyc.parse(text, language="json")
    assert toyc.run(program).output == toyc.run(parse(program.write("bril"))).output == ["0 1 2"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("x: int = add n t;", "add takes (int, int)"),
        ("x: bool = add n n;", "x is bool"),
        ("n: bool = const true;", "but int before"),
        ("x: int = const true;", "not of type int"),
        ("x: int = const 9223372036854775808;", "64-bit range"),
        ("x: int = ad n n;", "unknown operation `ad`; did you mean"),
        ("x: int = add n;", "takes 2 arguments, not 1"),
        ("print m;", "unknown variable `m`"),
        ("jmp .nowhere;", "unknown label"),
        ("br n .l .l; .l:", "a test takes (bool)"),
        ("call @nothing;", "no function @nothing"),
        ("ret n;", "ret in @main"),
        ("x: int = load n;", "takes a pointer"),
        ("x: int = phi n n .a;", "one label for each argument"),
        ("speculate;", "speculation extension"),
        ("x: float = bits2float n;", "bit cast extension"),
    ],
)
def test_an_ill_formed_instruction_is_refused_at_its_place(line, words):
    message = error_of(parse, f"@main(n: int, t: bool) {{\n  {line}\n}}")
    assert message.startswith("<text>:2:3: error:")
    assert words in message


def test_imports_are_refused_by_name():
    assert "import extension" in error_of(parse, 'from "lib.bril" import @f;\n@main {}')


def test_an_error_in_json_has_a_place():
    text = '{"functions": [{"name": "main", "instrs": [\n  {"op": "jmp"}]}]}'
    assert error_of(toyc.parse, text, language="json").startswith("<text>:2:3: error:")


@pytest.mark.parametrize("passes", ["const-prop", "value-numbering", "O1", "O2"])
@pytest.mark.parametrize(
    "body",
    [
        "a: int = const 3037000499; b: int = mul a a; c: int = id b; print b c;",
        "a: int = const 4611686018427387904; o: int = const 1; b: int = add n a;"
        " b: int = add b o; print b;",
        "i: int = const 0; o: int = const 1; .a: t: bool = le i n; br t .b .c;"
        " .b: i: int = add i o; jmp .a; .c: print i;",
    ],
)
def test_no_constant_is_introduced_that_a_double_cannot_hold(passes, body):
    written = optimised(f"@main(n: int) {{ {body} }}", passes).text
    assert all(int(float(n)) == int(n) for n in re.findall(r"const (-?\d+);", written))


def test_such_a_constant_of_the_source_stays_as_it_is():
    text = "@main { a: int = const 9007199254740993; print a; }"
    assert "const 9007199254740993;" in optimised(text).text


@pytest.mark.parametrize("engine", ["jit", "interp"])
def test_values_print_as_in_the_reference_interpreter(engine):
    # The texts are those of JavaScript's toFixed(17), toExponential(17) and toString().
    floats = {
        "-0.000003814697265625": "-0.00000381469726563",
        "1e10": "1.00000000000000000e+10",
        "1.5e-11": "1.49999999999999999e-11",
        "-0.0": "-0.00000000000000000",
    }
    body = "".join(f"f: float = const {literal}; print f;" for literal in floats)
    body += "n: int = const 1; p: ptr<int> = alloc n; print p n; free p;"
    outcome = toyc.run(optimised(f"@main {{ {body} }}").program, engine=engine)
    assert list(outcome.output) == [*floats.values(), "[object Object] 1"]
