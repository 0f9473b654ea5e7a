"""What `-O` writes and says for a reader."""

import re

import pytest

import toyc
from tests.support import after, cli, one_line, optimised, parse
from toyc.views.optimizations import change

STATISTICS = """
int max(int a, int b) { return a > b ? a : b; }
int clamp(int x, int hi) { return max(0, x < hi ? x : hi); }
int main() {
  int hist[5] = {0, 0, 0, 0, 0}, n, x, unused = 7;
  scanf("%d", &n);
  for (int i = 0; i < n; i++) { scanf("%d", &x); hist[clamp(x, 99) / 20]++; }
  for (int k = 0; k < 5; k++) printf("%d\\n", hist[k]);
}
"""


def remarks(write, name, text, *words):
    lines = cli(write(name, text), *words).err.splitlines()
    return [line for line in lines if re.match(rf"{name}:\d", line)]


def test_an_explanation_is_short_in_order_and_in_the_names_of_the_texts(write):
    told = remarks(write, "a.c", STATISTICS, "-O", "--explain")
    names = set(re.findall(r"[\w$]+", STATISTICS + cli("-O", "a.c").out))
    assert {n for line in told for n in re.findall(r"[\w$]*_[\w$]*", line)} <= names
    assert any("removed `unused := 7`" in line for line in told)
    assert told == sorted(told, key=lambda line: int(line.split(":")[1]))
    assert 3 * len(told) < len(remarks(write, "a.c", STATISTICS, "-O", "--explain-all"))


@pytest.mark.parametrize("name", ["dce", "dce-chains"])
@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("a.edges", "(1, x = 1, 2)\n(2, ;, 3)\n(3, x = 2, 4)"),
        ("a.w", "begin proc f(val a, res b) is b := a end; x := 1; call f(2, x); print x end"),
    ],
)
def test_a_skip_that_nobody_wrote_is_not_said_to_be_removed(write, name, file, text):
    (told,) = remarks(write, file, text, "--passes", name, "--explain")
    assert "removed `x := 1`" in told
    assert f"changes: {name} 1\n" in cli(file, "--passes", name).err


def test_a_temporary_of_a_remark_that_the_text_lacks_is_accounted_for(write):
    words = write("a.w", "print a*b; if c > 0 then print a+b; print a+b"), "--passes=pre-busy"
    written = cli(*words, "--explain")
    assert "T_{a*b}" not in written.out and "T_{a+b}" in written.out
    assert "folded in or renamed T_{a*b};" in written.err
    assert "folded" not in cli(*words, "--explain", "--emit=ir").err


def test_a_rotation_is_told_only_if_it_shows(write):
    loop = "while i < n do (t := a * {}; print t; i := i + 1)"
    assert "rotate" in "".join(remarks(write, "a.w", loop.format("b"), "-O", "--explain"))
    assert not remarks(write, "a.w", loop.format("i"), "-O", "--explain")
    assert "writing undoes rotate" in cli("a.w", "--passes", "rotate").err


def test_the_reason_for_a_decided_test_is_true(write):
    told = "".join(remarks(write, "a.w", "d := 0; if d = 1 then print 9", "-O", "--explain"))
    assert "always false" in told and "same value" not in told


def test_a_saving_is_neither_all_nor_without_a_cause(write):
    assert change(602, 3) == "602 -> 3 (-99.5%)"
    said = cli("-O", write("a.cfg", "A -> B, C\nB -> D\nC -> D\nD -> A, E")).err
    assert "changes: none\n" not in said or "%)" not in said.split("operations:")[1].splitlines()[0]


def test_there_is_no_advice_that_would_change_nothing(write):
    assert "must run first" not in cli(write("a.w", "print 1"), "--passes", "strength").err


def test_a_closed_form_has_no_number_that_a_reader_could_not_follow():
    result = optimised("s := 0; for i := 1 to n do s := s + i*i; print s", "O2,induction")
    numbers = {*map(int, re.findall(r"\b\d+\b", result.text))} - {2**63 - 1}
    assert result.changes["induction"] and max(numbers) < 10
    assert result.verdict.proof.status == "proved"
    n = 4_000_000  # The product wraps, and the sum does too.
    exact = n * (n + 1) * (2 * n + 1) // 6
    assert toyc.run(result.program, [n]).output == [str((exact + 2**63) % 2**64 - 2**63)]


@pytest.mark.parametrize("body", ["print i", "read x; s := s + x"])
def test_a_loop_that_reads_or_prints_is_not_unrolled(body):
    assert "repeat" in (text := after(f"for i := 1 to 3 do ({body}); print s")) or "while" in text


def test_a_negative_constant_is_subtracted_and_a_variable_keeps_its_name():
    assert after("y := x - 4; print y - 6") == "print x - 10"
    assert "x := x * 2" in after(
        "x := 0; p := &x; *p := n + 1; while x < 99 do x := x * 2; print x, n"
    )
    assert "x[0]" in after("x := 0; y := 0; p := &x; if n > 0 then p := &y; *p := 1; print x")


def test_strength_and_replace_tests_do_the_textbooks_case_on_a_listing():
    text = "k = 0\nL: t = 4 * k\nprint t\nk = k + 1\nif k < n goto L\nprint 0"
    result = toyc.optimize(toyc.parse(text, language="tac"), "strength,replace-tests,copy-prop,dce")
    loop = re.search(r"(L\d): (.*?)goto \1", one_line(result.text))[2]
    assert "+ 4" in loop and "*" not in loop and "k" not in loop
    assert result.verdict.proof.status == "proved"
    for n in -(2**62), 0, 5:
        assert toyc.run(result.program, {"n": n}).output[-2] == str(4 * max(n - 1, 0))


def test_no_copying_makes_a_program_a_quarter_longer():
    body = "".join(f"if c > {n} then s := s * 3 + {n};" for n in range(3))
    program = parse(f"proc f(val n, c, res s) is while n > 0 do ({body} n := n - 1)")
    before, now = (toyc.optimize(program, level, runs=5).text for level in ("O0", "O2"))
    assert now.count("\n") <= 1.25 * before.count("\n")
