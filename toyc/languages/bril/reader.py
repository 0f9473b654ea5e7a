"""From Bril's JSON form to the IR. Instructions are labelled 1, 2, … within each function.

The text form is first parsed to the same JSON, so there is one reader for both. It checks the type
of each operand, and starts a basic block at each label and after each jump.
"""

from __future__ import annotations

import math
from typing import Any

from passes.ir import operators as op
from passes.ir.expressions import ZERO, Const, Expr, Op, Var
from passes.ir.functions import BRIL, Block, Function, Module
from passes.ir.instructions import (
    Assign,
    Branch,
    Call,
    Carry,
    Free,
    Instr,
    Jump,
    Origin,
    Print,
    Return,
    Skip,
    Store,
    Terminator,
    Undefine,
)
from passes.ir.names import NamePool
from passes.ir.types import BOOL, CHAR, FLOAT, INT, MAX_INT, MIN_INT, Type, pointer_to
from passes.ir.verifier import BrokenIR, verify
from toyc.languages.bril.phi import BrilPhi, lower_phis
from toyc.languages.bril.semicolons import missing_semicolon
from toyc.languages.bril.ssa import settle_undefined
from toyc.languages.bril.text import Json, from_text, instruction_text, lexed
from toyc.languages.bril.writer import type_to_json
from toyc.support.errors import Source, ToycError, plural, unknown
from toyc.support.limits import DEEPEST_POINTER_TYPE

#: The operators that Bril has under the same name.
OPERATORS = {
    name: operator
    for name, operator in op.OPERATORS.items()
    if operator.meaning
    and operator not in (op.MOD, op.NEG, op.NE, op.AND_THEN, op.OR_ELSE, op.BOOL2INT)
}
#: The numbers of variables, labels and functions that each takes; None for any.
_SHAPES: dict[str, tuple[int | None, int | None, int]] = {
    **{name: (len(operator.operands), 0, 0) for name, operator in OPERATORS.items()},
    **dict.fromkeys(("id", "alloc", "load", "free"), (1, 0, 0)),
    **dict.fromkeys(("ptradd", "store", "set"), (2, 0, 0)),
    **dict.fromkeys(("const", "nop", "get", "undef"), (0, 0, 0)),
    **dict.fromkeys(("print", "ret"), (None, 0, 0)),
    **{"jmp": (0, 1, 0), "br": (1, 2, 0), "call": (None, 0, 1), "phi": (None, None, 0)},
}
_EFFECTS = ("free", "store", "nop", "print", "ret", "jmp", "br", "set")
_EXTENSIONS = {
    **dict.fromkeys(("speculate", "commit", "guard"), "speculation"),
    **dict.fromkeys(("float2bits", "bits2float"), "bit cast"),
}
_TYPES = {type.name: type for type in (INT, BOOL, FLOAT, CHAR)}


def read_bril_text(source: Source) -> tuple[Module, list[str]]:
    try:
        return read_bril(source, from_text(source))
    except ToycError as error:
        raise missing_semicolon(source, lexed(source), _SHAPES, error) or error from None


