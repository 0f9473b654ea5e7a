"""cleanup, thread-jumps, layout and place-constants."""

import pytest

import toyc
from tests.support import after, is_left_alone, optimised, parse

COUNTDOWN = """@main(n: int) {
.head: zero: int = const 0; more: bool = gt n zero; br more .body .done;
.body: one: int = const 1; n: int = sub n one; print n; jmp .head;
.done: }"""


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("skip; goto A; B: print 2; goto C; A: print 1; goto B; C: skip", "print 1; print 2"),
        ("if a > 0 then skip else skip; print a", "print a"),
        ("if false then print 1; print 2", "print 2"),
    ],
)
def test_cleanup_leaves_one_block(text, expected):
    assert after(text, "cleanup") == expected
    assert len(optimised(text, "cleanup").module.main.blocks) == 1


@pytest.mark.parametrize("text", ["if a/b > 0 then skip", "while a > 0 do skip", "L: goto L"])
def test_cleanup_keeps_a_test_that_traps_and_an_empty_loop(text):
    assert is_left_alone(text, "cleanup")


def test_a_test_of_a_flag_is_threaded():
    text = "if a > 0 then f := 1 else f := 0; if f = 1 then print a else print b"
    assert after(text, "thread-jumps,dce") == "if a > 0 then print a else print b"


def test_a_test_that_no_path_decides_is_not_threaded():
    assert is_left_alone("if a > 0 then f := b else f := c; if f = 1 then print a", "thread-jumps")


def test_layout_lets_jumps_fall_through():
    text = "@main(a: int) { jmp .x; .y: print a; ret; .x: print a a; jmp .y; }"
    assert after(text, "layout") == "@main(a: int) { print a a; print a; }"


def test_constants_are_placed_outside_the_loop():
    program = optimised(COUNTDOWN, "const-prop,dce,place-constants").program
    saved = toyc.run(parse(COUNTDOWN), [100]).instructions - toyc.run(program, [100]).instructions
    assert saved == 101 + 100 - 2


def test_a_constant_is_not_hoisted_out_of_a_branch():
    text = "@main(c: bool) { br c .a .b; .a: k: int = const 7; print k; .b: }"
    assert toyc.run(optimised(text).program, [False]).instructions == 1


@pytest.mark.parametrize("name", ["layout", "place-constants"])
def test_while_pays_nothing_for_jumps_and_constants(name):
    assert not optimised("while n > 0 do n := n-1", name).log.changes
