"""Attempts to get a false "holds": random programs, forged invariants, and planted faults."""

import random
from contextlib import suppress

import pytest
import z3

import toyc
from passes.ir.annotations import LENGTH
from passes.ir.expressions import FALSE, ONE, ZERO, Const, Op
from passes.ir.operators import DIV, EQ, GE, LE, LOAD, NEW
from passes.ir.types import INT, REF
from tests.support import campaign
from tests.toyc.languages.c.gcc import compiled, needs_gcc
from toyc.kernel.equivalence.certificate import Unproved
from toyc.kernel.safety import conditions, formulas, integers
from toyc.kernel.safety import invariant_checker as checker
from toyc.kernel.safety.conditions import Invariant, VerificationConditions
from toyc.verifier.failing_runs import Runner
from toyc.verifier.one_entry import subject_of
from toyc.workbench.random_programs.c import random_c
from toyc.workbench.verifier_fuzzer import VerifyingCampaign, refuted_proofs

#: A run fails a check of each.
FAULTY = {
    "counter": "i := 0; while i < n do i := i + 1; assert i < 3",
    "wrapping": "x := 9223372036854775807; x := x + 1; assert x > 0",
    "wrapped product": "x := 4294967296; y := x * x; assert y * y = 1 or y != 0",
    "least by -1": "x := -9223372036854775807 - 1; assert x / (0 - 1) > 0",
    "rounding": "x := -7; assert x / 2 = -4 or x mod 2 = 1",
    "alias": "p := new(1); q := p; i := 0; while i < 2 do (q[0] := 1; i := i + 1); assert p[0] = 0",
    "moving pointer": "p := new(1); q := new(1); r := q; i := 0;"
    "while i < 2 do (r[0] := 1; r := p; i := i + 1); assert p[0] = 0",
    "fresh object": "p := new(1); p[0] := 1; q := new(1); assert q[0] = 1",
    "objects of a loop": "p := new(1); q := p; i := 0;"
    "while i < 2 do (q := p; p := new(1); i := i + 1); assert p = q",
    "reference in a cell": "p := new(2); p[x] := p; print p[0] + 1",
    "address": "x := 0; p := &x; while x < 3 do *p := x + 1; assert x = 0",
    "two ways in": "x := 0; if n > 0 then goto B;"
    "A: x := x + 1; B: x := x + 2; if x < 9 then goto A; assert x != 11",
    "two heads": "i := 0; if n > 0 then goto L; while i < 3 do (assert i < 2; L: i := i + 1)",
    "result in a loop": "proc f(val a, res b) is b := a + 1 end;"
    "x := 0; while x < 3 do call f(x, x); assert x = 0",
    "recursion": "proc f(val a, res b) is if a > 0 then call f(a - 1, b) else b := 6 / a end;"
    "call f(2, x)",
    "recursive store": "proc f(val p, a) is if a > 0 then call f(p, a - 1) else p[0] := 1 end;"
    "q := new(1); call f(q, 1); assert q[0] = 0",
    "global": "fun f() { g := g + 1; return 0 } g := 0; while g < 2 do x := f(); assert g = 0",
    "open function": "p := new(1); x := f(p); assert p[0] = 0",
    "skipped operand": "if x = 0 or 1 / x > 5 then assert x != 0",
    "input": "read x; read y; assert x = y",
    "assertion": "x := 1; //@ assert x = 2;",
    "annotation": "i := 0; //@ loop invariant false;\nwhile i < 2 do i := i + 1; assert i = 0",
}


def prepared(text):
    program = toyc.parse(text).to_verify()
    runner = Runner(program, unbounded=False)
    runner.try_seeded_inputs()
    return subject_of(program, unbounded=False), runner


