"""The body of one function as lines of C.

The flow graph has been turned into nested statements already. This gives each its lines, with
braces and indentation, and leaves the expressions to `expressions`.
"""

from __future__ import annotations

import passes.ir.c_operators as c
import passes.ir.operators as op
from passes.ir.c_output import Conversion, Ending, Format, literal
from passes.ir.expressions import Const, Op, Var, negation
from passes.ir.functions import Module
from passes.ir.instructions import Assert, Assign, Branch, Call, Free, Instr, Print, Return, Store
from passes.ir.types import IntegerType, Type
from toyc.languages.c.linkage import Linkage
from toyc.languages.c.types import STANDARD_TYPES
from toyc.languages.c.writing.expressions import (
    Written,
    cast,
    character,
    converted_anyway,
    type_name,
)
from toyc.languages.c.writing.preparing import Prepared, declared_object
from toyc.languages.c.writing.scopes import declaring_instructions
from toyc.languages.c.writing.shapes import For, LoopJump, reshape
from toyc.languages.c.writing.variables import Locals
from toyc.languages.traversal import Calls, trampoline
from toyc.languages.writing.statements import (
    Body,
    Goto,
    If,
    Label,
    Lines,
    RepeatUntil,
    While,
)
from toyc.languages.writing.structure import structure

DECLARED_IN_A_LINE = 8
_COMPOUND_SIGNS = ("+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>")


def initialiser(cells: dict[int, str]) -> str:
    """Of an array, whose other cells are 0."""
    texts = [
        text if n - 1 in cells or not n else f"[{n}] = {text}" for n, text in sorted(cells.items())
    ]
    return "{" + (", ".join(texts) or "0") + "}"


