"""From the statements of one procedure to a flow graph, with a label for each elementary block."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from passes.ir import operators as op
from passes.ir.expressions import FALSE, HIDDEN, ONE, ZERO, Const, Expr, Op, Var, field
from passes.ir.functions import WHILE, Block, Function
from passes.ir.instructions import (
    NOWHERE,
    Assert,
    Assign,
    Branch,
    Call,
    Exit,
    Instr,
    Jump,
    Origin,
    Print,
    Read,
    Skip,
    Store,
    Terminator,
)
from passes.ir.names import NamePool
from passes.ir.printer import expression_text
from passes.ir.types import INT, REF, Type, results_of
from toyc.languages import trampoline
from toyc.languages.lowering.globals_ import SharedGlobals
from toyc.languages.lowering.kinds import Kinds
from toyc.languages.lowering.labels import Labels, distinct, unlabelled
from toyc.languages.lowering.variables import Variables
from toyc.languages.parsing import error_at
from toyc.languages.syntax import C, Node, Procedure, Tree, Variable
from toyc.support.errors import Source, unknown
from toyc.support.limits import DEEPEST_STATEMENTS


class Whole(NamedTuple):
    """What is known of the whole program."""

    source: Source
    tree: Tree
    kinds: Kinds
    labels: Labels
    sharing: SharedGlobals
    #: What the IR calls each procedure.
    names: dict[Procedure, str]
    unset_is_any: bool

    def return_type(self, procedure: Procedure) -> Type | None:
        types = [self.kinds.of(variable) for variable in self.sharing.given_by(procedure)]
        return results_of(*types) if types[1:] else next(iter(types), None)


class Lowering:
    """Builds `function`, which still lacks its parameters and its end."""

    def __init__(
        self, whole: Whole, procedure: Procedure, nodes: Sequence[Node], variables: Variables
    ) -> None:
        self._whole, self._source, self.variables = whole, whole.source, variables
        self._targets = distinct(whole.source, [node.at for node in nodes if node.kind == "named"])
        self._names = NamePool(set(self._targets))
        self._captions: dict[str, str] = {}
        self.function = Function(whole.names[procedure], WHILE, captions=self._captions)
        self.function.labels_instructions = whole.tree.is_listing
        self.function.block_names = {
            n: name for n, name in whole.tree.block_names.items() if n in self._targets
        }
        #: The calls, which still lack the globals that they pass.
        self.calls: dict[Call, Procedure] = {}
        #: For each local of C that is declared without a value, the instruction that makes it 0.
        self.unset: dict[Instr, Variable] = {}
        #: For each loop around the present statement: where `continue` leads, and where `break`.
        self._loops: list[tuple[str, str]] = []
        self._jumped_to: set[str] = set()
        self._start(self._names.like("entry"))
        self._exit = self._names.like("exit")
        for node in procedure.ends[:1]:
            self._add(Skip(self._captioned(node, "is")))
        trampoline.run(self._statement(procedure.body, 0))
        self._arrive(self._exit)
        #: The block in which it ends, and the label of its `end`.
        self.last = self._block
        self.end = self._captioned(procedure.ends[1], "end") if procedure.ends else None

    def _origin(self, node: Node, which: int = 0) -> Origin:
        origin = self._whole.labels.origin(node, which)
        is_open = node.kind == "nonzero" and node.args[0].kind == "open"
        if origin.label and (node.caption or is_open):
            self._captions[origin.label] = node.caption or "..."
        return origin

    def _captioned(self, node: Node, caption: str, which: int = 0) -> Origin:
        origin = self._origin(node, which)
        self._captions[origin.label] = node.caption or caption
        return origin

    def _add(self, *instrs: Instr) -> None:
        self._block.body += [*self.variables.pending, *instrs]
        self.variables.pending.clear()

    def _start(self, name: str) -> None:
        self._block = self.function.add(Block(name, [], Exit(())))

    def _end(self, terminator: Terminator, following: str) -> None:
        self._add()
        self._block.terminator = terminator
        self._start(following)

    def _leave_for(self, target: str, origin: Origin, written: bool = True) -> None:
        self._jumped_to.add(target)
        self._end(Jump(target, origin, written), self._names.numbered("after"))

    def _arrive(self, name: str) -> None:
        if name in self._jumped_to:
            self._end(Jump(name), name)

    def _branch(self, test: Node, yes: str, no: str) -> Branch:
        origin = self._origin(test)
        return Branch(self.variables.expression(test, origin), yes, no, origin)

    def _statement(self, node: Node, depth: int) -> trampoline.Calls:
        if depth > DEEPEST_STATEMENTS:
            text = f"over the nesting limit of {DEEPEST_STATEMENTS:,} statements"
            raise error_at(self._source, node.at, text)
        fresh, bodies = self._names.numbered, node.bodies
        match node.kind:
            case "sequence" | "group":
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
                self._invariants(node)
                for calls_in_the_test in bodies[2:]:
                    yield self._statement(calls_in_the_test, depth)
                self._end(self._branch(node.args[0], body, after), body)
                yield self._loop_body(bodies[:2], after, depth)
                self._end(Jump(test), after)
            case "repeat":
                body, after = fresh("repeat"), fresh("done")
                self._end(Jump(body), body)
                self._invariants(node)
                yield self._loop_body(bodies, after, depth)
                self._end(self._branch(node.args[0], after, body), after)
            case "named":
                self._end(Jump(node.at.value), node.at.value)
                yield self._statement(bodies[0], depth)
            case "branch":
                self._end(
                    self._branch(node.args[0], *[way.at.value for way in bodies]), fresh("after")
                )
            case "edge":
                self._leave_for(node.at.value, Origin(), written=False)
            case "elided" | "live in" | "live out":
                pass
            case "goto" | "break" | "continue" | "halt" | "return":
                self._jump(node)
            case "declare" | "assign" | "perform":
                self._assignment(node)
            case _:
                self._add(self._simple(node))

    def _invariants(self, loop: Node) -> None:
        for test in loop.args[1:]:
            origin = self._origin(test)
            self._add(Assert(self.variables.expression(test, origin), origin, "invariant"))

    def _loop_body(self, parts: Sequence[Node], after: str, depth: int) -> trampoline.Calls:
        """The body, and then what `continue` leads to."""
        step = self._names.numbered("step")
        self._loops.append((step, after))
        yield self._statement(parts[0], depth + 1)
        self._loops.pop()
        self._arrive(step)
        for part in parts[1:]:
            yield self._statement(part, depth + 1)

    def _jump(self, node: Node) -> None:
        if node.kind == "goto":
            if (target := node.args[0].at).value not in self._targets:
                text = unknown("label", target.value, sorted(self._targets))
                raise error_at(self._source, target, text)
            self._leave_for(target.value, self._origin(node))
        elif node.kind in ("break", "continue"):
            if not self._loops:
                raise error_at(self._source, node.at, f"there is no loop around this `{node.kind}`")
            self._leave_for(self._loops[-1][node.kind == "break"], self._captioned(node, node.kind))
        elif node.args:
            self._assignment(node)
            last = self._block.body[-1]
            if node.args[0].variable.is_global and isinstance(last, Assign):  # In a fragment.
                self._captions.setdefault(last.label, f"return {_listed(last.operands)}")
            self._leave_for(self._end_of(node), Origin(), written=False)
        else:
            origin = self._captioned(node, node.kind)
            if node.kind == "halt" and self.function.name != "main":
                self._add(self.variables.set(self._whole.sharing.halted, ONE, origin))
            self._leave_for(self._end_of(node), origin)

    def _end_of(self, node: Node) -> str:
        """Where a `return` leads. In a graph, that may be the node EXIT."""
        return next((way.at.value for way in node.bodies if way.kind == "edge"), self._exit)

    def _simple(self, node: Node) -> Instr:
        origin = self._origin(node)
        if node.kind == "fail":
            return Assert(FALSE, origin, "fail")
        operands = [self.variables.expression(arg, origin) for arg in node.args]
        if node.kind in ("assert", "assume", "access"):
            return Assert(operands[0], origin, node.kind)
        return Print(operands, origin) if operands else Skip(origin)

    def _assignment(self, node: Node) -> None:
        variables, place, value = self.variables, node.args[0], node.args[-1]
        if value.kind == "call":
            places = value.args[len(value.callee.inputs) :] if value is place else [place]
            self._call(node, value, [place.variable for place in places])
        elif value is place:
            self._declaration(node)
        elif place.kind == "name":
            self._set(place.variable, value, self._origin(node))
            if node.is_unset and self._whole.unset_is_any:
                self._fill_from_the_stream(node)
        else:
            origin = self._origin(node)
            pointer, index, stored = (variables.expression(e, origin) for e in (*place.args, value))
            self._add(Store(pointer, index, stored, origin))

    def _declaration(self, node: Node) -> None:
        """A variable starts at 0 anyway, unless its declaration can be reached again."""
        variable, is_again = node.args[0].variable, bool(self._loops or self._targets)
        is_unset = self._whole.tree.dialect == C and not variable.is_global
        if is_again or is_unset:
            zero = Const(0, self.variables.named[variable].type)
            origin = self._origin(node) if is_again else unlabelled(node.at)
            self._add(instr := self.variables.set(variable, zero, origin))
            self.unset |= {instr: variable} if is_unset else {}

    def _fill_from_the_stream(self, declaration: Node) -> None:
        array, size = (
            self.variables.expression(e, NOWHERE)
            for e in (declaration.args[0], declaration.args[1].args[0])
        )
        left, value = self.variables.hidden(INT), self.variables.hidden(INT)
        test, body, after = (self._names.numbered(name) for name in ("unset", "fill", "filled"))
        self._add(Assign(left, size))
        self._end(Jump(test), test)
        self._end(Branch(Op(op.GT, left, ZERO), body, after), body)
        self._add(Assign(left, Op(op.SUB, left, ONE)), Read(value), Store(array, left, value))
        self._end(Jump(test), after)

    def _set(self, variable: Variable, value: Node, origin: Origin) -> None:
        variables, var = self.variables, self.variables.named[variable]
        if value.kind not in ("input", "rand", "alloc"):
            return self._add(variables.set(variable, variables.expression(value, origin), origin))
        operands = [variables.expression(arg, origin) for arg in value.args]
        if value.kind == "alloc":
            held = variables.hidden(REF)
            self._add(Assign(held, Op(op.NEW, ONE, type=REF, site=origin.label), origin))
            self._add(Store(held, ZERO, operands[0], origin))
            self._captions[origin.label] = f"{var} := alloc {_listed(operands)}"
        elif variable.has_address:
            self._add(Read(held := Var(HIDDEN + var.name, INT), operands, origin))
            self._captions[origin.label] = str(Read(var, operands))
        else:
            return self._add(Read(var, operands, origin))
        return self._add(variables.set(variable, held, origin))

    def _call(self, statement: Node, call: Node, places: Sequence[Variable]) -> None:
        """The call has one label. All that it gives back is assigned under the second."""
        whole, variables, callee = self._whole, self.variables, call.callee
        origin = self._origin(statement)
        arguments = [variables.expression(arg, origin) for arg in call.args[: len(callee.inputs)]]
        names = [variables.named[place] for place in places]
        if (whole.tree.is_listing or callee.open_name) and not whole.sharing.given_by(callee)[1:]:
            self._call_under_one_label(callee, arguments, places, origin)
            return
        self._captions[origin.label] = f"call {callee.name}({_listed([*arguments, *names])})"
        if statement.kind != "perform":
            self._captions[origin.label] = f"call {callee.name}({_listed(arguments)})"
        type = whole.return_type(callee)
        instr = Call(
            variables.hidden(type) if type else None, whole.names[callee], arguments, origin
        )
        self.calls[instr] = callee
        self._add(instr)
        given = _results_in(instr.dest)
        caption = f"return from {callee.name}"
        into = f"{caption} into {_listed(names)}" if names else caption
        may_halt = whole.sharing.may_halt(callee)
        origin = self._captioned(statement, caption if may_halt else into, which=1)
        shared = zip(whole.sharing.changed[callee], given[len(callee.results) :])
        copies = [variables.set(variable, value, origin) for variable, value in shared]
        if may_halt:
            self._add(*copies)
            self._stop_if_halted(call)
            if not places:
                return
            copies, origin = [], self._captioned(call, into)
        copies += [variables.set(place, value, origin) for place, value in zip(places, given)]
        self._add(*(copies or [Skip(origin)]))

    def _call_under_one_label(
        self, callee: Procedure, arguments: list[Expr], places: Sequence[Variable], origin: Origin
    ) -> None:
        variables, type = self.variables, self._whole.return_type(callee)
        names = [variables.named[place] for place in places]
        is_direct = places and not places[0].has_address
        dest = names[0] if is_direct else variables.hidden(type) if type else None
        call = Call(dest, self._whole.names[callee], arguments, origin)
        self.calls[call] = callee
        self._add(call)
        if dest and places and not is_direct:
            self._add(variables.set(places[0], dest, origin))
        own = arguments[: len(arguments) - callee.shared_arrays]
        text = f"{callee.open_name or callee.name}({_listed(own)})"
        self._captions.setdefault(origin.label, " := ".join([*map(str, names), text]))

    def _stop_if_halted(self, call: Node) -> None:
        test = Op(op.EQ, self.variables.get(self._whole.sharing.halted), ZERO)
        onward = self._names.numbered("after")
        self._jumped_to.add(self._exit)
        self._end(Branch(test, onward, self._exit, self._origin(call)), onward)


def _results_in(dest: Var | None) -> list[Expr]:
    if dest and dest.type.fields:
        return [field(dest, position) for position in range(len(dest.type.fields))]
    return [dest] if dest else []


def _listed(values: Sequence[Expr]) -> str:
    return ", ".join(expression_text(value, spaced=True) for value in values)


def _is_lone_if(node: Node) -> bool:
    """The arms of an `else if` chain do not count as nested."""
    is_wrapped = node.kind == "sequence" and len(node.bodies) == 1
    return (node.bodies[0] if is_wrapped else node).kind == "if"