def forged(choose, variables):
    x, y = (choose.choice([*variables, ZERO]) for _ in "xy")
    if x.type is REF:
        x = choose.choice([Op(LOAD, x, ZERO, type=INT), Op(LENGTH, x)])
    y = y if y.type is INT else Const(choose.randint(0, 3))
    odd = [FALSE, x, Op(EQ, Op(DIV, ONE, ZERO), y), Op(EQ, Op(NEW, Const(-1)), Op(NEW, ONE))]
    tests = [Op(order, x, y) for order in (EQ, LE, GE)] if x.type is INT else []
    return Invariant(choose.choice([*tests, *tests, *odd]), choose.random() < 0.5)


def false_theorems(text, attempts=12):
    (subject, runner), choose = prepared(text), random.Random(text)
    walked = VerificationConditions(subject, z3.Context())
    assert runner.failures
    for number in range(attempts if walked.cuts else 1):
        invariants = {
            place: [forged(choose, [*cut.slots]) for _ in range(number % 3)]
            for place, cut in walked.cuts.items()
        }
        with suppress(Unproved):
            theorem = checker.certify(subject, invariants, runner.failures, runner.failures)
            yield from theorem.holding | theorem.unreached


@pytest.mark.parametrize("name", FAULTY)
def test_no_invariant_proves_what_a_run_fails(name):
    assert not list(false_theorems(FAULTY[name]))
    assert not refuted_proofs(toyc.parse(FAULTY[name]), "wrapping")


PLANTED = {
    "a loop changes nothing": (
        conditions.VerificationConditions,
        "forget_changes",
        lambda *_: None,
    ),
    "nothing wraps": (integers.Integers, "wrapped", lambda _, exact: exact),
    "no call changes the heap": (conditions, "changed_by_a_call", lambda *_: set()),
    "each formula is true": (formulas.Formulas, "is_so", lambda own, *_: own._symbols.truth(True)),
    "a product is its first factor": (integers.Integers, "product", lambda _, a, b: a),
}


@pytest.mark.parametrize("fault", PLANTED)
def test_runs_refute_a_kernel_with_a_planted_fault(fault, monkeypatch):
    monkeypatch.setattr(*PLANTED[fault])
    assert any(refuted_proofs(toyc.parse(text), "wrapping") for text in FAULTY.values())


@campaign
def test_the_fuzzer_finds_and_reduces_a_planted_fault(monkeypatch):
    monkeypatch.setattr(*PLANTED["a loop changes nothing"])
    fuzzer = VerifyingCampaign(["while"])
    seed, probe = next((n, p) for n in range(2, 60, 4) if (p := fuzzer.probe(n)).kind)
    assert fuzzer.reduced(seed, probe.fault).statements < 12


def test_only_the_kernel_makes_a_theorem_and_only_of_the_programs_checks():
    (subject, _), (_, other) = prepared("print 1"), prepared("assert x > 0")
    with pytest.raises(TypeError):
        checker.SafetyTheorem()
    with pytest.raises(Unproved):
        checker.certify(subject, {}, other.failures)


def test_nothing_holds_that_the_kernel_has_not_certified(monkeypatch):
    def refuse(*_):
        raise Unproved("no")

    monkeypatch.setattr("toyc.verifier.search.certify", refuse)
    assert toyc.verify(toyc.parse("assert x = x")).status == "unknown"


@pytest.mark.parametrize(
    "seed", [1, 2, 4, *(pytest.param(seed, marks=campaign) for seed in (3, *range(5, 24)))]
)
def test_no_run_refutes_a_proof_of_a_random_program(seed):
    assert not VerifyingCampaign(["while", "bril", "tac", "c"]).probe(seed).kind


@needs_gcc
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=campaign) for seed in range(1, 12))]
)
def test_no_line_that_holds_has_an_error_under_gcc(seed, tmp_path):
    text = random_c(seed, 5)
    checks = toyc.verify(toyc.parse(text, language="c")).checks
    open_lines = {None, *(check.line for check in checks if check.status != "holds")}
    run = compiled(text, tmp_path / "a")
    for numbers in [0, 1], [-1, 40], [7, 3], [2**31 - 1, 2], [-128, 127]:
        outcome = run(numbers)
        assert outcome.line in open_lines and (open_lines - {None} or not outcome.has_an_error)
