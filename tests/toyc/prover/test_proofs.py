"""What is proved, what never is, and what the user is told.

`pytest -n auto -k no_mutant --mutants 10000` is the full run of the mutants.
"""

import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest

import toyc
from passes.driver import levels as pipeline
from passes.ir.expressions import Var
from passes.transforms.framework import transform
from passes.transforms.loops import closed_forms
from tests.support import (
    ENVIRONMENT,
    PROGRAMS,
    ROOT,
    WRONG,
    campaign,
    cli,
    long,
    needs_posix,
    parse,
)
from tests.toyc.prover.mutants import false_proofs
from toyc.kernel.equivalence.runs import Runs
from toyc.prover import attempts as validation
from toyc.prover import steps
from toyc.prover.search import modules as prover
from toyc.support.plugin_files import transforms_of

HEAD = "proc f(val n, a, b, res s) is "
COUNT = "i := 0; while i < n do ({}; i := i+1)"
BY_HAND = {
    "code motion": (COUNT.format("s := s*3 + a*b"), "t := a*b; " + COUNT.format("s := s*3 + t")),
    "a trap moved under a guard": (
        COUNT.format("s := s*3 + a/b"),
        f"if n > 0 then (t := a/b; {COUNT.format('s := s*3 + t')})",
    ),
    "strength reduction": (COUNT.format("print i*a"), COUNT.format("print t; t := t + a")),
    "squares by sums": (COUNT.format("print i*i"), COUNT.format("print q; q := q + 2*i + 1")),
    "a loop turned round": (
        "while n > 0 do (s := s*3 + n; n := n-1)",
        "if n > 0 then repeat s := s*3 + n; n := n-1 until n <= 0",
    ),
    "counted down": (COUNT.format("s := s*3 + a"), "while n > 0 do (s := s*3 + a; n := n-1)"),
    "summed backwards": (COUNT.format("s := s + i"), "while n > 0 do (n := n-1; s := s + n)"),
    "a product": (COUNT.format("s := s + a"), "if n > 0 then s := n*a"),
    "a triangle": (
        COUNT.format("s := s + i"),
        "if n > 0 then if n mod 2 = 0 then s := n/2*(n-1) else s := (n-1)/2*n",
    ),
    "a cell in a variable": (
        f"p := new(1); {COUNT.format('p[0] := p[0]*3 + i')}; s := p[0]",
        COUNT.format("s := s*3 + i"),
    ),
    "a test replaced": (
        "while i < 100 do (print 4*i; i := i+1)",
        "while t < 400 do (print t; t := t+4)",
    ),
}
DIFFERENT = {
    "two equalities": ("if a = 100 and b = 200 then s := 1", "s := 0"),
    "a clock": (
        "s := n; if a = 59 and b = 59 then (s := s + 1; if s = 24 then s := 0)",
        "s := n; if a = 59 and b = 59 then s := s + 1",
    ),
    "a leap year": (
        "if n > 1582 and n mod 4 = 0 and (n mod 100 != 0 or n mod 400 = 0) then s := 1",
        "if n > 1582 and n mod 4 = 0 and n mod 100 != 0 then s := 1",
    ),
    "a lost loop": ("while n != 0 do n := n / 2 + n mod 2", "skip"),
    "a long loop": (
        "if n > 0 then while i < 100000 do (s := s+n; i := i+1)",
        "if n > 0 then s := 99999*n",
    ),
    "a sum that wraps late": (
        COUNT.format("s := (s + i) mod 1000000007"),
        COUNT.format("s := s + i"),
    ),
    "a fixed array": (
        f"if n > 0 then (p := new(n); {COUNT.format('p[i] := i')})",
        f"if n > 0 then (p := new(100000); {COUNT.format('p[i] := i')})",
    ),
}


def check(a, b, **options):
    return toyc.check(parse(HEAD + a), parse(HEAD + b), **options)


@pytest.mark.parametrize("name", BY_HAND)
def test_a_hand_optimisation_is_proved_in_either_order(name):
    for pair in (BY_HAND[name], BY_HAND[name][::-1]):
        verdict = check(*pair, runs=100)
        assert (verdict.status, verdict.proof.status) == ("same", "proved")


