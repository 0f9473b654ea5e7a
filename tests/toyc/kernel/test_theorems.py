"""Only the kernel's theorem makes a verdict say "proved". A fault of the search costs a proof."""

import math

import pytest

import toyc
from tests.support import ROOT, cli, parse
from toyc.kernel.equivalence import certificate_checker as checker
from toyc.kernel.equivalence.certificate import (
    Arrive,
    Certificate,
    Contract,
    Cut,
    FunctionProof,
    Learn,
    Unproved,
)
from toyc.kernel.equivalence.claim import Claim
from toyc.kernel.equivalence.knowledge import SOLVE
from toyc.kernel.equivalence.memory import Region
from toyc.kernel.equivalence.terms import ADDRESS, BOOL, FLOAT, TOKEN
from toyc.kernel.equivalence.theorem import OneOutputAtATime, Theorem, establishes
from toyc.prover.search import fixpoint
from toyc.prover.search.modules import Prover


def theorem_of(a, b):
    return Prover(Claim(a, b, math.inf), None).prove()


def test_nothing_outside_the_kernel_makes_a_theorem():
    with pytest.raises(TypeError):
        Theorem()
    users = [p for p in (ROOT / "toyc").rglob("*.py") if " _theorem" in p.read_text("utf-8")]
    assert {path.parent.name for path in users} == {"equivalence"}
    assert toyc.Proof(steps=3).status == "unproved"


def test_the_rules_take_only_theorems_that_fit():
    a, b, c = (parse(text).module for text in ("print x+x", "print 2*x", "print x*2"))
    first, second = theorem_of(a, b), theorem_of(b, c)
    assert establishes(first.then(second).converse(), c, a, first.specification)
    assert not establishes(first, a, c, first.specification)
    with pytest.raises(Unproved):
        second.then(first)
    with pytest.raises(Unproved):
        OneOutputAtATime(a, c).combined([])
    excused = theorem_of(parse("print x+x").with_traps("undefined").module, b)
    assert not establishes(excused, excused.source, b, first.specification)
    with pytest.raises(Unproved):
        excused.converse()


def test_a_search_that_returns_another_theorem_is_not_believed(monkeypatch, faults_of_the_search):
    other = parse("print 1").module
    theorem = theorem_of(other, other)
    monkeypatch.setattr(Prover, "prove", lambda self: theorem)
    assert toyc.check(parse("print x"), parse("print x+0"), runs=5).proof.status == "unproved"
    faults_of_the_search.clear()


def test_a_fault_of_the_search_costs_only_the_proof(monkeypatch, write, faults_of_the_search):
    monkeypatch.setattr(fixpoint, "explore", lambda *args: max([]))
    done = cli("-O", write("a.w", "print 1+1"))
    assert done.status == 0 and "print 2" in done.out
    assert "not proved" in done.err and "a fault in toyc" in done.err
    assert "a fault in toyc" in cli("check", "a.w", "a.w").out
    monkeypatch.setattr("toyc.workbench.fuzzer.REDUCING", 0.1)
    assert "the search failed with ValueError" in next(toyc.fuzz(count=1, seed=1)).description
    faults_of_the_search.clear()


@pytest.mark.parametrize("sort", [BOOL, FLOAT])
def test_a_while_cell_holds_only_integers_and_references(sort):
    """Otherwise three references would become three different Booleans."""
    claim = Claim(parse("print 1").module, parse("print 2").module, math.inf)
    claim.contracts = contracts = {"main": Contract(())}
    terms = claim.terms
    values = [terms.symbol(number, sort) for number in range(3)]
    blocks = [terms.block(terms.symbol("t", TOKEN), Region(f"r{n}", "ref")) for n in range(3)]
    back = [terms.content(terms.holding(value, True), ADDRESS, True) for value in values]
    facts = [terms.negation(terms.equal(back[i], back[j])) for i in range(3) for j in range(i)]
    cut = Cut(tuple(claim.start("main", {})), facts, [Learn(terms.false)])
    held = [terms.content(terms.holding(block, True), sort, True) for block in blocks]
    proof = FunctionProof([Arrive(cut, dict(zip(values, held)))], SOLVE)
    with pytest.raises(Unproved, match="ill formed"):
        checker.check(claim, Certificate(contracts, {"main": proof}))


@pytest.mark.parametrize(
    ("get", "before", "between"),
    [
        ("p[0]", "", "p[0] = 7;"),
        ("p[0][0]", "q = new(1); p[0] = q;", "q[0] = 7;"),
    ],
)
def test_a_dropped_result_depends_on_all_that_a_dropped_pointer_reaches(get, before, between):
    main = f"p = new(1); {before} u = get(p); {between} v = get(p); return v - u;"
    source = parse(f"fun get(p) {{ return {get}; }} fun main() {{ var p, q, u, v; {main} }}")
    result = parse("fun get() { } fun main() { return 0; }")
    with pytest.raises(Unproved):
        theorem_of(source.with_traps("undefined").module, result.module)
