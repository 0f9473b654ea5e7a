"""From the syntax tree to the IR: one labelled instruction for each elementary block."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

from lark import Token

from passes.ir import operators as op
from passes.ir.expressions import FALSE, NULL, TRUE, ZERO, Const, Expr, Op, Var
from passes.ir.instructions import (
    Assert,
    Assign,
    Branch,
    Exit,
    Instr,
    Jump,
    Origin,
    Print,
    Skip,
    Store,
    Terminator,
)
from passes.ir.names import NamePool
from passes.ir.program import WHILE, Block, Function
from passes.ir.types import CELL, MAX_INT, MIN_INT, REF
from toyc.errors import Source, unknown
from toyc.languages import trampoline
from toyc.languages.parsing import error_at
from toyc.languages.while_.kinds import Kinds
from toyc.languages.while_.syntax import Node
from toyc.limits import DEEPEST_STATEMENTS

_CONSTANTS = {"null": NULL, "true": TRUE, "false": FALSE}
_SHORT_CIRCUIT = {"and": op.AND_THEN, "or": op.OR_ELSE}


def cell_of(name: str) -> Var:
    return Var(f"&{name}", REF)


class Lowering:
    """Builds `function`, which still lacks its inputs and results."""

    def __init__(self, source: Source, nodes: Sequence[Node], kinds: Kinds) -> None:
        self._source, self._kinds = source, kinds
        #: The variables whose address is taken.
        self.cells = {node.args[0].at.value: None for node in nodes if node.kind == "address"}
        self._targets = self._distinct([n.at for n in nodes if n.kind == "named"])
        given = self._distinct([node.label for node in nodes if node.label])
        self._free_labels = (label for label in map(str, count(1)) if label not in given)
        self._names = NamePool(set(self._targets))
        self.function = Function("main", WHILE)
        self._start(self._names.like("entry"))
        trampoline.run(self._statement(nodes[0], 0))
        #: The block in which the program ends.
        self.last = self._block

    def _distinct(self, labels: Sequence[Token]) -> set[str]:
        seen: dict[str, Token] = {}
        for label in sorted(labels, key=lambda token: token.start_pos or 0):
            if (first := seen.setdefault(label.value, label)) is not label:
                text = f"the label {label.value} is already used in line {first.line}"
                raise error_at(self._source, label, text)
        return set(seen)

    def _start(self, name: str) -> None:
        self._block = self.function.add(Block(name, [], Exit(())))

    def _end(self, terminator: Terminator, following: str) -> None:
        self._block.terminator = terminator
        self._start(following)

    def _origin(self, node: Node) -> Origin:
        label = node.label.value if node.label else next(self._free_labels)
        at = node.first_token()
        return Origin(label, at.line or 0, at.column or 0)

    def _branch(self, test: Node, yes: str, no: str) -> Branch:
        origin = self._origin(test)
        return Branch(self._expression(test, origin), yes, no, origin)

    def _statement(self, node: Node, depth: int) -> trampoline.Calls:
        if depth > DEEPEST_STATEMENTS:
            text = f"over the nesting limit of {DEEPEST_STATEMENTS:,} statements"
            raise error_at(self._source, node.at, text)
        fresh, bodies = self._names.numbered, node.bodies
        match node.kind:
            case "sequence":
                for part in bodies:
                    yield self._statement(part, depth)
            case "if":
                then, after = fresh("then"), fresh("endif")
                otherwise = fresh("else") if bodies[1:] else after
                self._end(self._branch(node.args[0], then, otherwise), then)
                yield self._statement(bodies[0], depth + 1)
                if bodies[1:]:
                    self._end(Jump(after), otherwise)
                    yield self._statement(bodies[1], depth + (not _is_lone_if(bodies[1])))
                self._end(Jump(after), after)
            case "while":
                test, body, after = fresh("while"), fresh("do"), fresh("done")
                self._end(Jump(test), test)
                self._end(self._branch(node.args[0], body, after), body)
                yield self._statement(bodies[0], depth + 1)
                self._end(Jump(test), after)
            case "repeat":
                body, after = fresh("repeat"), fresh("done")
                self._end(Jump(body), body)
                yield self._statement(bodies[0], depth + 1)
                self._end(self._branch(node.args[0], after, body), after)
            case "named":
                self._end(Jump(node.at.value), node.at.value)
                yield self._statement(bodies[0], depth)
            case "goto":
                if (target := node.args[0].at).value not in self._targets:
                    text = unknown("label", target.value, sorted(self._targets))
                    raise error_at(self._source, target, text)
                self._end(Jump(target.value, self._origin(node), written=True), fresh("after"))
            case _:
                self._block.body.append(self._elementary(node))

    def _elementary(self, node: Node) -> Instr:
        origin = self._origin(node)
        operands = [self._expression(arg, origin) for arg in node.args]
        match node.kind, operands:
            case "assign", [Var() as variable, value]:
                return Assign(variable, value, origin)
            case "assign", [Op(op.LOAD, (pointer, index)), value]:
                return Store(pointer, index, value, origin)
            case "assign", _:
                raise error_at(self._source, node.at, "only a variable or a cell can be assigned")
            case "assert", [condition]:
                return Assert(condition, origin)
        return Print(operands, origin) if operands else Skip(origin)

    def _expression(self, root: Node, origin: Origin) -> Expr:
        postorder, stack = [], [root]
        while stack:
            postorder.append(node := stack.pop())
            stack += node.args if node.kind != "address" else ()
        done: list[Expr] = []
        for node in reversed(postorder):
            if node.args and node.kind != "address":
                arity = len(node.args)
                done[-arity:] = [self._operation(node, done[-arity:], origin)]
            else:
                done.append(self._leaf(node))
        return done[0]

    def _leaf(self, node: Node) -> Expr:
        text = node.at.value
        if node.kind == "name":
            kind = self._kinds.of(text)
            if text in self.cells:
                return Op(op.LOAD, cell_of(text), ZERO, type=kind)
            return Var(text, kind)
        if node.kind == "int":
            digits = text.lstrip("-0")[:25] or "0"
            value = -int(digits) if text[0] == "-" else int(digits)
            if not MIN_INT <= value <= MAX_INT:
                raise error_at(self._source, node.at, "this integer is out of the 64-bit range")
            return Const(value)
        return cell_of(node.args[0].at.value) if node.kind == "address" else _CONSTANTS[node.kind]

    def _operation(self, node: Node, args: list[Expr], origin: Origin) -> Expr:
        match node.kind:
            case "plus":
                return args[0]
            case "new":
                return Op(op.NEW, *args, type=REF, site=origin.label)
            case "load":
                kind = self._kinds.of(node.gives) if isinstance(node.gives, str) else node.gives
                return Op(op.LOAD, *args, type=kind or CELL)
            case "and" | "or" if args[1].can_trap:
                return Op(_SHORT_CIRCUIT[node.kind], *args)
        return Op(node.kind, *args)


def _is_lone_if(node: Node) -> bool:
    """The arms of an `else if` chain do not count as nested."""
    is_wrapped = node.kind == "sequence" and len(node.bodies) == 1
    return (node.bodies[0] if is_wrapped else node).kind == "if"