@pytest.mark.parametrize("name", DIFFERENT)
@campaign
def test_a_hard_pair_is_refuted_in_either_order(name):
    one, other = (check(*DIFFERENT[name][::way]) for way in (1, -1))
    assert one.status == other.status == "mismatch"
    assert one.mismatch.inputs == other.mismatch.inputs
    assert one.proof.status == other.proof.status == "unproved"


def test_without_a_proof_a_closed_form_is_no_mismatch():
    for pair in (BY_HAND["a product"], BY_HAND["a product"][::-1]):
        verdict = check(*pair, prove=False)
        assert (verdict.status, verdict.proof.status) == ("same", "skipped")
        assert verdict.limited


@pytest.mark.parametrize("path", sorted(PROGRAMS.rglob("*.*")), ids=lambda path: path.name)
def test_each_example_is_proved(path):
    assert toyc.optimize(toyc.load(path), runs=1).verdict.proof.unproved == []


@campaign
def test_nearly_all_random_programs_are_proved():
    fuzzing = toyc.fuzz(count=60, languages=["while", "bril"])
    assert not list(fuzzing)
    assert len(fuzzing.unproved) <= 3


@campaign
@pytest.mark.parametrize("part", range(4))
def test_no_mutant_is_proved(part, pytestconfig):
    fooled, reasons = false_proofs(pytestconfig.getoption("mutants") // 4, count(part * 10**6))
    assert fooled == []
    assert any("trap" in reason for reason in reasons)


@campaign
@pytest.mark.parametrize("name", transforms_of([WRONG]))
def test_a_wrong_pass_is_never_proved(name):
    wrong = toyc.Pipeline(name, plugins=[WRONG])
    finding = next(toyc.fuzz(wrong, count=500, prove=False))
    program = toyc.parse(finding.text, language=finding.language)
    assert [gap.step for gap in toyc.optimize(program, wrong).verdict.proof.unproved] == [name]


@pytest.fixture
def stale_plans(monkeypatch):
    """As if made from stale liveness, a closed form loses a variable that is still read."""

    def spoilt(plans):
        for plan in plans:
            plan.finals.pop(Var("s"), None)
        return plans

    monkeypatch.setattr(closed_forms, "_independent", spoilt)


@pytest.mark.parametrize("name", ["two_counted_loops.bril", "two_counted_loops_guarded.w"])
def test_a_fault_put_back_is_not_proved_but_refuted(stale_plans, write, name):
    text = (PROGRAMS / "regressions" / name).read_text("utf-8").replace("ARGS", "was")
    verdict = toyc.optimize(toyc.load(write(name, text))).verdict
    assert verdict.proof.unproved[0].step == verdict.mismatch.culprit == "induction"


@pytest.mark.parametrize("largest", [0, 400])
def test_insisting_leaves_out_what_is_not_proved(stale_plans, monkeypatch, write, largest):
    monkeypatch.setattr(steps, "LARGEST_STEP_BY_STEP", largest)
    done = cli("-O", "--prove", PROGRAMS / "regressions" / "two_counted_loops.w")
    assert (done.status, cli("run", write("out.w", done.out)).out) == (0, "10100 200\n")
    assert "left out a step of `induction` in main" in done.err
    assert "proof: the same for all inputs" in done.err


#: The same, by a law that the kernel does not know: four neighbours have the factor 8.
EVEN, ZERO = "print n*(n+1)*(n+2)*(n+3) mod 8 + 0", "print 0 + 0*n"


def test_what_is_not_proved_is_said_and_fails_on_request(write):
    a, b = write("a.w", EVEN), write("b.w", ZERO)
    done = cli("check", a, b, "--runs", 50)
    assert done.status == 0
    assert "not proved\n  in main, line 1: could not show that both print the same" in done.out
    assert cli("check", a, b, "--prove", "--runs", 50).status == 4
    assert cli("check", a, b, "--json", "--no-prove").json["proof"]["status"] == "skipped"


@needs_posix
def test_insisting_writes_nothing_that_a_stranger_leaves_unproved(write):
    options = [write("a.w", EVEN), "--external", "sed 's/mod 8/* 0/'"]
    (gap,) = cli(*options, "--json").json["check"]["proof"]["unproved"]
    assert (gap["pass"][:8], gap["function"], gap["line"]) == ("external", "main", 1)
    done = cli(*options, "--prove", "-o", "out.w")
    assert (done.status, done.out, Path("out.w").exists()) == (4, "", False)
    assert cli(*options, "--prove", "--json").json["program"] is None
    assert (cli("test", *options).status, cli("test", *options, "--prove").status) == (0, 1)
    assert "unproved" in cli("compare", *options).out


def test_a_users_pass_is_proved_without_hints():
    plugin = toyc.Pipeline("identities", plugins=[ROOT / "docs" / "examples" / "identities.py"])
    proof = toyc.optimize(parse(COUNT.format("print a*i - a*i")), plugin).verdict.proof
    assert (proof.status, proof.steps) == ("proved", 2)


def test_a_run_that_contradicts_a_proof_is_reported(monkeypatch):
    monkeypatch.setattr(Runs, "all_equal", lambda *_: True)
    verdict = check("print 1", "print 2")
    assert (verdict.status, verdict.proof.status) == ("mismatch", "unproved")
    assert "fault in toyc's prover" in str(verdict)


def test_a_large_program_is_proved_on_request(monkeypatch, write):
    monkeypatch.setattr(validation, "LARGEST_PROVED", 1)
    source = write("a.w", "x := 1+1; print x")
    assert "proof: skipped, as the program is large; --prove tries it" in cli("-O", source).err
    assert "proof: the same" in cli("-O", "--prove", source).err


def test_the_invariants_are_shown_in_the_notation_of_the_source(write):
    a, b = (write(n, HEAD + text) for n, text in zip(["a.w", "b.w"], BY_HAND["strength reduction"]))
    assert "a.w:1: i' = i, t' = a*i" in cli("check", a, b, "--explain").out


@long
def test_the_fuzzer_counts_and_reduces_what_is_not_proved(monkeypatch, write):
    @transform("clever")
    def clever(function, context):
        function.replace({i: [i.clone()] for i in function.instructions()})

    def refuse_prints(runs):
        raise runs.failure("prints are beyond me")

    monkeypatch.setitem(pipeline.TRANSFORMS, "clever", clever)
    monkeypatch.setattr(Runs, "_together", refuse_prints)
    options = ["fuzz", "--passes", "clever", "--count", 4, "--json", "--max-findings", 1]
    assert cli(*options).json["unproved"] > 0
    (finding,) = cli(*options, "--prove").json["findings"]
    assert (finding["description"], finding["statements"]) == (
        "was not proved: prints are beyond me",
        1,
    )


@pytest.mark.parametrize("name", ["gcd.w", "bubble_sort.w"])
def test_a_plain_proof_does_not_load_the_solver(name):
    path = str(PROGRAMS / name)
    code = f"import sys, toyc; toyc.optimize(toyc.load({path!r})); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code], env=ENVIRONMENT, capture_output=True, text=True
    )
    assert "toyc.kernel.equivalence.certificate_checker" in done.stdout.split()
    assert "z3" not in done.stdout.split()


