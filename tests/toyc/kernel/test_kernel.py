"""The kernel on its own: it accepts no certificate for a false claim, however it was come by."""

import math
import random

import pytest

from passes.ir.expressions import Var
from tests.support import parse
from tests.toyc.kernel.forgery import forgeries
from toyc.kernel.equivalence import certificate_checker as checker
from toyc.kernel.equivalence.admission import parts_of
from toyc.kernel.equivalence.certificate import (
    Advance,
    Arrive,
    Certificate,
    Contract,
    Cut,
    FunctionProof,
    Learn,
    Together,
    Unproved,
)
from toyc.kernel.equivalence.claim import Claim
from toyc.kernel.equivalence.knowledge import SOLVE, Knowledge
from toyc.kernel.equivalence.runs import Runs
from toyc.prover.search.modules import Prover

HEAD = "proc f(val n, a, b, res s) is "
#: A source, a right result, and edits that each make the result wrong.
CASES = {
    "strength reduction": (
        HEAD + "i := 0; while i < n do (s := s*3 + i*a; print s; i := i+1)",
        HEAD + "i := 0; t := 0; while i < n do (s := s*3 + t; print s; t := t + a; i := i+1)",
        [("t := 0", "t := 1"), ("t + a", "t + b"), ("i < n", "i <= n"), ("print s", "print t")],
    ),
    "closed form": (
        HEAD + "i := 0; while i < n do (s := s + a; i := i+1)",
        HEAD + "if n > 0 then s := n*a",
        [("n > 0", "n > 1"), ("n > 0", "n != 0"), ("n*a", "n*b"), ("n*a", "n*a/1 + 0/b")],
    ),
    "heap": (
        HEAD + "p := new(2); q := new(2); p[0] := a; q[0] := b; print 1/n; s := p[0]",
        HEAD + "print 1/n; s := a",
        [("s := a", "s := b"), ("1/n", "1/b"), ("1/n", "1")],
    ),
    "calls": (
        "@f(x: int): int { print x; y: int = add x x; ret y; }"
        "@main(a: int, b: int) { c: int = call @f a; print c; }",
        "@main(a: int, b: int) { print a; c: int = add a a; print c; }",
        [("add a a", "add a b"), ("print a;", "nop;"), ("print a;", "print b;")],
    ),
}


def certified(source, result):
    claim = Claim(parse(source).module, parse(result).module, math.inf)
    prover = Prover(claim, None)
    prover.prove()
    return claim, prover.certificate


def with_result(claim, text):
    return Claim(claim.modules[0], parse(text).module, 200_000)


@pytest.mark.parametrize("name", CASES)
def test_a_forged_certificate_proves_no_wrong_result(name):
    source, result, edits = CASES[name]
    claim, certificate = certified(source, result)
    checker.check(with_result(claim, result), certificate)
    for old, new in edits:
        wrong = with_result(claim, result.replace(old, new))
        for _, forged in forgeries(certificate, claim, random.Random(new)):
            wrong.budget = 200_000
            with pytest.raises(Unproved):
                checker.check(wrong, forged)


def test_a_proof_needs_all_its_parts():
    source, result, _ = CASES["closed form"]
    for spoil in (
        lambda cut: setattr(cut, "variant", None),
        lambda cut: cut.facts.clear(),
        lambda cut: cut.moves.clear(),
    ):
        claim, certificate = certified(source, result)
        for cut in parts_of(certificate.proofs["main"].moves)[1]:
            spoil(cut)
        with pytest.raises(Unproved):
            checker.check(claim, certificate)


class ByHand:
    """Builds a certificate for `main` from moves, with no search."""

    def __init__(self, source, result):
        self.claim = Claim(parse(source).module, parse(result).module, 100_000)
        functions = self.claim.modules[0].functions
        self.contracts = {n: Contract(tuple(range(len(f.params)))) for n, f in functions.items()}
        self.claim.contracts = self.contracts

    def cut_after(self, moves):
        known = Knowledge(self.claim.terms, self.claim.arithmetic, SOLVE)
        runs = Runs(self.claim, {}, self.claim.start("main", {}), known)
        for move in moves:
            runs.make(move)
        return Cut(tuple(runs.sides), [])

    def reason(self, moves, **others):
        proofs = {name: FunctionProof(m, SOLVE) for name, m in {"main": moves, **others}.items()}
        with pytest.raises(Unproved) as refusal:
            checker.check(self.claim, Certificate(self.contracts, proofs))
        return refusal.value.reason


def test_a_cut_cannot_stand_on_itself():
    proof = ByHand("print 1", "print 2")
    cut = proof.cut_after([])
    cut.moves = [Arrive(cut, {})]
    assert "loop ends" in proof.reason([Arrive(cut, {})])


