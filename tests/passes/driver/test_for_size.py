"""`-Os` makes the copies that pay in size, and leaves out those that only pay in speed."""

import pytest

import toyc
from passes.ir.cost import static_size
from tests.support import SHARED, after, campaign, cli, needs_shared, optimised

LONG = "n: int = mul n n; n: int = add n m; " * 8
CALLS = "@f(n: int, m: int): int {{ {} ret n; }} @main(a: int, b: int) {{ {} print a; }}"
CALL = "a: int = call @f a b; "
LOOP = """@main(a: int) {{ i: int = const 0; one: int = const 1; n: int = const {};
.top: c: bool = lt i n; br c .body .end;
.body: a: int = mul a a; a: int = add a one; i: int = add i one; jmp .top; .end: print a; }}"""


def size(text, level):
    return static_size(optimised(text, level).program.module)


@pytest.mark.parametrize(
    "text",
    [
        CALLS.format(LONG, CALL * 3),
        LOOP.format(20),
        "while b != 0 do (t := a mod b; a := b; b := t); print a",
    ],
)
def test_it_holds_back(text):
    assert size(text, "Os") <= size(text, "O0") < size(text, "O2")


@pytest.mark.parametrize(
    ("text", "gone"),
    [
        (CALLS.format(LONG, CALL), "call"),
        (CALLS.format("n: int = mul n m;", CALL * 3), "call"),
        (LOOP.format(2), "br"),
        ("i := 0; while i < 1000 do (s := s + i; i := i + 1); print s", "i :="),
    ],
)
def test_it_fires(text, gone):
    assert gone not in after(text, "Os")


def test_the_commands_know_it(write):
    assert cli("-Os", write("a.w", "print 1 + 1")).out.endswith("print 2\n")
    assert "Os" in cli("compare", "a.w", "--json").json["pipelines"]
    assert "-Os" in cli("list", "--json").json["levels"]


@campaign
@needs_shared
def test_the_benchmarks_shrink_and_run_no_more_operations_than_with_llvm():
    comparison = toyc.compare(SHARED / "bril" / "benchmarks", "Os", prove=False)
    assert comparison.failures == []
    assert comparison.mean("Os", "size") <= 0.60
    assert comparison.mean("Os", "operations") <= 0.516