class FunctionLayout(Lines):
    def __init__(self, prepared: Prepared, linkage: Linkage, module: Module) -> None:
        function = prepared.function
        ends = [block.terminator for block in function.blocks.values()]
        super().__init__(
            "    ", {end.condition: end.origin for end in ends if isinstance(end, Branch)}
        )
        self._prepared, self._linkage, self._prototype = (
            prepared,
            linkage,
            linkage.of(function.name),
        )
        self.locals = Locals(prepared, linkage)
        self._write = self.locals.write

        body = structure(function)
        reshape(body)
        self._declaring = declaring_instructions(body, prepared, module)
        self.locals.reuse_names(self._declaring)
        self._declare_the_others()
        trampoline(self._sequence(body, 1))

    # Declarations

    def _declarator(self, var: Var, type: IntegerType | Type) -> tuple[str, str]:
        """Such as `int` and `*p`."""
        base, name = type_name(type).rstrip("* "), self.locals.names[var]
        spelled = self._prototype.spellings.get(var.name.removeprefix("&"), "")
        if spelled in STANDARD_TYPES and STANDARD_TYPES[spelled].name == base:
            base = spelled
        return base, "*" * type_name(type).count("*") + name

    def _type_of(self, var: Var) -> IntegerType | Type:
        return var.type if var.type.is_address else self.locals.types.get(var, c.SIGNED)

    def _declare_the_others(self) -> None:
        prepared = self._prepared
        declared = {
            *prepared.function.params,
            *prepared.globals,
            *(i.dest for i in self._declaring),
        }
        by_base: dict[str, list[str]] = {}
        for var in (var for var in self.locals.names if var not in declared):
            base, text = self._declarator(var, self._type_of(var))
            if var in prepared.unset:
                text += f" = {self._write(Const(0, var.type)).text}"
            by_base.setdefault(base, []).append(text)
        for base, texts in by_base.items():
            for start in range(0, len(texts), DECLARED_IN_A_LINE):
                self.line(1, f"{base} {', '.join(texts[start : start + DECLARED_IN_A_LINE])};")

    def _object(self, pointer: Var, allocation: Op) -> str:
        target = pointer.type.c_target
        assert target
        text = " ".join(self._declarator(pointer, target))
        cells = {
            position: converted_anyway(self._write(value), target).text
            for position, value in self._prepared.objects.get(pointer, {}).items()
        }
        has_values = cells or allocation.operator in c.WITH_ZEROS
        if pointer in self._prepared.scalars:
            return f"{text} = {cells.get(0, 0)}" if has_values else text
        text += f"[{self._write(allocation.args[0]).text}]"
        return f"{text} = {initialiser(cells)}" if has_values else text

    # Statements

    def _sequence(self, body: Body, depth: int) -> Calls[None]:
        for statement in body:
            match statement:
                case Instr() if statement.dest in self._prepared.addresses.values():
                    pass  # The object of a parameter needs no declaration.
                case Instr():
                    self.line(depth, f"{self._instruction(statement)};", statement.origin)
                case Label():
                    self.line(depth - 1, f"{self.name(statement)}:;")
                case LoopJump():
                    self.line(depth, f"{statement.word};")
                case Goto():
                    self.line(depth, f"goto {self.name(statement.label)};")
                case If(test, [Print(format=Ending("assert")) as failure], []):
                    self.line(depth, f"assert({self._write(negation(test)).text});", failure.origin)
                case If():
                    yield self._choice(statement, depth)
                case _:
                    yield self._loop(statement, depth)

    def _choice(self, first: If, depth: int) -> Calls[None]:
        rest: Body = [first]
        while len(rest) == 1 and isinstance(arm := rest[0], If):
            head = "if" if arm is first else "} else if"
            self.line(depth, f"{head} ({self._write(arm.test).text}) {{", self.origin_of(arm.test))
            yield self._sequence(arm.yes, depth + 1)
            rest = arm.no
        if rest:
            self.line(depth, "} else {")
            yield self._sequence(rest, depth + 1)
        self.line(depth, "}")

    def _loop(self, loop: While | RepeatUntil, depth: int) -> Calls[None]:
        test = negation(loop.until) if isinstance(loop, RepeatUntil) else loop.test
        text, origin = self._write(test).text, self.origin_of(test)
        if isinstance(loop, RepeatUntil):
            self.line(depth, "do {")
            yield self._sequence(loop.body, depth + 1)
            self.line(depth, f"}} while ({text});", origin)
            return
        if isinstance(loop, For):
            first = self._instruction(loop.first) if loop.first else ""
            self.line(depth, f"for ({first}; {text}; {self._instruction(loop.step)}) {{", origin)
        else:
            self.line(depth, f"while ({text}) {{", origin)
        yield self._sequence(loop.body, depth + 1)
        self.line(depth, "}")

    def _instruction(self, instr: Instr) -> str:
        write = self._write
        match instr:
            case Assign(dest) if instr in self._declaring and (
                allocation := declared_object(instr)
            ):
                return self._object(dest, allocation)
            case Assign(dest, value):
                return self._setting(instr, dest, write(value))
            case Call():
                call = write.call(instr)
                return self._setting(instr, instr.dest, call) if instr.dest else call.text
            case Store(pointer, index, value):
                stored = converted_anyway(write(value), pointer.type.c_target)
                return _assignment(write.cell(pointer, index), stored)
            case Return(operands=(value,)):
                type = self._prototype.result.integer_type
                return f"return {converted_anyway(write(value), type).text}"
            case Return():
                return "return"
            case Free():
                return f"free({write(instr.operands[0]).text})"
            case Assert(word="assume"):
                return f"{self._linkage.words['assume']}({write(instr.operands[0]).text})"
            case Print(format=Ending() as ending):
                return self._ending(ending, instr)
            case Print(format=Format() as format):
                return _printing(format, [write(operand) for operand in instr.operands])
        raise ValueError(f"C cannot say `{instr}`")

    def _setting(self, instr: Instr, var: Var, value: Written) -> str:
        type = self._type_of(var)
        value = converted_anyway(value, type)
        if instr in self._declaring:
            return f"{' '.join(self._declarator(var, type))} = {value.text}"
        return _assignment(self._write(var), value)

    def _ending(self, ending: Ending, instr: Print) -> str:
        if ending.word == "exit":
            return f"exit({converted_anyway(self._write(instr.operands[0]), c.SIGNED).text})"
        if ending.word == "fail":
            name = self._linkage.words["fail"]
            return f'{name}("0", "", 0, "")' if name == "__assert_fail" else f"{name}()"
        return "assert(0)" if ending.word == "assert" else "abort()"


def _assignment(place: Written, value: Written) -> str:
    if not (value.parts and value.parts[0] == place.text and value.parts[1] in _COMPOUND_SIGNS):
        return f"{place.text} = {value.text}"
    _, sign, right = value.parts
    if right == "1" and sign in ("+", "-") and place.precedence == op.PRIMARY:
        return f"{place.text}{sign}{sign}"
    return f"{place.text} {sign}= {right}"


def _printing(format: Format, values: list[Written]) -> str:
    if format.function == "putchar":
        return f"putchar({character(converted_anyway(values[0], c.SIGNED)).text})"
    if format.function == "puts":
        return f"puts({literal(format.filled([])[:-1])})"
    remaining, arguments = iter(values), [literal(format.text)]
    for piece in (piece for piece in format.pieces if isinstance(piece, Conversion)):
        for _ in range((piece.width, piece.precision).count("*")):
            arguments.append(_for_printf(next(remaining), c.SIGNED).text)
        wide = c.LONG_LONG if piece.length == "ll" else c.LONG
        wanted = c.SIGNED if piece.bits < 64 else wide
        value = _for_printf(next(remaining), wanted)
        arguments.append((character(value) if piece.letter == "c" else value).text)
    return f"printf({', '.join(arguments)})"


def _for_printf(value: Written, wanted: IntegerType) -> Written:
    """Nothing converts its arguments, but it takes a type with or without a sign."""
    is_fit = (
        value.type.bits <= 32
        if wanted.bits == 32
        else value.type.name.removeprefix("unsigned ") == wanted.name
    )
    return value if is_fit else cast(value, wanted)