@pytest.mark.parametrize("variant", [None, "zero"])
def test_an_endless_loop_is_not_the_same_as_none(variant):
    proof = ByHand("L: goto L", "skip")
    start = [Advance(0), Advance(0), Advance(0)]
    cut = proof.cut_after(start)
    cut.moves, cut.variant = (
        [Advance(0), Advance(0), Arrive(cut, {})],
        variant and proof.claim.terms.zero,
    )
    assert "loop ends" in proof.reason([*start, Arrive(cut, {})])


def test_a_trap_cannot_be_put_off_for_ever():
    proof = ByHand("x := 1/n; L: goto L", "x := n; L: goto L")
    start = [Advance(0), Advance(0), Advance(0), Advance(1), Advance(1), Advance(1)]
    cut = proof.cut_after(start)
    cut.moves = [Advance(0), Advance(0), Advance(1), Advance(1), Arrive(cut, {})]
    assert "loop ends" in proof.reason([*start, Arrive(cut, {})])


def test_a_function_that_has_become_endless_is_not_taken_for_quiet():
    main = "@main { call @f; }"
    proof = ByHand("@f { }" + main, "@f { call @f; }" + main)
    together = [Advance(0), Advance(1), Together(), Advance(0), Advance(1)]
    assert "no partner" in proof.reason(
        together, f=[Advance(0), Advance(1), Advance(1), Advance(1)]
    )


def test_a_call_that_is_assumed_must_be_proved():
    main = "@main { call @f; }"
    proof = ByHand("@f { print; }" + main, "@f { }" + main)
    assert "no proof" in proof.reason([Advance(0), Advance(1), Together(), Advance(0), Advance(1)])
    assert "has changed" in proof.reason(None)


def test_a_leak_cannot_be_hidden_by_forgetting_the_heap():
    text = "@main {{ n: int = const 1; p: ptr<int> = alloc n; {} }}"
    proof = ByHand(text.format(""), text.format("q: ptr<int> = alloc n;"))
    start = [Advance(0), Advance(1)]
    cut = proof.cut_after(start)
    for side in cut.sides:
        side.values = {s: v for s, v in side.values.items() if "blocks" not in str(s)}
    assert "says nothing" in proof.reason([*start, Arrive(cut, {})])


def test_main_keeps_its_parameters():
    proof = ByHand("@main(a: int) { print a; }", "@main(a: int) { a: int = const 0; print a; }")

    literal = proof.claim.modules[1].main.entry.body[0].value
    proof.contracts["main"] = Contract((0,), {0: literal})
    assert "have changed" in proof.reason(
        [Advance(0), Advance(1), Together(), Advance(0), Advance(1)]
    )


def test_an_operand_cannot_be_called_unassigned():
    for text in ("print {}", "@main {{ x: int = const {}; print x; }}"):
        proof, start = ByHand(text.format(1), text.format(2)), [Advance(0), Advance(1)]
        cut, terms = proof.cut_after(start), proof.claim.terms
        cut.sides[1].values["operand", 0] = terms.one
        cut.sides[1].assigned["operand", 0] = terms.false
        cut.moves = [Together(), Advance(0), Advance(1)]
        assert "can be unassigned" in proof.reason([*start, Arrive(cut, {})])


def test_a_witness_cannot_rebind_an_input():
    proof = ByHand("proc f(val x, res x) is x := x + 1", "proc f(val x) is skip")
    start, x, terms = [Advance(0), Advance(1)], proof.claim.input(Var("x")), proof.claim.terms
    cut = proof.cut_after(start)
    cut.sides[0].values, cut.sides[1].values = {("operand", 0): x}, {}
    assert "rebound" in proof.reason([*start, Arrive(cut, {x: terms.add(x, terms.one)})])


def test_a_term_cannot_say_where_it_points():
    """A lie about that would make the test `p = null` fold."""
    text = "p := new(1); q := new(1); if n > 0 then q[0] := p; print 0; p := q[0]; {}"
    proof = ByHand(text.format("if p = null then print 1"), text.format("skip"))
    with pytest.raises(ValueError):
        proof.claim.terms.symbol("nowhere", "address")
    nowhere = proof.claim.terms.node("symbol", (), "address", "nowhere")
    absurd = Learn(proof.claim.terms.equal(nowhere, nowhere))
    cut = proof.cut_after([])
    cut.sides[0].values[Var("p")] = nowhere
    assert "points nowhere" in proof.reason([absurd, Arrive(cut, {})])


def test_the_kernel_keeps_nothing_that_the_search_can_change():
    claim, certificate = certified("print a + 1", "print 1 + a")
    wrong = with_result(claim, "print a + 2")
    wrong.terms.add = lambda a, b, times=1: a
    with pytest.raises(Unproved):
        checker.check(wrong, certificate)
