"""From the IR to LLVM's text form: what does not depend on how traps and memory are handled.

The meaning of each operator is spelled out here afresh, not taken from the operator table, so that
a mistake in either shows as a mismatch.
"""

from __future__ import annotations

import re
import struct
from abc import ABC, abstractmethod
from collections.abc import Iterable

import toyc.execution.c_arithmetic as c_arithmetic
from passes.analyses.flow_graph import CFG
from passes.ir.c_output import Format
from passes.ir.expressions import Const, Expr, Op, Var
from passes.ir.functions import Block, Function, Module
from passes.ir.instructions import (
    Assign,
    Branch,
    Call,
    Carry,
    HasInput,
    Instr,
    Jump,
    Print,
    Read,
    Return,
    Skip,
    Undefine,
)
from passes.ir.types import BOOL, CHAR, FLOAT, INT, REF, Type
from toyc.execution.outcome import Stop

_ORDERS = {"eq": "eq", "ne": "ne", "lt": "slt", "le": "sle", "gt": "sgt", "ge": "sge"}
_INSTRUCTIONS = {
    **{name: name for name in ("add", "sub", "mul", "and", "or", "fadd", "fsub", "fmul", "fdiv")},
    **{name: f"icmp {order}" for name, order in _ORDERS.items()},
    **{f"c{name}": f"icmp {order}" for name, order in _ORDERS.items()},
    **{f"{name}.u64": f"icmp u{name}" for name in ("lt", "le", "gt", "ge")},
    **{f"bit{name}": name for name in ("and", "or", "xor")},
    **{f"f{name}": f"fcmp o{name}" for name in _ORDERS},
}
_SCALARS = {INT: "i64", CHAR: "i64", BOOL: "i1", FLOAT: "double"}

#: A printed value is tagged with its type's position here, doubled, plus 1 if it ends its line.
#: None stands for the missing value of an empty line, and REF for any pointer.
PRINTABLE = (INT, BOOL, FLOAT, CHAR, None, REF)


def identifiers(prefix: str, names: Iterable[str]) -> dict[str, str]:
    """The number keeps them distinct, so only harmless characters of a name need be kept."""
    return {
        name: f"{prefix}{number}.{re.sub(r'[^A-Za-z0-9_.]+', '_', name[:40])}"
        for number, name in enumerate(names)
    }


