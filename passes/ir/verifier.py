"""The rules that every pass may assume of the IR, and must leave true."""

from __future__ import annotations

from collections.abc import Sequence

from passes.ir.c_operators import ALLOCATIONS, DISTANCE
from passes.ir.c_output import Format
from passes.ir.expressions import Const, Expr, Op, Var, operations
from passes.ir.functions import Function, Module
from passes.ir.instructions import (
    Assert,
    Assign,
    Branch,
    Call,
    Carry,
    Exit,
    Free,
    Instr,
    Print,
    Read,
    Return,
    Store,
    Terminator,
)
from passes.ir.operators import ALLOC, EQ, FIELD, LOAD, NE, NEW, PTRADD
from passes.ir.types import BOOL, CELL, INT, REF, Type


class BrokenIR(Exception):
    def __init__(self, message: str, instr: Instr | None = None) -> None:
        super().__init__(message)
        self.instr = instr


def verify(module: Module) -> None:
    """Raise BrokenIR unless the graph is whole and every instruction is well typed."""
    for function in module:
        _verify_graph(function)
        types: dict[str, Type] = {}
        for var in function.variables():
            if types.setdefault(var.name, var.type) is not var.type:
                raise BrokenIR(f"{var} is both {types[var.name]} and {var.type}")
        for instr in function.instructions():
            try:
                _verify_instruction(instr, function, module)
            except BrokenIR as error:
                raise BrokenIR(str(error), instr) from None


def _verify_graph(function: Function) -> None:
    if not function.blocks:
        raise BrokenIR(f"{function.name} has no blocks")
    entry = function.entry.name
    for name, block in function.blocks.items():
        if name != block.name or not isinstance(block.terminator, Terminator):
            raise BrokenIR(f"block {name} is misnamed or does not end in a terminator")
        for instr in block.body:
            if isinstance(instr, Terminator) or not isinstance(instr, Instr):
                raise BrokenIR(f"`{instr}` cannot stand in the body of block {name}")
        for target in block.successors:
            if target not in function.blocks or target == entry:
                raise BrokenIR(f"block {name} jumps to {target}, which is missing or the entry")
    instrs = function.instructions()
    if len(set(instrs)) != len(instrs):
        raise BrokenIR("one instruction object stands in two places; use clone()")


def _expect(what: object, given: Sequence[Expr], wanted: Sequence[Type]) -> None:
    if [expr.type for expr in given] != list(wanted):
        found = ", ".join(f"{expr}: {expr.type}" for expr in given)
        raise BrokenIR(f"{what} takes ({', '.join(map(str, wanted))}), not ({found})")


def _verify_access(what: str, pointer: Expr, index: Expr, type: Type) -> None:
    _expect("an index", [index], [INT])
    if pointer.type is not REF and not pointer.type.pointee:
        raise BrokenIR(f"{what} takes a pointer, but {pointer} is {pointer.type}")
    if type not in ((INT, REF, CELL) if pointer.type is REF else (pointer.type.pointee,)):
        raise BrokenIR(f"cannot {what} {type} through {pointer}: {pointer.type}")


def _is_comparable(type: Type) -> bool:
    return type in (REF, CELL) or bool(type.c_target)


def _verify_operation(node: Op) -> None:
    first, operator = node.args[0], node.operator
    if operator is LOAD:
        _verify_access("load", first, node.args[-1], node.type)
    elif operator is FIELD:
        position = node.args[1].value if isinstance(node.args[1], Const) else -1
        if not isinstance(first, Var) or first.type.fields[position : position + 1] != (node.type,):
            raise BrokenIR(f"{first} has no such result")
    elif operator is PTRADD:
        _expect(operator, node.args, [node.type, INT])
    elif operator is DISTANCE or (operator in (EQ, NE) and _is_comparable(first.type)):
        _expect(operator, node.args, [first.type] * 2)
    else:
        _expect(operator, node.args, operator.operands)
    if operator in (PTRADD, ALLOC, *ALLOCATIONS) and not node.type.pointee:
        raise BrokenIR(f"{operator} gives a pointer, not {node.type}")
    if operator.result not in (None, node.type) or (operator is NEW and node.type is not REF):
        raise BrokenIR(f"{operator} does not give {node.type}")


def _verify_instruction(instr: Instr, function: Function, module: Module) -> None:
    for operand in instr.operands:
        for node in operations(operand):
            _verify_operation(node)
    if instr.dest and (not isinstance(instr.dest, Var) or instr.dest.type is CELL):
        raise BrokenIR(f"cannot assign to {instr.dest}")
    match instr:
        case Assign(dest) if dest.type.fields:
            raise BrokenIR(f"only a call can assign {dest}")
        case Read():
            _expect("a read", (instr.dest, *instr.operands), [INT] * (3 if instr.operands else 1))
        case Carry():
            _expect(instr.opcode, instr.operands, [instr.dest.type])
        case Assign(dest, value) if dest.type is not value.type:
            raise BrokenIR(f"{dest} is {dest.type}, but its value {value} is {value.type}")
        case Store(pointer, index, value):
            _verify_access("store", pointer, index, value.type)
        case Free() if not instr.operands[0].type.pointee:
            raise BrokenIR(f"free takes a pointer, not {instr.operands[0].type}")
        case Print(format=Format() as format):
            _expect("this format", instr.operands, [INT] * len(format.operand_bits))
        case Print() if any(operand.type in (REF, CELL) for operand in instr.operands):
            raise BrokenIR("a reference cannot be printed")
        case Branch() | Assert():
            _expect("a test", instr.operands, [BOOL])
        case Call():
            _verify_call(instr, module)
        case Return() if instr.written:
            _expect(f"ret in @{function.name}", instr.operands, function.result_types)
        case Exit() if instr.reads != function.results:
            raise BrokenIR("exit must read exactly the results")


def _verify_call(call: Call, module: Module) -> None:
    callee = module.functions.get(call.callee)
    if callee is None:
        raise BrokenIR(f"there is no function @{call.callee}")
    _expect(f"@{callee.name}", call.operands, [param.type for param in callee.params])
    wanted = call.dest.type if call.dest else None
    if wanted is not callee.return_type:
        raise BrokenIR(
            f"@{callee.name} returns {callee.return_type or 'nothing'}, "
            f"but the call expects {wanted or 'nothing'}"
        )
