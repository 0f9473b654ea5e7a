"""Random programs in C, and what `-O` makes of them, do under gcc what they do under toyc."""

import random

import pytest

import toyc
from tests.support import campaign
from tests.toyc.languages.c.gcc import compiled, needs_gcc
from toyc.workbench.random_programs.c import random_c

pytestmark = needs_gcc
SEEDS = [*range(6), *(pytest.param(seed, marks=campaign) for seed in range(6, 30))]


def some_inputs(seed):
    choose = random.Random(seed)
    return [[], [0, 1], *([choose.randint(-9, 120), choose.randint(0, 40)] for _ in range(3))]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_source_and_the_result_agree_with_gcc(seed, tmp_path):
    text = random_c(seed)
    program = toyc.parse(text, language="c")
    source = compiled(text, tmp_path / "source")
    result = compiled(toyc.optimize(program, check=False).text, tmp_path / "result")
    for numbers in some_inputs(seed):
        ours, theirs = toyc.run(program, input=numbers, engine="interp"), source(numbers)
        if ours.is_an_error_of_c:
            continue  # A sanitizer misses some, such as a value that was never set.
        assert not theirs.has_an_error, numbers
        assert result(numbers) == theirs, numbers
        if ours.status == "ok":
            assert (ours.output.printed, ours.results["result"] % 256) == theirs[:2], numbers


def test_a_closed_form_does_not_overflow_where_its_loop_did_not(tmp_path):
    text = """#include <stdio.h>
    int main(void) {
        int n, sum = 0;
        scanf("%d", &n);
        for (int i = 1; i <= n; i++) sum += i;
        printf("sum: %d\\n", sum);
    }"""
    result = toyc.optimize(toyc.parse(text, language="c"))
    assert result.verdict.proof.status == "proved"
    assert compiled(result.text, tmp_path / "result")([65535])[:3] == (
        "sum: 2147450880\n",
        0,
        False,
    )


def test_the_result_keeps_the_names_types_and_formats_of_the_source():
    text = """#include <stdint.h>
    #include <stdio.h>
    void show(uint8_t small, long large) { int dead = small; printf("%5ld|", large + small); }"""
    lines = toyc.optimize(toyc.parse(text, language="c")).text.splitlines()
    assert lines[-3:] == [
        "void show(uint8_t small, long large) {",
        '    printf("%5ld|", large + small);',
        "}",
    ]


@pytest.mark.parametrize(
    "body",
    [
        'printf("%ld\\n", (long)(int)(n * 100000));',
        'printf("%d %ld\\n", (char) n, (long)(char)(n + 100));',
        'puts(n > 99 ? "many" : "few"); printf("%s %ld\\n", n % 2 ? "odd" : "even", n);',
        "const int a[2] = {4, 5}; int b[1] = {6}; const int *p = n > 9 ? a : b; putchar(48 + *p);",
        'int x = 1; x += bump(&x); printf("%d\\n", x);',
    ],
)
def test_a_statement_prints_what_it_does_under_gcc(body, tmp_path):
    text = f"""#include <stdio.h>
    int bump(int *p) {{ *p += 10; return 1; }}
    int main(void) {{ long n; scanf("%ld", &n); {body} }}"""
    program = toyc.parse(text, language="c")
    source = compiled(text, tmp_path / "source")
    result = compiled(toyc.optimize(program, check=False).text, tmp_path / "result")
    for n in (7, 100, 123456):
        assert toyc.run(program, input=[n]).output.printed == source([n])[0] == result([n])[0]


def test_no_proof_forgets_that_a_pointer_may_lead_to_a_global():
    text = "int g; int f(int *p) {{ g = 1; *p = 2; return {}; }}"
    a, b = (toyc.parse(text.format(result), language="c") for result in ("g", "1"))
    assert toyc.check(a, b).proof.status != "proved"
    assert "return 1" not in toyc.optimize(a, check=False).text


def test_a_function_that_was_cut_into_regions_keeps_its_initialisers(tmp_path):
    text = "int main(void) { int a[4] = {0}; a[1] = 7; int x = a[1]; return x + a[2]; }"
    result = toyc.optimize(toyc.parse(text, language="c"), "small-regions,ranges")
    assert compiled(result.text, tmp_path / "result")([])[:3] == ("", 7, False)