class Generator(ABC):
    """Every variable lives in a stack slot."""

    #: What each function takes before its own parameters.
    context: tuple[str, ...] = ()

    def __init__(self, module: Module) -> None:
        self.module = module
        self.functions = identifiers("@f", module.functions)
        self.lines: list[str] = []
        self.count = 0
        #: The formats of C that it prints with, each by its position.
        self.formats: dict[Format, int] = {}

    @abstractmethod
    def address_type(self, type: Type) -> str: ...

    @abstractmethod
    def special(self, node: Op, args: list[str]) -> str:
        """An operator that can trap or that works on addresses."""

    @abstractmethod
    def effect(self, instr: Instr, operands: list[str]) -> None:
        """A store, free, assert or exit, or what ends a run of C early."""

    @abstractmethod
    def print_value(self, tag: int, bits: str) -> None: ...

    @abstractmethod
    def next_input(self) -> str: ...

    @abstractmethod
    def has_input(self) -> str: ...

    def in_range(self, low: str, high: str) -> str:
        """The next input, brought into low…high. A width of 0 stands for all integers."""
        distance = self.let(f"sub i64 {self.next_input()}, {low}")
        width = self.let(f"add i64 {self.let(f'sub i64 {high}, {low}')}, 1")
        is_full = self.let(f"icmp eq i64 {width}, 0")
        divisor = self.let(f"select i1 {is_full}, i64 1, i64 {width}")
        within = self.let(f"urem i64 {distance}, {divisor}")
        return self.let(
            f"add i64 {low}, {self.let(f'select i1 {is_full}, i64 {distance}, i64 {within}')}"
        )

    def stop_if(self, condition: str, stop: Stop | None = None) -> None:
        """Where a run traps. Only guarded code tests for that."""
        return

    def type(self, type: Type | None) -> str:
        if type and type.fields:
            return f"{{{', '.join(map(self.type, type.fields))}}}"
        return "void" if type is None else _SCALARS.get(type) or self.address_type(type)

    def emit(self, line: str) -> None:
        self.lines.append(line)

    def let(self, instruction: str) -> str:
        self.count += 1
        self.lines.append(f"  %t{self.count} = {instruction}")
        return f"%t{self.count}"

    def new_label(self) -> str:
        self.count += 1
        return f"l{self.count}"

    def start(self, label: str) -> None:
        self.label = label
        self.lines.append(f"{label}:")

    def define(self, function: Function, linkage: str = "internal") -> None:
        self.function, self.flow = function, CFG(function)
        variables = function.variables()
        self.slots = dict(zip(variables, identifiers("%v", [v.name for v in variables]).values()))
        self.labels = identifiers("b", function.blocks)
        params = [f"{self.type(param.type)} %a{n}" for n, param in enumerate(function.params)]
        signature = f"{self.functions[function.name]}({', '.join([*self.context, *params])})"
        self.emit(f"\ndefine {linkage} {self.type(function.return_type)} {signature} nounwind {{")
        self.start("start")
        for var, slot in self.slots.items():
            self.emit(f"  {slot} = alloca {self.type(var.type)}")
            self.emit(f"  store {self.type(var.type)} zeroinitializer, ptr {slot}")
        self.enter()
        for number, param in enumerate(function.params):
            self.write(param, f"%a{number}")
        self.emit(f"  br label %{self.labels[function.entry.name]}")
        for name, block in function.blocks.items():
            if name in self.flow.number:
                self.start(self.labels[name])
                self.block(block)
        self.finish()
        self.emit("}")

    def enter(self) -> None:
        """Before the first block of a function."""
        return

    def finish(self) -> None:
        """After its last."""
        return

    def block(self, block: Block) -> None:
        for instr in block:
            self.instruction(instr, [self.value(operand) for operand in instr.operands])

    def read(self, var: Var) -> str:
        return self.let(f"load {self.type(var.type)}, ptr {self.slots[var]}")

    def write(self, var: Var, value: str) -> None:
        self.emit(f"  store {self.type(var.type)} {value}, ptr {self.slots[var]}")

    def instruction(self, instr: Instr, operands: list[str]) -> None:
        match instr:
            case Assign() | Carry():
                self.write(instr.dest, operands[0])
            case Jump():
                self.emit(f"  br label %{self.labels[instr.targets[0]]}")
            case Branch():
                yes, no = (self.labels[target] for target in instr.targets)
                self.emit(f"  br i1 {operands[0]}, label %{yes}, label %{no}")
            case Print(format=Format() as format):
                tag = 2 * self.formats.setdefault(format, len(self.formats))
                for value in operands[:-1]:
                    self.print_value(tag, value)
                self.print_value(tag + 1, operands[-1] if operands else "0")
            case Print(format=None):
                types = [operand.type for operand in instr.operands]
                for number, (value, type) in enumerate(zip(operands, types), start=1):
                    ends_line = number == len(types)
                    tag = 2 * PRINTABLE.index(REF if type.is_address else type) + ends_line
                    self.print_value(tag, "0" if type.is_address else self.to_bits(value, type))
                if not operands:
                    self.print_value(2 * PRINTABLE.index(None) + 1, "0")
            case Call():
                typed = [f"{self.type(e.type)} {v}" for e, v in zip(instr.operands, operands)]
                call = f"{self.functions[instr.callee]}({', '.join([*self.context, *typed])})"
                if instr.dest:
                    self.write(instr.dest, self.let(f"call {self.type(instr.dest.type)} {call}"))
                else:
                    self.emit(f"  call void {call}")
            case Return() if operands[1:]:
                bundle, type_of_bundle = "undef", self.type(self.function.return_type)
                for n, (value, operand) in enumerate(zip(operands, instr.operands)):
                    part = f"{self.type(operand.type)} {value}"
                    bundle = self.let(f"insertvalue {type_of_bundle} {bundle}, {part}, {n}")
                self.leave(bundle)
            case Return():
                self.leave(*operands)
            case HasInput():
                self.write(instr.dest, self.has_input())
            case Read():
                self.write(instr.dest, self.in_range(*operands) if operands else self.next_input())
            case Skip() | Undefine():
                pass
            case _:
                self.effect(instr, operands)

    def leave(self, value: str = "zeroinitializer") -> None:
        returns = self.function.return_type
        self.emit(f"  ret {self.type(returns)} {value}" if returns else "  ret void")

    def to_bits(self, value: str, type: Type) -> str:
        if type is FLOAT:
            return self.let(f"bitcast double {value} to i64")
        return self.let(f"zext i1 {value} to i64") if type is BOOL else value

    def from_bits(self, bits: str, type: Type) -> str:
        if type is FLOAT:
            return self.let(f"bitcast i64 {bits} to double")
        return self.let(f"icmp ne i64 {bits}, 0") if type is BOOL else bits

    def value(self, root: Expr) -> str:
        values: list[str] = []
        #: For each open short-circuit: the block that may skip, and where to.
        skips: list[tuple[str, str]] = []
        work = [(root, 0)]
        while work:
            node, done = work.pop()
            if not isinstance(node, Op):
                values.append(self.read(node) if isinstance(node, Var) else _literal(node))
            elif done < len(node.args):
                if done and node.operator.skips_at is not None:
                    skips.append(self.begin_skippable(node, values[-1]))
                work += [(node, done + 1), (node.args[done], 0)]
            elif node.operator.skips_at is None:
                values[-done:] = [self.operation(node, values[-done:])]
            else:
                (skipping, after), evaluating = skips.pop(), self.label
                self.emit(f"  br label %{after}")
                self.start(after)
                ways = f"[{values[-2]}, %{skipping}], [{values[-1]}, %{evaluating}]"
                values[-2:] = [self.let(f"phi i1 {ways}")]
        return values[0]

    def begin_skippable(self, node: Op, left: str) -> tuple[str, str]:
        skipping, right, after = self.label, self.new_label(), self.new_label()
        yes, no = (right, after) if node.operator.name == "and-then" else (after, right)
        self.emit(f"  br i1 {left}, label %{yes}, label %{no}")
        self.start(right)
        return skipping, after

    def operation(self, node: Op, args: list[str]) -> str:
        name = node.operator.name
        if name in _INSTRUCTIONS:
            type = self.type(node.args[0].type)
            return self.let(f"{_INSTRUCTIONS[name]} {type} {args[0]}, {args[1]}")
        if name == "field":
            return self.let(f"extractvalue {self.type(node.args[0].type)} {args[0]}, {args[1]}")
        if name == "neg":
            return self.let(f"sub i64 0, {args[0]}")
        if name == "bitnot":
            return self.let(f"xor i64 {args[0]}, -1")
        if "." in name:
            return c_arithmetic.operation(self, name, args)
        if name == "bool2int":
            return self.to_bits(args[0], BOOL)
        if name == "not":
            return self.let(f"xor i1 {args[0]}, true")
        return args[0] if name == "char2int" else self.special(node, args)


def _literal(constant: Expr) -> str:
    assert isinstance(constant, Const)
    if constant.type is FLOAT:
        return "0x" + struct.pack(">d", constant.value).hex()
    return "zeroinitializer" if constant.type.is_address else str(constant.value).lower()
