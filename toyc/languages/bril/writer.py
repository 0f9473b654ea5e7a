"""From the IR to Bril's JSON form. What Bril cannot say in one instruction is spelled out."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

from passes.ir import operators as op
from passes.ir.expressions import ZERO, Const, Expr, Op, Var, is_wide, rewrite
from passes.ir.functions import Function, Module
from passes.ir.instructions import (
    Assert,
    Assign,
    Branch,
    Call,
    Carry,
    Instr,
    Jump,
    Read,
    Return,
    Skip,
    Store,
    Undefine,
)
from passes.ir.names import NamePool
from passes.ir.types import CHAR, Type
from toyc.languages.bril.text import Json

_OPCODES = {Branch: "br", Jump: "jmp", Return: "ret", Skip: "nop"}


def write_bril(module: Module, verbatim: Collection[Expr] = ()) -> Json:
    """An integer that no double can hold is written as a sum, unless it is among `verbatim`."""
    functions = _Spelling(module.functions)
    return {"functions": [_Writer(function, functions, verbatim).write() for function in module]}


def wide_constants(module: Module) -> frozenset[Expr]:
    operands = module.operands()
    return frozenset(filter(is_wide, operands))


def _in_halves(wide: Const) -> Op:
    low = wide.value % 2**32
    return Op(op.ADD, Const(wide.value - low), Const(low))


def type_to_json(type: Type) -> Json | str:
    return {"ptr": type_to_json(type.pointee)} if type.pointee else type.name


class _Spelling(dict[str, str]):
    """Each name as it is, or a fresh one if the text form could not hold it."""

    def __init__(self, names: Iterable[str]) -> None:
        names = list(names)
        self.pool = NamePool(set(names))
        for name in names:
            is_legal = re.fullmatch(r"([^\W\d]|%)[\w%.]*", name)
            self[name] = name if is_legal else self.pool.numbered("T_")


def _in_bril_operators(node: Expr) -> Expr:
    match node:
        case Op(op.NE, args):
            return Op(op.NOT, Op(op.EQ, *args))
        case Op(op.NEG, (a,)):
            return Op(op.SUB, ZERO, a)
        case Op(op.MOD, (a, b)):
            return Op(op.SUB, a, Op(op.MUL, Op(op.DIV, a, b), b))
    return node


def _address(pointer: Expr, index: Expr) -> Expr:
    return pointer if index is ZERO else Op(op.PTRADD, pointer, index)


class _Writer:
    def __init__(
        self, function: Function, functions: _Spelling, verbatim: Collection[Expr]
    ) -> None:
        self._function, self._functions, self._verbatim = function, functions, verbatim
        self._variables = _Spelling(var.name for var in function.variables())
        self._labels = _Spelling(function.blocks)
        self._declared = {*function.params, *(instr.dest for instr in function.instructions())}
        self._constants: dict[Expr, str] = {}
        self._items: list[Json] = []

    def write(self) -> Json:
        function, end = self._function, self._labels.pool.like("end")
        order = [*map(self._labels.__getitem__, function.blocks), end]
        for block, name, following in zip(function.blocks.values(), order, order[1:]):
            self._items.append({"label": name})
            self._constants = {}
            for instr in block:
                if not isinstance(instr, Jump | Return) or instr.written:
                    self._instruction(instr)
                    continue
                target = self._labels[instr.targets[0]] if instr.targets else end
                if target != following:
                    self._items.append({"op": "jmp", "labels": [target]})
        self._items.append({"label": end})
        used = {label for item in self._items for label in item.get("labels", ())}
        written: Json = {"name": self._functions[function.name]}
        if function.params:
            written["args"] = [
                {"name": self._variables[p.name], "type": type_to_json(p.type)}
                for p in function.params
            ]
        if function.return_type:
            written["type"] = type_to_json(function.return_type)
        return written | {"instrs": [i for i in self._items if "op" in i or i["label"] in used]}

    def _instruction(self, instr: Instr) -> None:
        operands = [rewrite(e, _in_bril_operators) if e.size else e for e in instr.operands]
        if isinstance(instr, Assign):
            self._assign(self._variables[instr.dest.name], operands[0])
            return
        if isinstance(instr, Carry | Undefine):
            self._items.append(self._in_ssa_form(instr))
            return
        if isinstance(instr, Assert | Read):
            raise ValueError(f"Bril has no {type(instr).__name__.lower()}")
        if isinstance(instr, Store):
            operands[:2] = [_address(*operands[:2])]
        item: Json = {"op": _OPCODES.get(type(instr), type(instr).__name__.lower())}
        if instr.dest:
            item |= {
                "dest": self._variables[instr.dest.name],
                "type": type_to_json(instr.dest.type),
            }
        if isinstance(instr, Call):
            item["funcs"] = [self._functions[instr.callee]]
        if operands:
            item["args"] = [self._variable(operand) for operand in operands]
        if isinstance(instr, Jump | Branch):
            item["labels"] = [self._labels[target] for target in instr.targets]
        self._items.append(item)

    def _shadow(self, name: str) -> str:
        """A `set` may name what no `get` ever reads."""
        if name not in self._variables:
            self._variables[name] = self._variables.pool.like("unused")
        return self._variables[name]

    def _in_ssa_form(self, instr: Carry | Undefine) -> Json:
        dest = {"dest": self._variables[instr.dest.name], "type": type_to_json(instr.dest.type)}
        if isinstance(instr, Undefine):
            return {"op": "undef"} | dest
        if instr.opcode == "get":
            return {"op": "get"} | dest
        source = self._variable(instr.operands[0])
        if instr.opcode == "set":
            return {"op": "set", "args": [self._shadow(instr.shadow), source]}
        return {"op": "id", "args": [source]} | dest

    def _assign(self, dest: str, value: Expr) -> None:
        if isinstance(value, Const) and is_wide(value) and value not in self._verbatim:
            value = _in_halves(value)
        item: Json = {"op": "id", "dest": dest, "type": type_to_json(value.type)}
        if isinstance(value, Const) and value.type.is_address:
            item["op"] = "undef"
        elif isinstance(value, Const):
            literal = chr(value.value) if value.type is CHAR else value.value
            item |= {"op": "const", "value": literal}
        elif isinstance(value, Op):
            args = [_address(*value.args)] if value.operator is op.LOAD else value.args
            opcode = value.operator.symbol if value.operator in op.DUAL else value.operator.name
            item |= {"op": opcode, "args": [self._variable(arg) for arg in args]}
        else:
            item["args"] = [self._variable(value)]
        self._items.append(item)

    def _variable(self, expr: Expr) -> str:
        """A variable that holds `expr`, once the instructions that compute it are written."""
        if isinstance(expr, Var):
            name = self._variables[expr.name]
            if expr not in self._declared:
                # Its assignments were unreachable. Reading it is an error, but it needs a type.
                self._declared.add(expr)
                self._assign(name, expr)
            return name
        if expr in self._constants:
            return self._constants[expr]
        name = self._variables.pool.numbered("T_")
        self._assign(name, expr)
        if isinstance(expr, Const):
            self._constants[expr] = name
        return name
