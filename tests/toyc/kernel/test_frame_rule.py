"""Shared code is passed over only where that is sound, whatever a pass says of its change."""

import math
import random

import pytest

import toyc
from passes.ir.expressions import Const
from passes.ir.instructions import Assign, Store
from passes.transforms.witness import Witness
from tests.support import parse
from tests.toyc.kernel.forgery import forgeries
from toyc.kernel.equivalence import certificate_checker as checker
from toyc.kernel.equivalence.admission import parts_of
from toyc.kernel.equivalence.certificate import PassOver, Unproved
from toyc.kernel.equivalence.claim import Claim
from toyc.prover.search.modules import Prover

FILLER = "; ".join(f"if s > {n} then s := s - n else s := s + {n}" for n in range(25))
#: The wrong result makes the first 7 an 8, which shows only in or after the filler.
PROGRAMS = {
    "read in shared code": "x := 7; {0}; if n > 3 then s := s + x; {0}",
    "carried through it": "x := 7; {0}; print x",
    "written on one path only": "x := 7; {0}; if n > 3 then x := 1; {0}; print x",
    "read first in a loop": "x := 7; {0}; while n > 0 do (print x; x := n; n := n-1); {0}",
    "in a cell": "p := new(1); p[0] := 7; {0}; if n > 3 then print p[0]; {0}",
    "in a cell, beside a shared store": "p := new(2); p[0] := 7; {0}; p[1] := 1; {0}; print p[0]",
    "in what decides a trap": "x := 7; {0}; assert x != n; {0}",
}


def with_another_first_value(module, number):
    result = module.copy()
    old = next(i for i in result.main.instructions() if Const(7) in i.operands)
    new = (
        Store(old.pointer, old.index, Const(number), old.origin)
        if isinstance(old, Store)
        else Assign(old.dest, Const(number), old.origin)
    )
    result.main.replace({old: [new]})
    return result


@pytest.fixture(params=PROGRAMS)
def source(request):
    return parse("proc f(val n, res s) is " + PROGRAMS[request.param].format(FILLER)).module


@pytest.mark.parametrize("witness", Witness)
def test_no_witness_proves_a_wrong_change(source, witness):
    claim = Claim(source, with_another_first_value(source, 8), 8_000)
    with pytest.raises(Unproved):
        Prover(claim, witness).prove()


def test_the_certificate_of_a_right_change_is_no_use_for_a_wrong_one(source):
    claim = Claim(source, with_another_first_value(source, 7), math.inf)
    prover = Prover(claim, Witness.SAME_VALUES)
    certificate = prover.prove() and prover.certificate
    lists, _ = parts_of(certificate.proofs["main"].moves)
    assert any(isinstance(move, PassOver) for moves in lists for move in moves)
    wrong = with_another_first_value(source, 8)
    for _, forged in forgeries(certificate, claim, random.Random(0)):
        with pytest.raises(Unproved):
            checker.check(Claim(source, wrong, 100_000), forged)


@pytest.mark.parametrize("witness", [Witness.NONE, Witness.INLINING, Witness.TESTS])
def test_a_damaged_witness_costs_only_time(witness):
    program = parse(f"proc f(val n, res s) is x := 7; {FILLER}; print x + 1")
    result = toyc.optimize(program, "const-prop", check=False).module
    assert Prover(Claim(program.module, result, math.inf), witness).prove().result is result
