"""From the statements of one procedure to a flow graph, with a label for each elementary block.

There is always one open block, to which simple statements are added. A compound statement ends it
and opens others. `while b do S` makes three: one that tests b, one for S that jumps back to the
test, and one for what follows.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import dropwhile
from typing import TYPE_CHECKING, NamedTuple

import passes.ir.c_operators as c
import toyc.languages.syntax as ast
from passes.ir import operators as op
from passes.ir.annotations import POSTCONDITION, PRE
from passes.ir.expressions import FALSE, HIDDEN, ONE, ZERO, Const, Expr, Op, Var, field
from passes.ir.functions import Block, Dialect, Function
from passes.ir.instructions import (
    Assert,
    Assign,
    Branch,
    Call,
    Exit,
    Free,
    HasInput,
    Instr,
    Jump,
    Origin,
    Print,
    Read,
    Skip,
    Store,
    Terminator,
    Undefine,
)
from passes.ir.names import NamePool
from passes.ir.printer import expression_text
from passes.ir.types import INT, REF, IntegerType, Type, results_of
from toyc.languages.annotations.clauses import ASSIGNS
from toyc.languages.lowering.globals_ import SharedGlobals
from toyc.languages.lowering.kinds import Kinds
from toyc.languages.lowering.labels import Labels, distinct, unlabelled
from toyc.languages.lowering.variables import Variables
from toyc.languages.parsing import error_at
from toyc.languages.traversal import Calls, trampoline
from toyc.languages.tree import C, Procedure, Tree
from toyc.support.errors import Source, unknown
from toyc.support.limits import DEEPEST_STATEMENTS

if TYPE_CHECKING:
    from toyc.languages.lowering.claims import Claims


class Whole(NamedTuple):
    """What is known of the whole program."""

    source: Source
    tree: Tree
    kinds: Kinds
    labels: Labels
    sharing: SharedGlobals
    #: What the IR calls each procedure.
    names: dict[ast.Signature, str]
    dialect: Dialect
    #: Does C leave the cells of a new object without a value? If not, they hold 0, or the input
    #: stream fills them.
    has_unset_cells: bool
    fills_cells: bool

    def return_type(self, procedure: ast.Signature) -> Type | None:
        types = [self.kinds.of(variable) for variable in self.sharing.given_by(procedure)]
        return results_of(*types) if types[1:] else next(iter(types), None)


class Lowering:
    """Builds `function`, which still lacks its parameters and its end."""

    def __init__(self, whole: Whole, procedure: Procedure, variables: Variables) -> None:
        self._whole, self._source, self.variables = whole, whole.source, variables
        self._targets = distinct(whole.source, [node.at for node in procedure.nodes.of(ast.Named)])
        self._names = NamePool(set(self._targets))
        self._captions: dict[str, str] = {}
        self.function = Function(
            whole.names[procedure.signature], whole.dialect, captions=self._captions
        )
        self.function.integer_types = {
            var: own.c_type
            for own, var in variables.named.items()
            if isinstance(own.c_type, IntegerType)
        }
        self.function.labels_instructions = whole.tree.is_listing
        self.function.graph_nodes = tuple(n for n in whole.tree.graph_nodes if n in self._targets)
        self.function.block_names = {
            n: name for n, name in whole.tree.block_names.items() if n in self._targets
        }
        #: The calls, which still lack the globals that they pass.
        self.calls: dict[Call, ast.Signature] = {}
        #: For each local of C that is declared without a value, the instruction that makes it 0.
        self.unset: dict[Instr, ast.Variable] = {}
        #: The variables whose cell is made at their declaration.
        self.cells_made: set[ast.Variable] = set()
        #: For each loop around the present statement: where `continue` leads, and where `break`.
        self._loops: list[tuple[str, str]] = []
        self._jumped_to: set[str] = set()
        self._procedure = procedure
        #: The claims about the end of the procedure, wherever they were written.
        self._final_claims: list[ast.Claim] = []
        self._start(self._names.like("entry"))
        self._exit = self._names.like("exit")
        for node in procedure.ends[:1]:
            self._add(Skip(self._captioned(node, "is")))
        trampoline(self._statement(procedure.body.root, 0))
        self._arrive(self._exit)
        if procedure.nodes.has(ast.StartOfBody):
            changed = whole.sharing.changed[procedure.signature]
            self._add(*(self._claims.plain(claim, changed) for claim in self._final_claims))
            self._claims.finish(self.function)
        #: The block in which it ends, and the label of its `end`.
        self.last = self._block
        self.end = self._captioned(procedure.ends[1], "end") if procedure.ends else None

    @cached_property
    def _claims(self) -> Claims:
        from toyc.languages.lowering.claims import Claims

        return Claims(self._procedure, self.variables, self._whole.tree.is_valid_c)

    def _origin(self, node: ast.Node, which: int = 0) -> Origin:
        origin = self._whole.labels.origin(node, which)
        is_open = isinstance(node, ast.NonZero) and isinstance(node.operand, ast.Open)
        if origin.label and (node.caption or is_open):
            self._captions[origin.label] = node.caption or "..."
        return origin

    def _captioned(self, node: ast.Node, caption: str, which: int = 0) -> Origin:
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

    def _branch(self, test: ast.Expression, yes: str, no: str) -> Branch:
        origin = self._origin(test)
        return Branch(self.variables.expression(test, origin), yes, no, origin)

    def _statement(self, node: ast.Statement, depth: int) -> Calls[None]:
        if depth > DEEPEST_STATEMENTS:
            text = f"over the nesting limit of {DEEPEST_STATEMENTS:,} statements"
            raise error_at(self._source, node.at, text)
        match node:
            case ast.Series():
                for statement in node.statements:
                    if type(statement) is ast.Assignment:  # The commonest needs no generator.
                        self._store(statement, statement.place, statement.value)
                    else:
                        yield self._statement(statement, depth)
            case ast.IfStatement():
                yield self._if(node, depth)
            case ast.WhileLoop():
                yield self._while(node, depth)
            case ast.RepeatLoop():
                yield self._repeat(node, depth)
            case ast.Named():
                self._end(Jump(node.at.value), node.at.value)
                yield self._statement(node.statement, depth)
            case _:
                self._simple(node)

    def _if(self, node: ast.IfStatement, depth: int) -> Calls[None]:
        fresh = self._names.numbered
        then, after = fresh("then"), fresh("endif")
        otherwise = fresh("else") if node.otherwise else after
        self._end(self._branch(node.test, then, otherwise), then)
        yield self._statement(node.then, depth + 1)
        if node.otherwise:
            self._end(Jump(after), otherwise)
            yield self._statement(node.otherwise, depth + (not _is_lone_if(node.otherwise)))
        self._end(Jump(after), after)

    def _while(self, loop: ast.WhileLoop, depth: int) -> Calls[None]:
        test, body, after = map(self._names.numbered, ("while", "do", "done"))
        before = self._block
        self._end(Jump(test), test)
        if loop.before_test:
            yield self._statement(loop.before_test, depth)
        self._end(self._branch(loop.test, body, after), body)
        yield self._loop_body(loop.body, loop.step, after, depth)
        self._annotate(loop, before, test)
        self._end(Jump(test), after)

    def _repeat(self, loop: ast.RepeatLoop, depth: int) -> Calls[None]:
        body, after = map(self._names.numbered, ("repeat", "done"))
        before = self._block
        self._end(Jump(body), body)
        yield self._loop_body(loop.body, loop.before_test, after, depth)
        if not loop.claims:
            self._end(self._branch(loop.test, after, body), after)
            return
        again = self._names.numbered("again")
        self._end(self._branch(loop.test, after, again), again)
        self._annotate(loop, before, body)
        self._end(Jump(body), after)

    def _annotate(self, loop: ast.LoopStatement, before: Block, head: str) -> None:
        """Add the claims of a loop that has been lowered up to its jump back to the `head`."""
        if not loop.claims:
            return
        blocks = dropwhile(lambda block: block.name != head, self.function.blocks.values())
        inside = [instr for block in blocks for instr in block]
        on_entry, at_the_head, at_the_end = self._claims.of_a_loop(loop, inside)
        before.body += on_entry
        self.function.blocks[head].body[:0] = at_the_head
        self._add(*at_the_end)

    def _loop_body(
        self, body: ast.Statement, step: ast.Statement | None, after: str, depth: int
    ) -> Calls[None]:
        """The body, and then the step, to which `continue` leads."""
        onward = self._names.numbered("step")
        self._loops.append((onward, after))
        yield self._statement(body, depth + 1)
        self._loops.pop()
        self._arrive(onward)
        if step:
            yield self._statement(step, depth + 1)

    def _simple(self, node: ast.Statement) -> None:
        """A statement that holds no other."""
        match node:
            case ast.Assignment():
                self._store(node, node.place, node.value)
            case ast.Declaration():
                self._declaration(node)
            case ast.Perform(value=ast.FunctionCall() as call):
                self._call(node, call, [name.variable for name in call.results])
            case ast.PrintStatement():
                origin = self._origin(node)
                values = [self.variables.expression(value, origin) for value in node.values]
                self._add(Print(values, origin, node.format))
            case ast.FreeStatement():
                origin = self._origin(node)
                self._add(Free(self.variables.expression(node.pointer, origin), origin))
            case ast.EndOfScope(name=ast.Name(variable=variable)):
                if node.is_an_array or variable.has_address:
                    self._add(Free(self.variables.handle(variable), unlabelled(node.at), True))
            case ast.Assertion():
                origin = self._origin(node)
                self._add(Assert(self.variables.expression(node.test, origin), origin, node.word))
            case ast.StartOfBody():
                self._add(self._claims.snapshot(PRE, node.at))
            case ast.Claim() if node.clause.kind in (POSTCONDITION, ASSIGNS):
                self._final_claims.append(node)
            case ast.Claim():
                self._add(self._claims.plain(node))
            case ast.Fail():
                self._add(Assert(FALSE, self._origin(node), "fail"))
            case ast.SkipStatement():
                self._add(Skip(self._origin(node)))
            case ast.Elided() | ast.LiveIn() | ast.LiveOut():
                pass
            case _:
                self._jump(node)

    def _jump(self, node: ast.Statement) -> None:
        match node:
            case ast.ConditionalGoto():
                branch = self._branch(node.test, node.yes.value, node.no.value)
                self._end(branch, self._names.numbered("after"))
            case ast.FallThrough():
                self._leave_for(node.at.value, Origin(), written=False)
            case ast.Goto(target=target):
                if target.value not in self._targets:
                    text = unknown("label", target.value, sorted(self._targets))
                    raise error_at(self._source, target, text)
                self._leave_for(target.value, self._origin(node))
            case ast.Break() | ast.Continue():
                word = "break" if isinstance(node, ast.Break) else "continue"
                if not self._loops:
                    raise error_at(self._source, node.at, f"there is no loop around this `{word}`")
                onward, after = self._loops[-1]
                self._leave_for(after if word == "break" else onward, self._captioned(node, word))
            case ast.HaltStatement():
                origin = self._captioned(node, "halt")
                if self.function.name != "main":
                    self._add(self.variables.set(self._whole.sharing.halted, ONE, origin))
                self._leave_for(self._end_of(node), origin)
            case ast.ReturnStatement():
                self._return(node)

    def _return(self, node: ast.ReturnStatement) -> None:
        if not (node.place and node.value):
            self._leave_for(self._end_of(node), self._captioned(node, "return"))
            return
        self._store(node, node.place, node.value)
        last = self._block.body[-1]
        if node.place.variable.is_global and isinstance(last, Assign):  # In a fragment.
            self._captions.setdefault(last.label, f"return {_listed(last.operands)}")
        self._leave_for(self._end_of(node), Origin(), written=False)

    def _end_of(self, node: ast.ReturnStatement | ast.HaltStatement) -> str:
        return node.leads_to.value if node.leads_to else self._exit

    def _store(self, node: ast.Statement, place: ast.Expression, value: ast.Expression) -> None:
        if not isinstance(place, ast.Name):
            origin = self._origin(node)
            pointer, index = (self.variables.expression(e, origin) for e in place.parts())
            self._add(Store(pointer, index, self.variables.expression(value, origin), origin))
        elif isinstance(value, ast.FunctionCall):
            self._call(node, value, [place.variable])
        else:
            self._set(place.variable, value, self._origin(node))

    def _declaration(self, node: ast.Declaration) -> None:
        """A variable starts at 0 anyway, unless its declaration can be reached again."""
        variable, is_again = node.place.variable, bool(self._loops or self._targets)
        if node.makes_its_cell and variable.has_address:
            self.cells_made.add(variable)
            self._add(self.new_cell(self.variables.cells[variable], unlabelled(node.at)))
        if not self.function.dialect.zero_initialised:
            if variable.may_be_unset and is_again and not variable.has_address:
                self._add(Undefine(self.variables.named[variable], unlabelled(node.at)))
        elif not node.value and not self._whole.tree.linkage:
            self._start_at_zero(node, is_again)
        if node.value:
            self._store(node, node.place, node.value)

    def _start_at_zero(self, node: ast.Declaration, is_again: bool) -> None:
        variable = node.place.variable
        is_unset = self._whole.tree.dialect == C and not variable.is_global
        if is_again or is_unset:
            zero = Const(0, self.variables.named[variable].type)
            origin = self._origin(node) if is_again else unlabelled(node.at)
            self._add(instr := self.variables.set(variable, zero, origin))
            if is_unset:
                self.unset[instr] = variable

    def new_cell(self, cell: Var, origin: Origin) -> Instr:
        operator = c.DECLARED if self._whole.has_unset_cells else c.DECLARED_ZEROS
        operator = operator if cell.type.c_target else op.NEW
        return Assign(cell, Op(operator, ONE, type=cell.type, site=cell.name[1:]), origin)

    def _allocate(self, variable: ast.Variable, new: ast.Allocation, origin: Origin) -> None:
        variables, operator = self.variables, op.OPERATORS[new.operator]
        size, is_filled = variables.expression(new.size, origin), False
        if operator not in c.WITH_ZEROS and not self._whole.has_unset_cells:
            operator = c.CALLOC if operator is c.MALLOC else c.DECLARED_ZEROS
            is_filled = self._whole.fills_cells and new.type.pointee is INT
        left = variables.hidden(INT) if is_filled else None
        if left:
            self._add(Assign(left, size, unlabelled(new.at)))
        site = origin.label or f"{new.at.line}:{new.at.column}"
        self._add(variables.set(variable, Op(operator, size, type=new.type, site=site), origin))
        if left:
            self._fill_from_the_stream(variables.get(variable), left)

    def _fill_from_the_stream(self, array: Expr, left: Var) -> None:
        value, cell = self.variables.hidden(INT), array.type.c_target
        is_narrow = isinstance(cell, IntegerType) and cell.bits < 64
        bounds = (
            (Const(cell.low), Const(cell.high))
            if isinstance(cell, IntegerType) and is_narrow
            else ()
        )
        test, body, after = (self._names.numbered(name) for name in ("unset", "fill", "filled"))
        self._end(Jump(test), test)
        self._end(Branch(Op(op.GT, left, ZERO), body, after), body)
        self._add(
            Assign(left, Op(op.SUB, left, ONE)), Read(value, bounds), Store(array, left, value)
        )
        self._end(Jump(test), after)

    def _set(self, variable: ast.Variable, value: ast.Node, origin: Origin) -> None:
        variables, var = self.variables, self.variables.named[variable]
        if not isinstance(value, ast.Effect):
            return self._add(variables.set(variable, variables.expression(value, origin), origin))
        if isinstance(value, ast.Allocation):
            return self._allocate(variable, value, origin)
        if isinstance(value, ast.MoreInput):
            return self._add(HasInput(var, origin))
        operands = [variables.expression(arg, origin) for arg in value.parts()]
        if isinstance(value, ast.Alloc):
            held = variables.hidden(REF)
            self._add(Assign(held, Op(op.NEW, ONE, type=REF, site=origin.label), origin))
            self._add(Store(held, ZERO, operands[0], origin))
            self._captions[origin.label] = f"{var} := alloc {_listed(operands)}"
        elif variable.has_address:
            self._add(Read(held := Var(HIDDEN + var.name, INT), operands, origin))
            self._captions.setdefault(origin.label, str(Read(var, operands)))
        else:
            return self._add(Read(var, operands, origin))
        return self._add(variables.set(variable, held, origin))

    def _call(
        self, statement: ast.Node, call: ast.FunctionCall, places: Sequence[ast.Variable]
    ) -> None:
        """The call has one label. All that it gives back is assigned under the second."""
        whole, variables, callee = self._whole, self.variables, call.callee
        origin = self._origin(statement)
        arguments = [variables.expression(arg, origin) for arg in call.arguments]
        names = [variables.named[place] for place in places]
        if (whole.tree.is_listing or callee.open_name) and not whole.sharing.given_by(callee)[1:]:
            self._call_under_one_label(callee, arguments, places, origin)
            return
        self._captions[origin.label] = f"call {callee.name}({_listed([*arguments, *names])})"
        if not isinstance(statement, ast.Perform):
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
        self,
        callee: ast.Signature,
        arguments: list[Expr],
        places: Sequence[ast.Variable],
        origin: Origin,
    ) -> None:
        variables, type = self.variables, self._whole.return_type(callee)
        names = [variables.named[place] for place in places]
        is_direct = places and not places[0].has_address
        dest = None
        if is_direct:
            dest = names[0]
        elif type:
            dest = variables.hidden(type)
        call = Call(dest, self._whole.names[callee], arguments, origin)
        self.calls[call] = callee
        self._add(call)
        if dest and places and not is_direct:
            self._add(variables.set(places[0], dest, origin))
        own = arguments[: len(arguments) - callee.shared_arrays]
        text = f"{callee.open_name or callee.name}({_listed(own)})"
        self._captions.setdefault(origin.label, " := ".join([*map(str, names), text]))

    def _stop_if_halted(self, call: ast.Node) -> None:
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


def _is_lone_if(node: ast.Node) -> bool:
    """The arms of an `else if` chain do not count as nested."""
    if isinstance(node, ast.Compound) and len(node.statements) == 1:
        node = node.statements[0]
    return isinstance(node, ast.IfStatement)