def test_a_function_is_proved_region_by_region(monkeypatch):
    monkeypatch.setattr(prover, "HUGE", 0)
    text = "".join(f"while i{n} < n do (print a*b; i{n} := i{n} + 1);" for n in range(6))
    result = toyc.optimize(toyc.parse(text), "small-regions,rotate,pre,value-numbering")
    assert "regions" in result.log.budgets[0].text and result.log.changes["pre"]
    assert result.verdict.proof.status == "proved"


def test_a_wrong_pass_is_not_proved_between_borders(write):
    wrong = toyc.Pipeline("small-regions,flatten,delete-dead-division", plugins=[WRONG])
    text = "".join(f"if n > {n} then print a*b + {n};" for n in range(9)) + "x := 1/a; x := 0"
    verdict = toyc.optimize(toyc.parse(text), wrong).verdict
    assert [gap.step for gap in verdict.proof.unproved] == ["delete-dead-division"]


@pytest.mark.parametrize(
    "rest",
    ["for (int i = 0; i < n; i++) t[i] = i;", "int *p = malloc(16); free(p);", "t[n & 3]++;"],
)
def test_a_variable_that_scanf_has_read_is_known_apart_from_other_objects(rest):
    text = f"""#include <stdio.h>
    #include <stdlib.h>
    int t[400];
    int main(void) {{ int n; scanf("%d", &n); {rest} printf("%d", n + t[3]); }}"""
    assert toyc.optimize(toyc.parse(text, language="c")).verdict.proof.status == "proved"