def read_bril(source: Source, program: Any) -> tuple[Module, list[str]]:
    """The IR, and the warnings."""
    reader = _Reader(source)
    return reader.module(program), list(dict.fromkeys(reader.warnings))


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source = source
        #: The object being read, which errors point at.
        self._at: Json = {}
        self._variables: dict[str, Var] = {}
        self._shadows: dict[str, Var] = {}
        self._phis: dict[Instr, BrilPhi] = {}
        #: The function being read.
        self._written: Json = {}
        self.warnings: list[str] = []

    def origin(self, label: str = "") -> Origin:
        position = self._at.get("pos", {})
        return Origin(label, position.get("row", 1), position.get("col", 1))

    def error(self, text: str) -> ToycError:
        return self._source.error(text + self._place(), *self.origin()[1:])

    def warn(self, text: str, at: Instr | None = None) -> None:
        self._at = self._item_of(at) if at else self._at
        line, column = self.origin()[1:]
        self.warnings.append(self._source.message("warning", text + self._place(), line, column))

    def _item_of(self, instr: Instr) -> Json:
        items = [item for item in self._written["instrs"] if "label" not in item]
        return items[int(instr.label) - 1] if instr.label else self._written

    def _place(self) -> str:
        """A line of JSON says little, so the function and the instruction are named too."""
        if not self._source.text.lstrip().startswith("{") or "op" not in self._at:
            return ""
        try:
            return f", in @{self._written['name']} at `{instruction_text(self._at).strip(' ;')}`"
        except (TypeError, KeyError):
            return f", in @{self._written['name']}"

    def broken(self, error: BrokenIR) -> ToycError:
        self._at = self._item_of(error.instr) if error.instr else self._at
        return self.error(str(error))

    def each(self, holder: Json, key: str, kind: type) -> list[Any]:
        self._at, items = holder, holder.get(key) or []
        if not isinstance(items, list) or not all(isinstance(item, kind) for item in items):
            raise self.error(f"`{key}` must be a list of {'names' if kind is str else 'objects'}")
        return items

    def name(self, holder: Json, key: str) -> str:
        self._at, name = holder, holder.get(key)
        if not isinstance(name, str) or not name:
            raise self.error(f"`{key}` must be a name")
        return name

    def type(self, holder: Json) -> Type:
        self._at, written, depth = holder, holder.get("type"), 0
        while isinstance(written, dict) and "ptr" in written:
            written, depth = written["ptr"], depth + 1
        if written is None:
            raise self.error("a type is missing, as in `x: int = …`")
        if not isinstance(written, str) or written not in _TYPES:
            shown = next(iter(written), "") if isinstance(written, dict) else type(written).__name__
            name = written if isinstance(written, str) else shown
            raise self.error(unknown("type", name, [*_TYPES, "ptr"]))
        if depth > DEEPEST_POINTER_TYPE:
            raise self.error(f"over the nesting limit of {DEEPEST_POINTER_TYPE} pointer types")
        found = _TYPES[written]
        for _ in range(depth):
            found = pointer_to(found)
        return found

    def module(self, program: Any) -> Module:
        if not isinstance(program, dict) or "functions" not in program:
            raise self.error("a Bril program is an object with a list of `functions`")
        self._at = program
        if program.get("imports"):
            raise self.error("Bril's import extension is not supported")
        module = Module(BRIL, {})
        for function in self.each(program, "functions", dict):
            if (name := self.name(function, "name")) in module.functions:
                raise self.error(f"the function @{name} is defined twice")
            module.functions[name] = self.function(function)
        if not module.functions:
            raise self.error("it holds no program")
        try:
            verify(module)
        except BrokenIR as error:
            for written, function in zip(program["functions"], module):
                if error.instr in function.instructions():
                    self._written = written
            raise self.broken(error) from None
        return module

    def declare(self, holder: Json, key: str) -> Var:
        var = Var(self.name(holder, key), self.type(holder))
        if (earlier := self._variables.setdefault(var.name, var)) is not var:
            raise self.error(f"`{var}` is {var.type} here, but {earlier.type} before")
        return var

    def declare_copies(self, copies: list[Json]) -> None:
        """The reference interpreter copies a value whatever type an `id` states."""
        while copies:
            sources = [self._variables.get("".join(self.each(c, "args", str))) for c in copies]
            for copy, source in zip(copies, sources):
                if source and copy.get("type") and source.type is not self.type(copy):
                    self.warn(f"`id` copies a value of type {source.type}, not {self.type(copy)}")
                    copy["type"] = type_to_json(source.type)
                if source or not any(sources):
                    self.declare(copy, "dest")
            copies = [copy for copy, source in zip(copies, sources) if any(sources) and not source]

    def function(self, written: Json) -> Function:
        self._variables, self._shadows, self._phis, self._written = {}, {}, {}, written
        function = Function(written["name"], BRIL)
        function.return_type = self.type(written) if written.get("type") else None
        args = self.each(written, "args", dict)
        function.params = tuple(self.declare(arg, "name") for arg in args)
        if len(self._variables) < len(function.params):
            raise self.error("two parameters have the same name")
        if function.name == "main" and any(param.type.is_address for param in function.params):
            raise self.error("@main cannot take a pointer")
        items = self.each(written, "instrs", dict)
        labels = set()
        for item in items:
            if "label" in item:
                if self.name(item, "label") in labels:
                    raise self.error(f"the label .{item['label']} is defined twice")
                labels.add(item["label"])
            elif (opcode := self.name(item, "op")) in _EXTENSIONS:
                extension = _EXTENSIONS[opcode]
                raise self.error(f"Bril's {extension} extension (`{opcode}`) is not supported")
            elif "dest" in item and opcode != "id":
                self.declare(item, "dest")
        self.declare_copies([item for item in items if item.get("op") == "id" and "dest" in item])

        function.block_names = {label: label for label in labels}
        self._at, pool, number = written, NamePool(set(labels)), 0
        falls_off = self.origin()
        block: Block | None = function.add(Block(pool.like("entry"), [], Return(None, falls_off)))
        for item in items:
            if "label" in item:
                if block:
                    block.terminator = Jump(item["label"])
                block = function.add(Block(item["label"], [], Return(None, falls_off)))
                continue
            block = block or function.add(Block(pool.like("dead"), [], Return(None, falls_off)))
            instr = self.instruction(item, str(number := number + 1), labels)
            if isinstance(instr, Terminator):
                block.terminator, block = instr, None
            else:
                block.body.append(instr)
        try:
            if self._phis:
                lower_phis(function, self._phis, self.warn)
            settle_undefined(function)
        except BrokenIR as error:
            raise self.broken(error) from None
        return function

    def shadow(self, name: str, type: Type) -> Var:
        """The variable that `set` writes and `get` reads."""
        if name not in self._shadows:
            taken = {*self._variables, *(var.name for var in self._shadows.values())}
            self._shadows[name] = Var(NamePool(taken).like(f"{name}.shadow"), type)
        return self._shadows[name]

    def instruction(self, item: Json, label: str, labels: set[str]) -> Instr:
        names, targets, callees = (self.each(item, key, str) for key in ("args", "labels", "funcs"))
        opcode, origin = item["op"], self.origin(label)
        if opcode not in _SHAPES:
            raise self.error(unknown("operation", opcode, _SHAPES))
        given = {"argument": names, "label": targets, "function": callees}
        for (what, items), wanted in zip(given.items(), _SHAPES[opcode]):
            is_ignored = wanted == 0 and (what != "argument" or opcode == "const")
            if items and is_ignored:
                self.warn(f"`{opcode}` takes no {what}, so `{items[0]}` is ignored")
            elif wanted not in (None, len(items)):
                raise self.error(f"`{opcode}` takes {plural(wanted or 0, what)}, not {len(items)}")
        names, targets = names * (opcode != "const"), targets * (_SHAPES[opcode][1] != 0)
        if opcode == "phi":
            return self.phi(item, names, targets, origin)
        shadow, names = (names[0], names[1:]) if opcode == "set" else ("", names)
        for name in names:
            if name not in self._variables:
                raise self.error(unknown("variable", name, self._variables))
        for name in targets:
            if name not in labels:
                raise self.error(unknown("label", name, sorted(labels)))
        args = [self._variables[name] for name in names]
        dest = self._variables.get(item.get("dest", ""))
        if opcode != "call" and (opcode in _EFFECTS) == bool(dest):
            raise self.error(f"`{opcode}` {'gives no result' if dest else 'needs a destination'}")
        match opcode, args:
            case "call", _:
                return Call(dest, callees[0], args, origin)
            case "set", [value]:
                return Carry(opcode, shadow, self.shadow(shadow, value.type), value, origin)
            case "get", _ if dest:
                return Carry(opcode, dest.name, dest, self.shadow(dest.name, dest.type), origin)
            case "undef", _ if dest:
                return Undefine(dest, origin)
            case _ if dest:
                return Assign(dest, self.value(item, dest.type, args, label), origin)
            case "jmp", _:
                return Jump(targets[0], origin, written=True)
            case "br", [condition]:
                return Branch(condition, targets[0], targets[1], origin)
            case "ret", [] | [_]:
                return Return(next(iter(args), None), origin, written=True)
            case "ret", _:
                raise self.error("`ret` takes one argument at most")
            case "store", [pointer, value]:
                return Store(pointer, ZERO, value, origin)
            case "free", [pointer]:
                return Free(pointer, origin)
        return Print(args, origin) if opcode == "print" else Skip(origin)

    def phi(self, item: Json, names: list[str], labels: list[str], origin: Origin) -> Instr:
        if len(names) != len(labels) or "dest" not in item:
            raise self.error("`phi` needs a destination, and one label for each argument")
        dest = self._variables[item["dest"]]
        if dest.name in self._shadows:
            raise self.error(f"`{dest}` is assigned by a second `phi`")
        nothing = Var(NamePool(set(self._variables)).like(f"{dest}.undefined"), dest.type)
        operands = [self._variables.get(name, nothing) for name in names]
        get = Carry("get", dest.name, dest, self.shadow(dest.name, dest.type), origin)
        self._phis[get] = BrilPhi(dict(reversed(list(zip(labels, operands)))), nothing)
        return get

    def value(self, item: Json, type: Type, args: list[Var], label: str) -> Expr:
        match item["op"]:
            case "const":
                return self.constant(item.get("value"), type)
            case "id":
                return args[0]
            case "load":
                return Op(op.LOAD, args[0], ZERO, type=type)
            case "alloc":
                return Op(op.ALLOC, args[0], type=type, site=label)
        return Op(item["op"], *args)

    def constant(self, value: object, type: Type) -> Const:
        if isinstance(value, bool):
            if type is BOOL:
                return Const(value, BOOL)
        elif isinstance(value, int | float) and type is INT and value % 1 == 0:
            if not MIN_INT <= value <= MAX_INT:
                raise self.error("this integer is out of the 64-bit range")
            return Const(int(value))
        elif isinstance(value, int | float) and type is FLOAT:
            if not math.isfinite(float(str(value))):
                raise self.error("this float is out of range")
            return Const(float(value), FLOAT)
        elif isinstance(value, str) and type is CHAR and len(value) == 1:
            if op.fold(op.INT2CHAR, ord(value)) is None:
                raise self.error("this is half of a character")
            return Const(ord(value), CHAR)
        raise self.error(f"this constant is not of type {type}")
