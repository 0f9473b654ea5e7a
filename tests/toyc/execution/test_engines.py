"""The JIT and the interpreter, against the language's rules and against each other."""

import math

import llvmlite.binding as llvm
import pytest

import toyc
from tests.support import MAX, MIN, campaign, error_of, first_and_further, parse
from toyc.checker.seeded_inputs import InputSource
from toyc.execution.guarded import Guarded
from toyc.execution.interpreter import interpret
from toyc.execution.jit import Compiled
from toyc.workbench.fuzzer import GENERATORS

RECURSION = """@down(n: int): int {
  zero: int = const 0; one: int = const 1; end: bool = eq n zero; br end .end .more;
  .more: n: int = sub n one; n: int = call @down n; n: int = add n one;
  .end: ret n; }
@main(n: int) { r: int = call @down n; print r; }"""


@pytest.fixture(params=["jit", "interp"])
def run(request):
    def run(text, *args, **limits):
        return toyc.run(parse(text), args, engine=request.param, limits=toyc.Limits(**limits))

    return run


@pytest.mark.parametrize(
    ("text", "args", "printed"),
    [
        ("print a/b, a mod b", (-7, 2), "-3 -1"),
        ("print a/b, a mod b", (7, -2), "-3 1"),
        ("print a/b, a mod b", (MIN, -1), f"{MIN} 0"),
        ("print a+1, a*2, -(a+1)", (MAX,), f"{MIN} -2 {MIN}"),
        ("if b != 0 and 1/b > 0 then print 1 else print 2", (0,), "2"),
        ("if b = 0 or 1/b > 0 then print 1", (0,), "1"),
        ("p := new(); print p[63]", (), "0"),
        ("x := 1; p := &x; *p := x+1; print x", (), "2"),
        ("p := new(1); q := p[0]; if q = null then print 1; q := p", (), "1"),
        ("p := new(0); q := new(0); if p != q then print 1", (), "1"),
    ],
)
def test_values(run, text, args, printed):
    assert run(text, *args).output == [printed]


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("x := 1/x", "division by zero"),
        ("x := 1 mod x", "division by zero"),
        ("assert x > 0", "assertion"),
        ("q := null; x := q[0]", "null"),
        ("p[2] := 1", "out of range"),
        ("x := p[-1]", "out of range"),
        ("p := new(x-1)", "size"),
        ("x := p[0] + 1", "wrong kind"),
        ("p := p[1]", "wrong kind"),
    ],
)
def test_a_trap_keeps_the_output_and_names_its_line(run, statement, message):
    outcome = run(f"p := new(2); p[0] := p; p[1] := 5; print 1;\n{statement};\nprint 2")
    assert (outcome.status, outcome.output, outcome.origin.line) == ("trap", ["1"], 2)
    assert message in outcome.message


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("while true do skip", "--fuel"),
        ("L: goto L", "--fuel"),
        ("while true do p := new(100)", "--heap"),
        (f"p := new({MAX})", "--heap"),
        ("while true do print 1", "--max-output"),
        ("@main { call @main; }", "--depth"),
    ],
)
def test_a_limit_names_the_option_that_raises_it(run, text, limit):
    outcome = run(text, fuel=10_000, heap=1000, depth=100, output=100)
    assert outcome.status == "limit"
    assert limit in outcome.message


@campaign
def test_recursion_100_000_deep(run):
    assert run(RECURSION, 100_000).output == ["100000"]


def test_endless_recursion_is_a_limit_however_high_that_is():
    assert toyc.run(parse(RECURSION), [-1], limits=toyc.Limits(depth=2**59)).status == "limit"


@pytest.mark.parametrize(
    ("text", "instructions", "operations"),
    [
        ("x := 1; y := x; skip", 3, 0),
        ("x := a*b + a; print x", 3, 3),
        ("p := new(1); p[0] := p[0] + 1", 4, 4),
        ("n := 2; while n > 0 do n := n-1", 9, 8),
        ("assert b = 0 or 1/b > 0", 3, 3),
        ("@main { x: int = const 1; jmp .l; .l: nop; y: int = add x x; ret; }", 5, 2),
    ],
)
def test_costs(run, text, instructions, operations):
    outcome = run(text)
    assert (outcome.instructions, outcome.operations) == (instructions, operations)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.5, "0.50000000000000000"),
        (-0.0, "-0.00000000000000000"),
        (1e10, "1.00000000000000000e+10"),
        (2**-40, "9.09494701772928238e-13"),
        (math.nan, "NaN"),
        (-math.inf, "-Infinity"),
    ],
)
def test_floats_print_as_in_bril(run, value, text):
    assert run("@main(x: float) { print x; }", value).output == [text]


@pytest.mark.parametrize("language", GENERATORS)
@first_and_further(20, 150)
def test_the_engines_agree_on_random_programs(language, seeds):
    limits = toyc.Limits(fuel=2000, heap=1000, depth=50, output=200)
    for seed in seeds:
        module = toyc.parse(GENERATORS[language](seed), language=language).module
        source = InputSource(module.main.params, [module])
        with Compiled(module) as compiled:
            for inputs in (source.small(), source.small(), source.unusual(), source.unusual()):
                ours, reference = compiled.run(inputs, limits), interpret(module, inputs, limits)
                assert ours.status == reference.status, (seed, inputs)
                assert ours.status == "limit" or ours.to_json() == reference.to_json(), seed


@pytest.mark.parametrize("language", GENERATORS)
def test_llvm_verifies_the_emitted_module(language):
    texts = [GENERATORS[language](seed) for seed in range(30)]
    odd_names = 'T_{"a\\00} := größe; T_{%t1} := 1; start := 2'
    for text in [*texts, *[odd_names] * (language == "while")]:
        module = llvm.parse_assembly(Guarded(toyc.parse(text, language=language).module).text())
        module.verify()
        assert module.get_function("toyc.run")


@pytest.mark.parametrize("args", [["b=2", "a=-1"], ["-1", "2"], ["b=2", "-1"], {"a": -1, "b": 2}])
def test_arguments_by_name_or_position(args):
    assert toyc.run(parse("print a, b"), args).output == ["-1 2"]


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["cuont=1"], "did you mean `count`"),
        ([1, 2], "too many values"),
        (["count=1", "count=2"], "given twice"),
        (["1.5"], "of type int"),
        ([MAX + 1], "64-bit range"),
    ],
)
def test_bad_arguments(args, words):
    assert words in error_of(toyc.run, parse("print count"), args)
