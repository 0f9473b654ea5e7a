"""The kernel on its own: it accepts no certificate for a false claim, however it was come by."""

import math
import random

import pytest

from tests.support import parse
from toyc.checking.proof.kernel import checker
from toyc.checking.proof.kernel.certificate import (
    Arrive,
    Certificate,
    Contract,
    Cut,
    Enter,
    FunctionProof,
    Learn,
    Split,
    Step,
    Together,
    Unproved,
)
from toyc.checking.proof.kernel.claim import Claim
from toyc.checking.proof.kernel.knowledge import SOLVE, Knowledge
from toyc.checking.proof.kernel.runs import Runs
from toyc.checking.proof.search.prover import Prover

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
    return claim, Prover(claim, "", is_related=False).prove()


def with_result(claim, text):
    """The same table of terms, so that the certificate still makes sense."""
    other = Claim(claim.modules[0], parse(text).module, 200_000)
    other.terms, other.arithmetic = claim.terms, claim.arithmetic
    return other


def parts_of(certificate):
    lists, cuts = [proof.moves for proof in certificate.proofs.values()], []
    for moves in lists:
        if moves and isinstance(moves[-1], Split):
            lists += moves[-1][1:]
        elif moves and isinstance(moves[-1], Arrive) and moves[-1].cut not in cuts:
            cuts.append(moves[-1].cut)
            lists.append(moves[-1].cut.moves)
    return lists, cuts


def damage(certificate, terms, choose):
    lists, cuts = parts_of(certificate)
    moves = choose.choice(lists)
    known = [v for cut in cuts for side in cut.sides for v in side.values.values()]
    term = choose.choice([terms.zero, terms.one, terms.true, terms.false, *known])
    position, cut = choose.randint(0, len(moves)), choose.choice(cuts or [None])
    match choose.randrange(8 if cut else 3):
        case 0:
            del moves[position : position + choose.choice([1, 99])]
        case 1:
            moves.insert(position, choose.choice([Step(0), Step(1), Together(), Enter(0, True)]))
        case 2:
            moves.insert(position, Learn(terms.false if term.sort != "bool" else term))
        case 3:
            values = choose.choice(cut.sides).values
            values[choose.choice(list(values))] = term
        case 4:
            values = choose.choice(cut.sides).values
            del values[choose.choice(list(values))]
        case 5:
            cut.facts.append(choose.choice([terms.false, term]))
        case 6:
            moves[position:] = [Arrive(cut, {})]
        case 7 if moves and isinstance(moves[-1], Arrive):
            moves[-1].witnesses[choose.choice([*moves[-1].witnesses, term])] = term


@pytest.mark.parametrize("name", CASES)
def test_a_damaged_certificate_proves_no_wrong_result(name):
    source, result, edits = CASES[name]
    choose = random.Random(name)
    for _ in range(12):
        claim, certificate = certified(source, result)
        checker.check(with_result(claim, result), certificate)
        for _ in range(8):
            for old, new in edits:
                with pytest.raises(Unproved):
                    checker.check(with_result(claim, result.replace(old, new)), certificate)
            damage(certificate, claim.terms, choose)


def test_a_proof_needs_all_its_parts():
    source, result, _ = CASES["closed form"]
    for spoil in (
        lambda cut: setattr(cut, "variant", None),
        lambda cut: cut.facts.clear(),
        lambda cut: cut.moves.clear(),
    ):
        claim, certificate = certified(source, result)
        for cut in parts_of(certificate)[1]:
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
    start = [Step(0), Step(0), Step(0)]
    cut = proof.cut_after(start)
    cut.moves, cut.variant = [Step(0), Step(0), Arrive(cut, {})], variant and proof.claim.terms.zero
    assert "loop ends" in proof.reason([*start, Arrive(cut, {})])


def test_a_trap_cannot_be_put_off_for_ever():
    proof = ByHand("x := 1/n; L: goto L", "x := n; L: goto L")
    start = [Step(0), Step(0), Step(0), Step(1), Step(1), Step(1)]
    cut = proof.cut_after(start)
    cut.moves = [Step(0), Step(0), Step(1), Step(1), Arrive(cut, {})]
    assert "loop ends" in proof.reason([*start, Arrive(cut, {})])


def test_a_function_that_has_become_endless_is_not_taken_for_quiet():
    main = "@main { call @f; }"
    proof = ByHand("@f { }" + main, "@f { call @f; }" + main)
    together = [Step(0), Step(1), Together(), Step(0), Step(1)]
    assert "no partner" in proof.reason(together, f=[Step(0), Step(1), Step(1), Step(1)])


def test_a_call_that_is_assumed_must_be_proved():
    main = "@main { call @f; }"
    proof = ByHand("@f { print; }" + main, "@f { }" + main)
    assert "no proof" in proof.reason([Step(0), Step(1), Together(), Step(0), Step(1)])
    assert "has changed" in proof.reason(None)


def test_a_leak_cannot_be_hidden_by_forgetting_the_heap():
    text = "@main {{ n: int = const 1; p: ptr<int> = alloc n; {} }}"
    proof = ByHand(text.format(""), text.format("q: ptr<int> = alloc n;"))
    start = [Step(0), Step(1)]
    cut = proof.cut_after(start)
    for side in cut.sides:
        side.values = {s: v for s, v in side.values.items() if "blocks" not in str(s)}
    assert "says nothing" in proof.reason([*start, Arrive(cut, {})])


def test_main_keeps_its_parameters():
    proof = ByHand("@main(a: int) { print a; }", "@main(a: int) { a: int = const 0; print a; }")

    literal = proof.claim.modules[1].main.entry.body[0].value
    proof.contracts["main"] = Contract((0,), {0: literal})
    assert "have changed" in proof.reason([Step(0), Step(1), Together(), Step(0), Step(1)])
