"""The checks of a program: each way in which a run can trap, and each annotation."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from passes.ir.annotations import ASSERTION, PRECONDITION, Annotation
from passes.ir.expressions import Expr, Op, operations
from passes.ir.functions import Function, Module
from passes.ir.instructions import Assert, Call, Carry, Free, Instr, Read, Return, Store
from toyc.kernel.safety.inlined_graph import is_open

#: The kinds of check, besides those of an annotation.
DIVISION, OVERFLOW, ACCESS, ALLOCATION = "division", "overflow", "access", "allocation"
FREE, LEAK, POINTERS, CONVERSION = "free", "leak", "pointers", "conversion"
RANGE, RETURN, UNASSIGNED, ABORT = "range", "return", "unassigned", "abort"

#: By its word, what an `Assert` checks. An `assume` checks nothing.
_BY_WORD = {"assert": ASSERTION, "fail": ASSERTION, "return": RETURN, "abort": ABORT}
_BY_OPERATOR = {"load": ACCESS, "column": ACCESS, "distance": POINTERS, "int2char": CONVERSION}


class Check(NamedTuple):
    kind: str
    instr: Instr
    #: The operation or the variable in the instruction that it is about, if any. For a call, it is
    #: the clause of the callee's precondition.
    part: Expr | Annotation | None = None


def checks_in(module: Module, unbounded: bool) -> list[Check]:
    """The body of an open function only stands in for the real one, so it has none."""
    found: list[Check] = []
    for function in module:
        if not is_open(function):
            for instr in function.instructions():
                found += _checks_of(instr, function, module, unbounded)
    return list(dict.fromkeys([*found, *filter(None, [leak_in(module)])]))


def leak_in(module: Module) -> Check | None:
    """In Bril all must be freed by the end. The first allocation stands for them all."""
    for instr in module.instructions():
        if any(node.operator.name == "alloc" for e in instr.operands for node in operations(e)):
            return Check(LEAK, instr) if "main" in module.functions else None
    return None


def preconditions(function: Function) -> list[Annotation]:
    claims = (instr for instr in function.instructions() if isinstance(instr, Annotation))
    return [claim for claim in claims if claim.kind == PRECONDITION]


def of_an_assert(instr: Assert) -> Check | None:
    return None if instr.word == "assume" else Check(_BY_WORD[instr.word], instr)


def _checks_of(instr: Instr, home: Function, module: Module, unbounded: bool) -> Iterator[Check]:
    if isinstance(instr, Annotation):
        if instr.kind != PRECONDITION:
            yield Check(instr.kind, instr)
        return
    if not (module.dialect.zero_initialised or (isinstance(instr, Carry) and instr.is_lenient)):
        yield from (Check(UNASSIGNED, instr, variable) for variable in instr.reads)
    for node in (node for operand in instr.operands for node in operations(operand)):
        yield from (Check(kind, instr, node) for kind in _kinds_of(node, unbounded))
    match instr:
        case Store():
            yield Check(ACCESS, instr)
        case Free() if not instr.ends_a_scope:
            yield Check(FREE, instr)
        case Read() if instr.operands:
            yield Check(RANGE, instr)
        case Return() if home.return_type and not instr.operands:
            yield Check(RETURN, instr)
        case Assert():
            yield from filter(None, [of_an_assert(instr)])
        case Call():
            callee = module.functions[instr.callee]
            yield from (Check(PRECONDITION, instr, clause) for clause in preconditions(callee))


def _kinds_of(node: Op, unbounded: bool) -> Iterator[str]:
    action, _, type = node.operator.name.partition(".")
    if node.operator.allocates:
        yield ALLOCATION
    if action in _BY_OPERATOR:
        yield _BY_OPERATOR[action]
    if action in ("div", "mod"):
        yield DIVISION
    is_signed_arithmetic = type[:1] == "i" and action in ("add", "sub", "mul", "neg", "div", "mod")
    if action in ("shl", "shr") or (is_signed_arithmetic and not unbounded):
        yield OVERFLOW
