"""Bril's SSA form: `set`, `get` and `undef`."""

import pytest

import toyc
from tests.support import SHARED, error_of, is_left_alone, needs_shared, parse

PLAIN = """@main(c: bool, a: int) { br c .yes .end; .yes: x: int = add a a; print x;
  .end: br c .again .done; .again: print x; .done: }"""
SSA = """@main(c: bool, a: int) { u: int = undef; set x.1 u; br c .yes .end;
  .yes: x.0: int = add a a; print x.0; set x.1 x.0;
  .end: x.1: int = get; br c .again .done; .again: print x.1; .done: }"""
BACK = SSA.replace("set x.1 u", "x.1: int = id u").replace("set x.1 x.0", "x.1: int = id x.0")
BACK = BACK.replace("x.1: int = get;", "")
SWAP = """@main(a: int, b: int) { set x a; set y b; x: int = get; y: int = get;
  set x y; set y x; jmp .next; .next: print x y; }"""


@pytest.mark.parametrize("text", [SSA, BACK])
def test_a_conversion_is_proved(text):
    verdict = toyc.check(parse(PLAIN), parse(text), runs=50)
    assert (verdict.status, verdict.proof.status) == ("same", "proved")


def test_a_wrong_conversion_is_refuted():
    assert toyc.check(parse(PLAIN), parse(SSA.replace("set x.1 x.0;", "")), runs=50).mismatch


@pytest.mark.parametrize("engine", ["jit", "interp"])
def test_each_is_one_instruction_and_a_set_waits_for_its_get(engine):
    outcome = toyc.run(parse(SWAP), [1, 2], engine=engine)
    assert (list(outcome.output), outcome.instructions) == (["1 2"], 8)


def test_leaving_ssa_fires_only_on_ssa():
    text = toyc.optimize(parse(SSA), "leave-ssa").text
    assert not {"set", "get;", "undef;"} & set(text.split())
    assert is_left_alone(PLAIN, "leave-ssa")


@needs_shared
def test_the_reference_interpreters_own_tests():
    results = list(toyc.run_tests([SHARED / "bril" / "ssa"], prove=True))
    assert [result.failures for result in results] == [[]] * 5
    for path in (SHARED / "bril" / "ssa-errors").glob("*.bril"):
        assert any(word in error_of(toyc.load, path) for word in ("`undef`", "`set`"))


def test_to_reach_a_phi_from_a_block_that_it_does_not_list_is_an_error():
    text = """@main(c: bool) { .top: br c .yes .end; .yes: a: int = const 1; jmp .end;
      .end: x: int = phi a .yes; print c; }"""
    program = parse(text)
    assert "no value for .top" in program.warnings[0]
    assert [toyc.run(program, [c]).status for c in (True, False)] == ["ok", "trap"]
