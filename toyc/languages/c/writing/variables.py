"""The name and the type of each variable of a function.

A variable keeps the name and the type that the source gave it. One that a pass has made gets the
type of its first value. Then any type that is too narrow for one of its values is widened, until
none is.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

import passes.ir.c_operators as c
from passes.ir.expressions import ZERO, Const, Expr, Var, operations
from passes.ir.instructions import Assign, Call, Instr, Store
from passes.ir.names import NamePool, Names
from passes.ir.operators import LOAD
from passes.ir.types import INT, IntegerType
from toyc.languages.c.linkage import Linkage
from toyc.languages.c.types import promoted
from toyc.languages.c.writing.expressions import ExpressionWriter, Written
from toyc.languages.c.writing.preparing import Prepared

#: By header, the words that the writer may use.
LIBRARY = {
    "alloca.h": ("alloca",),
    "assert.h": ("assert", "__assert_fail"),
    "stddef.h": ("NULL", "size_t", "ptrdiff_t"),
    "stdint.h": tuple(f"{u}int{bits}_t" for u in ("", "u") for bits in (8, 16, 32, 64)),
    "stdio.h": ("printf", "puts", "putchar", "scanf"),
    "stdlib.h": ("malloc", "calloc", "free", "exit", "abort"),
}
_MACROS = ("EOF", "stdin", "stdout", "stderr", "linux", "unix")


class Locals:
    def __init__(self, prepared: Prepared, linkage: Linkage) -> None:
        self._prepared, self._linkage, function = prepared, linkage, prepared.function
        self.types = dict(function.integer_types)
        self.names: dict[Var, str] = {}
        instrs = [*function.instructions(), *prepared.calls.values()]
        indexed = {*_indexed(instrs), *prepared.objects}
        indexed |= {pointer for pointer, own in prepared.globals.items() if own.length}
        self.write = ExpressionWriter(prepared, linkage, self.names, self.types, indexed)

        self._name_all(instrs)
        self._widen()
        if self._copy_widened_parameters():
            self._name_all([*function.instructions(), *prepared.calls.values()])

    def _name_all(self, instrs: list[Instr]) -> None:
        prepared = self._prepared
        mentioned = [*prepared.function.params]
        mentioned += [var for instr in instrs for var in (*instr.writes, *instr.reads)]
        self.names.clear()
        self.names |= {
            var: prepared.globals[var].name for var in mentioned if var in prepared.globals
        }
        callees = {self._linkage.of(i.callee).result.name for i in instrs if isinstance(i, Call)}
        words = [word for own in LIBRARY.values() for word in own]
        pool = NamePool({*self.names.values(), *callees, *words, *_MACROS})
        own = [var for var in dict.fromkeys(mentioned) if var not in (*self.names, *prepared.calls)]
        for var, param in zip(
            prepared.function.params, self._linkage.of(prepared.function.name).params
        ):
            self.names[var] = pool.like(param.name)
            own.remove(var)
        # Those from the source choose first.
        for var in sorted(own, key=lambda var: not _stem(var)):
            if var not in prepared.addresses.values():
                self.names[var] = pool.like(_stem(var)) if _stem(var) else pool.numbered("T_")
        self.names |= {address: self.names[param] for param, address in prepared.addresses.items()}

    def reuse_names(self, scopes: Mapping[Instr, range]) -> None:
        """The IR calls the second `i` of a function `i_1`. It is `i` again if their scopes do not
        meet. `scopes` has that of each variable that is declared where it is first assigned."""
        of_the_source = self._linkage.of(self._prepared.function.name).spellings
        scope_of = {instr.dest: scope for instr, scope in scopes.items()}
        taken = {name: [scope_of.get(var)] for var, name in self.names.items()}
        for var, name in self.names.items():
            stem = re.sub(r"_[0-9]+$", "", name)
            scope = scope_of.get(var)
            if not scope or name in of_the_source or stem not in taken:
                continue
            if all(
                own and (own.stop <= scope.start or scope.stop <= own.start) for own in taken[stem]
            ):
                self.names[var] = stem
                taken[stem].append(scope)

    def _value_of(self, instr: Instr) -> Written:
        return self.write.call(instr) if isinstance(instr, Call) else self.write(instr.operands[0])

    def _widen(self) -> None:
        assignments = [
            instr
            for instr in self._prepared.function.instructions()
            if instr.dest and instr.dest.type is INT
        ]
        # A number fits many types, so the other values choose first.
        assignments.sort(key=lambda i: isinstance(i, Assign) and isinstance(i.value, Const))
        has_changed = True
        while has_changed:
            has_changed = False
            for instr in assignments:
                assert instr.dest
                old = self.types.get(instr.dest)
                new = self.types[instr.dest] = _holding(old, self._value_of(instr))
                has_changed |= new != old

    def _copy_widened_parameters(self) -> bool:
        """The header must stay as it was. Says whether there were any."""
        function = self._prepared.function
        declared = function.integer_types
        names = Names(function)
        params = list(function.params)
        for position, var in enumerate(function.params):
            if self.types.get(var) != declared.get(var):
                params[position] = param = names.variant_of(var)
                self.types[param] = declared[var]
                function.entry.body.insert(0, Assign(var, param))
        were_any, function.params = params != list(function.params), tuple(params)
        return were_any


def _holding(type: IntegerType | None, value: Written) -> IntegerType:
    """`type`, or a wider one, so that it holds this value too."""
    if type is None:
        return promoted(value.type) if value.fits == c.BOOLEAN else value.fits or value.type
    if value.is_held_by(type):
        return type
    return c.SIGNED if type.bits < 32 and value.is_held_by(c.SIGNED) else c.LONG


def _stem(var: Var) -> str:
    """What its name is made from; "" for a temporary."""
    name = var.name.removeprefix("&")
    return name if re.fullmatch(r"[A-Za-z_][\w$]*", name) and not var.is_temporary else ""


def _indexed(instrs: list[Instr]) -> Iterator[Expr]:
    for instr in instrs:
        nodes = [node for operand in instr.operands for node in operations(operand)]
        accesses = [node.args for node in nodes if node.operator is LOAD]
        accesses += [instr.operands[:2]] if isinstance(instr, Store) else []
        yield from (pointer for pointer, index in accesses if index is not ZERO)
