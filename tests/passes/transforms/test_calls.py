"""inline, tail-recursion, call-constants, and what effect summaries allow."""

import math

import pytest

import toyc
from tests.support import after, is_left_alone, optimised

MAIN = "@main(n: int) { r: int = call @f n; print r; }"


def recursive(tail):
    return f"""@f(n: int): int {{
      one: int = const 1; stop: bool = le n one; br stop .base .more;
      .base: ret one;
      .more: m: int = sub n one; r: int = call @f m; {tail} ret r; }} {MAIN}"""


def test_a_call_is_inlined_and_its_function_removed():
    text = f"@f(a: int): int {{ n: int = mul a a; ret n; }} {MAIN}"
    assert after(text) == "@main(n: int) { n_1: int = mul n n; print n_1; }"
    assert "@f" not in after(text, "inline")


def test_a_large_function_is_not_copied():
    large = "@f(a: int) {" + "print a;" * 200 + "} @main(a: int) { call @f a; call @f a; }"
    result = optimised(large, "inline")
    assert result.text.count("call @f") == 2
    assert "budget" in result.remarks[0].fact


def test_a_function_that_may_return_nothing_is_not_inlined():
    assert is_left_alone(f"@f(n: int): int {{ print n; }} {MAIN}", "inline")


@pytest.mark.parametrize(
    ("tail", "value"),
    [("", 1), ("r: int = mul n r;", math.factorial(20)), ("r: int = add r n;", 210)],
)
def test_tail_recursion_becomes_a_loop(tail, value):
    program = optimised(recursive(tail), "tail-recursion").program
    assert toyc.run(program, [20], limits=toyc.Limits(depth=2)).output == [str(value)]


@pytest.mark.parametrize("tail", ["print n;", "r: int = sub n r;", "r: int = mul r r;"])
def test_a_call_with_work_after_it_stays(tail):
    assert is_left_alone(recursive(tail), "tail-recursion")


def test_a_constant_argument_moves_into_the_callee():
    text = """@f(a: int, k: int, unused: int) { print a k; }
              @main(a: int) { k: int = const 7; call @f a k a; call @f k k a; }"""
    written = after(text, "const-prop,call-constants,dce")
    assert "@f(a: int) { k: int = const 7; print a k; }" in written


def test_arguments_that_differ_and_the_inputs_of_main_stay():
    text = """@f(k: int) { print k; }
              @main(unused: int) { a: int = const 1; b: int = const 2; call @f a; call @f b; }"""
    assert "call-constants" not in optimised(text, "const-prop,call-constants").log.changes


@pytest.mark.parametrize(("effect", "calls"), [("", 1), ("print n;", 2)])
def test_a_call_is_reused_only_if_it_is_pure(effect, calls):
    text = f"""@f(n: int): int {{ {effect} ret n; }}
               @main(n: int) {{ a: int = call @f n; b: int = call @f n; print a b; }}"""
    assert after(text, "value-numbering").count("call") == calls


@pytest.mark.parametrize(("effect", "loads"), [("print n;", 0), ("store p n;", 1)])
def test_a_load_is_forwarded_only_across_a_call_that_does_not_store(effect, loads):
    text = f"""@f(p: ptr<int>, n: int) {{ {effect} }}
      @main(n: int) {{ one: int = const 1; p: ptr<int> = alloc one; store p one;
                       call @f p n; x: int = load p; print x; free p; }}"""
    assert after(text, "value-numbering").count("load") == loads


_HANOI = """fun hanoi(n, from, to) {{ if (n == 0) return {};
    return hanoi(n - 1, to, from) - hanoi(n - 1, from, to + 1); }}
    fun main(n, a) {{ return hanoi(n, a, 3); }}"""


@pytest.mark.parametrize(("result", "kept"), [("1", ["n"]), ("from", ["n", "from", "to"])])
def test_parameters_that_only_feed_themselves_go(result, kept):
    done = toyc.optimize(toyc.parse(_HANOI.format(result)), "call-constants")
    assert [param.name for param in done.module.functions["hanoi"].params] == kept
    assert done.verdict.proof.status == "proved"


def test_what_feeds_an_argument_that_stays_stays_too():
    text = "fun f(n, a, h) { if n > 0 then return f(n - 1, h, h); return 0 };"
    done = toyc.optimize(
        toyc.parse(text + "fun main(z) { return f(z, z / z, z) }"), "call-constants"
    )
    assert len(done.module.functions["f"].params) == 3
