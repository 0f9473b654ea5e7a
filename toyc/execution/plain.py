"""LLVM code as a C compiler would make it: no counters, no tests, and errors undefined.

It is what LLVM's own optimiser is given, for comparison. It must run only on inputs that are known
to finish.
"""

from __future__ import annotations

from passes.ir.expressions import Op
from passes.ir.functions import Module
from passes.ir.instructions import Assert, Free, Instr, Store
from passes.ir.types import CELL, REF, Type
from toyc.execution.codegen import Generator

_DECLARATIONS = """
declare noalias ptr @malloc(i64)
declare noalias ptr @calloc(i64, i64)
declare void @free(ptr)
declare void @toyc_print(i64, i64) nounwind willreturn memory(inaccessiblemem: readwrite)
declare void @toyc_print_more(i64, i64) nounwind willreturn memory(inaccessiblemem: readwrite)
declare i64 @toyc_read() nounwind willreturn memory(inaccessiblemem: readwrite)
declare void @toyc_result(i64, i64) nounwind willreturn memory(inaccessiblemem: readwrite)
"""


class Plain(Generator):
    def address_type(self, type: Type) -> str:
        return "i64" if type is CELL else "ptr"

    def print_value(self, tag: int, bits: str) -> None:
        name = "toyc_print" if tag & 1 else "toyc_print_more"
        self.emit(f"  call void @{name}(i64 {tag}, i64 {bits})")

    def next_input(self) -> str:
        return self.let("call i64 @toyc_read()")

    def has_input(self) -> str:
        raise NotImplementedError  # Only C asks, and LLVM is not compared on C.

    def _offset(self, pointer: str, index: str) -> str:
        return self.let(f"getelementptr i64, ptr {pointer}, i64 {index}")

    def special(self, node: Op, args: list[str]) -> str:
        match node.operator.name:
            case "div" | "mod" as name:
                return self.let(f"{'sdiv' if name == 'div' else 'srem'} i64 {args[0]}, {args[1]}")
            case "int2char":
                return args[0]
            case "ptradd":
                return self._offset(*args)
            case "load":
                return self.let(f"load {self.type(node.type)}, ptr {self._offset(*args)}")
        if node.type is REF:
            return self.let(f"call ptr @calloc(i64 {args[0]}, i64 8)")
        return self.let(f"call ptr @malloc(i64 {self.let(f'mul i64 {args[0]}, 8')})")

    def effect(self, instr: Instr, operands: list[str]) -> None:
        if isinstance(instr, Store):
            cell = self._offset(*operands[:2])
            self.emit(f"  store {self.type(instr.value.type)} {operands[2]}, ptr {cell}")
        elif isinstance(instr, Free):
            self.emit(f"  call void @free(ptr {operands[0]})")
        elif not isinstance(instr, Assert):
            for position, var in enumerate(instr.reads):
                self.emit(f"  call void @toyc_result(i64 {position}, i64 {self.read(var)})")
            self.leave()


def plain_module(module: Module) -> tuple[str, str]:
    """The text, and the name that `main` has in it."""
    generator = Plain(module)
    for function in module:
        generator.define(function, "external" if function.name == "main" else "internal")
    return "\n".join([*generator.lines, _DECLARATIONS]), generator.functions["main"][1:]
