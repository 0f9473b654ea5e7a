"""The body of one function of C, as statements of the syntax tree.

An array, and a variable whose address is taken, is an object. It is made at its declaration, and
ends wherever control leaves its block, so that a later use of it is an error. Where a jump could
pass the declaration by, the object lasts for the whole call instead. So do all objects of a
constant size for the optimiser, whose passes would not keep the blocks.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import pairwise

from lark import Token
from pycparser import c_ast

import passes.ir.c_operators as c
import toyc.languages.syntax as ast
from passes.ir.names import NamePool
from toyc.languages.c.arithmetic import constant, integer_type_of
from toyc.languages.c.contracts import Contracts
from toyc.languages.c.declarations import Declarations
from toyc.languages.c.scope import FileScope, Object, Operand
from toyc.languages.c.types import VOID, ArrayType, CType, cell_of, promoted
from toyc.languages.outline import Purpose
from toyc.languages.refusals import Refused


@dataclass
class _Block:
    #: Can a jump lead into it, past a declaration?
    has_labels: bool
    objects: list[Object] = field(default_factory=list)


@dataclass
class _Breakable:
    """A loop or a switch."""

    #: How many blocks are open outside it.
    depth: int
    #: For a switch: where `break` leads, the type of its value, and the label of each case.
    after: Token | None = None
    type: CType = c.SIGNED
    cases: dict[int | None, Token] = field(default_factory=dict)


class Statements:
    def __init__(
        self, scope: FileScope, of: Declarations, contracts: Contracts, labels: NamePool
    ) -> None:
        self._contracts = contracts
        #: For a loop, the statement before it. That may be its annotation.
        self._before: dict[c_ast.Node, c_ast.Node] = {}
        self._scope, self._of, self._at, self._labels = scope, of, scope.at, labels
        self._blocks: list[_Block] = []
        self._around: list[_Breakable] = []
        self._function, self._ends_the_program = "", False
        self._result: CType = VOID
        #: The declarations of the arrays that last for the whole call.
        self._hoisted: list[ast.Statement] = []
        #: The type of each local by its name, as the source spells it.
        self.spellings: dict[str, str] = {}
        #: The locals of inner blocks, each with its line and whether it is a scalar with a value.
        self._inner_locals: list[tuple[ast.Variable, int, bool]] = []

    def body(
        self,
        name: Token,
        result: CType,
        params: list[Object],
        block: c_ast.Node,
        is_only_entry: bool,
    ) -> ast.Series:
        """If it `is_only_entry`, a `return` ends the program, so no object needs to be ended."""
        self._ends_the_program = is_only_entry
        self._function, self._result, self._hoisted, self.spellings = name.value, result, [], {}
        self._blocks = [_Block(True, list(params))]
        statements = self._block(block)
        is_plain = not self._hoisted and isinstance(statements, ast.Compound)
        return statements if is_plain else ast.series(name, *self._hoisted, statements)

    def lenient_line(self) -> int | None:
        """As `Linkage` has it."""
        for variable, line, is_plain in self._inner_locals:
            if variable.has_address or not is_plain:
                return line
        return None

    def leaving(self, at: Token, depth: int = 0) -> list[ast.Statement]:
        """End the objects of the open blocks, but for so many outer ones."""
        if not self._scope.finds_errors:
            return []
        objects = [own for block in self._blocks[depth:] for own in block.objects]
        return [
            ast.EndOfScope(at, ast.Name(at, own.variable), isinstance(own.type, ArrayType))
            for own in objects
            if isinstance(own.type, ArrayType) or own.variable.name in self._scope.addressed
        ]

    @contextmanager
    def _open_block(self, node: c_ast.Node) -> Iterator[None]:
        self._blocks.append(_Block(_has_labels(node)))
        try:
            with self._scope.block():
                yield
        finally:
            self._blocks.pop()

    def _ending(self, statement: ast.Series) -> ast.Series:
        ends = self.leaving(statement.at, len(self._blocks) - 1)
        return ast.series(statement.at, statement, *ends) if ends else statement

    def _block(self, block: c_ast.Node) -> ast.Series:
        with self._open_block(block):
            statements = self._in_a_row(block.block_items or [])
            return self._ending(ast.Compound(self._at(block), statements))

    def _in_a_row(self, items: list[c_ast.Node]) -> list[ast.Statement]:
        self._before |= {item: previous for previous, item in pairwise(items) if _is_a_loop(item)}
        return [self.statement(item) for item in items]

    def statement(self, node: c_ast.Node) -> ast.Statement:
        with self._scope.going_on_after_a_refusal():
            return self._statement(node, self._at(node))
        return ast.series(self._at(node))

    def _test(self, node: c_ast.Node) -> ast.Expression:
        with self._scope.going_on_after_a_refusal():
            return self._of.condition(node)
        return ast.Boolean(self._at(node), True)

    def _statement(self, node: c_ast.Node, at: Token) -> ast.Statement:
        match node:
            case c_ast.Compound():
                return self._block(node)
            case c_ast.Decl() | c_ast.Typedef():
                return ast.Series(at.update("DECLARE"), self._declaration(node))
            case c_ast.DeclList():
                return ast.Series(at, [self.statement(declaration) for declaration in node.decls])
            case c_ast.If():
                test = self._test(node.cond)
                then = self.statement(node.iftrue)
                return ast.IfStatement(
                    at, test, then, self.statement(node.iffalse) if node.iffalse else None
                )
            case c_ast.While() | c_ast.DoWhile():
                return self._loop(node, at)
            case c_ast.For():
                with self._open_block(node):
                    first = [self.statement(node.init)] if node.init else []
                    return self._ending(ast.Compound(at, [*first, self._loop(node, at)]))
            case c_ast.Switch():
                return self._switch(node, at)
            case c_ast.Case() | c_ast.Default():
                return self._case(node, at)
            case c_ast.Break() | c_ast.Continue() | c_ast.Goto():
                return self._jump(node, at)
            case c_ast.Return():
                return self._return(node, at)
            case c_ast.Label():
                return ast.Named(at, self.statement(node.stmt))
            case c_ast.StaticAssert():
                self._of.require_statically(node)
                return ast.series(at)
            case c_ast.EmptyStatement():
                return ast.series(at)
            case c_ast.Pragma():
                return ast.series(at, *self._contracts.assertions(node))
        return self._of.statement(node)

    def _declaration(self, node: c_ast.Node) -> list[ast.Statement]:
        if self._of.declare_other(node):
            return []
        if {"static", "extern"} & {*node.storage}:
            self._of.declare_static(node, self._function)
            return []
        own, statements = self._of.declare_local(node)
        self.spellings.setdefault(node.name, self._scope.spelling(node, own.type))
        declaration = next(s for s in statements if isinstance(s, ast.Declaration))
        if self._scope.purpose is Purpose.ANALYZE:
            return statements
        is_an_array, is_optimised = (
            isinstance(own.type, ArrayType),
            self._scope.purpose is Purpose.OPTIMIZE,
        )
        if len(self._blocks) > 2:
            is_plain = bool(node.init) and not is_an_array
            self._inner_locals.append((own.variable, declaration.at.line or 1, is_plain))
        if not (self._blocks[-1].has_labels or is_optimised):
            declaration.makes_its_cell = True
            self._blocks[-1].objects.append(own)
        elif not is_an_array:
            self._blocks[0].objects.append(own)
        elif statements[0] is declaration:  # Its length is constant.
            self._blocks[0].objects.append(own)
            return self._hoist(declaration, statements[1:], own.type)
        return statements

    def _hoist(
        self, array: ast.Declaration, stores: list[ast.Statement], type: CType
    ) -> list[ast.Statement]:
        """Make the array at the start of the function. Gives what is left for its own place."""
        self._hoisted.append(array)
        if self._around or self._blocks[1].has_labels:  # Control may come here again.
            return [*_zeroing(array, type, self._of), *stores]
        if all(isinstance(s, ast.Assignment) and isinstance(s.value, ast.Number) for s in stores):
            self._hoisted += stores
            return []
        return stores

    @contextmanager
    def _within(self, breakable: _Breakable) -> Iterator[None]:
        self._around.append(breakable)
        yield
        self._around.pop()

    def _loop(self, node: c_ast.Node, at: Token) -> ast.Statement:
        test = self._test(node.cond) if node.cond else ast.Boolean(at, True)
        claims = self._contracts.of_a_loop(self._before.get(node))
        # An annotation may also follow the head of its loop, unless another loop follows it.
        inner: list[c_ast.Node] = getattr(node.stmt, "block_items", None) or []
        first, second, *_ = [*inner, None, None]
        if not _is_a_loop(second):
            claims += self._contracts.of_a_loop(first)
        with self._within(_Breakable(len(self._blocks))):
            body = self.statement(node.stmt)
        if isinstance(node, c_ast.DoWhile):
            ends = ast.Not(test.first_token(), test)
            return ast.RepeatLoop(at, ends, ast.Compound(at, [body]), claims=claims)
        if isinstance(node, c_ast.While):
            return ast.WhileLoop(at, test, body, claims=claims)
        step = self.statement(node.next) if node.next else ast.series(at)
        return ast.WhileLoop(at, test, body, step, claims=claims)

    def _switch(self, node: c_ast.Node, at: Token) -> ast.Statement:
        """One test for each case, and then the body with a label on each."""
        value = self._of.operand(node.cond)
        value = self._of.converted(value, promoted(integer_type_of(value)))
        head: list[ast.Statement] = []
        name = value.node if isinstance(value.node, ast.Name) else ast.temporary(at)
        if name is not value.node:
            head.append(ast.Assignment(value.node.first_token(), name, value.node))
        after = at.update(value=self._labels.numbered("switch"))
        with self._within(switch := _Breakable(len(self._blocks), after, value.type)):
            body = self.statement(node.stmt)
        for number, label in switch.cases.items():
            if number is not None:
                test = ast.Relation(
                    label, "eq", ast.Name(label, name.variable), ast.number(number, label)
                )
                head.append(ast.IfStatement(label, test, ast.FallThrough(label)))
        otherwise = ast.FallThrough(switch.cases.get(None, after))
        return ast.series(at, *head, otherwise, body, ast.Named(after, ast.series(at)))

    def _case(self, node: c_ast.Node, at: Token) -> ast.Statement:
        switch = next((own for own in reversed(self._around) if own.after), None)
        if not switch:
            raise Refused(at, f"there is no `switch` around this `{at}`")
        number = None
        if isinstance(node, c_ast.Case):
            value = constant(self._of.constant_of(node.expr), at, c.LONG)
            number = self._of.converted(value, switch.type).constant
        if number in switch.cases:
            raise Refused(at, f"line {switch.cases[number].line} has this case already")
        label = switch.cases[number] = at.update(value=self._labels.numbered("case"))
        return ast.Named(label, ast.Series(at, self._in_a_row(node.stmts)))

    def _jump(self, node: c_ast.Node, at: Token) -> ast.Statement:
        jump: ast.Statement
        if isinstance(node, c_ast.Goto):
            # A block that holds the label has no objects of its own, so all others are left.
            jump, depth = ast.Goto(at, at.update(value=node.name)), 1
        else:
            is_break = isinstance(node, c_ast.Break)
            left = next((own for own in reversed(self._around) if is_break or not own.after), None)
            if not left:
                raise Refused(at, f"there is no loop around this `{at}`")
            jump, depth = ast.Break(at) if is_break else ast.Continue(at), left.depth
            if left.after:
                jump = ast.Goto(at, left.after, caption="break")
        ends = self.leaving(at, depth)
        return ast.series(at, *ends, jump) if ends else jump

    def _return(self, node: c_ast.Node, at: Token) -> ast.Statement:
        ends = [] if self._ends_the_program else self.leaving(at)
        if self._result == VOID:
            first = [self._of.statement(node.expr)] if node.expr else []
            return ast.series(at, *first, *ends, ast.ReturnStatement(at))
        if not node.expr:
            raise Refused(at, f"`{self._function}` is not `void`, so this `return` needs a value")
        value = self._of.value(self._of.converted(self._of.operand(node.expr), self._result))
        if not ends:
            return ast.ReturnStatement(at, value)
        held = ast.temporary(at)
        return ast.series(
            at, ast.Assignment(at, held, value), *ends, ast.ReturnStatement(at, replace(held))
        )


def _zeroing(declaration: ast.Declaration, type: CType, of: Declarations) -> list[ast.Statement]:
    """Each time that control comes to an initialiser, the cells that it leaves out become 0."""
    at, new = declaration.at, declaration.value
    if not (isinstance(new, ast.Allocation) and new.operator == c.DECLARED_ZEROS.name):
        return []
    counter = ast.Variable("", c_type=c.LONG)

    def index() -> Operand:
        return Operand(ast.Name(at, counter), c.LONG)

    zero = of.converted(constant(0, at), cell_of(type)).node
    store = ast.Assignment(at, ast.Subscript(at, replace(declaration.place), index().node), zero)
    step = ast.Assignment(at, index().node, of.binary(index(), at, "+", constant(1, at)).node)
    test = of.binary(index(), at, "<", of.cells_in(type, at)).node
    return [
        ast.Assignment(at, index().node, ast.number(0, at)),
        ast.WhileLoop(at, test, store, step),
    ]


def _is_a_loop(node: c_ast.Node) -> bool:
    return isinstance(node, c_ast.While | c_ast.DoWhile | c_ast.For)


def _has_labels(block: c_ast.Node) -> bool:
    """A label of `goto`, or a case of a switch that lies outside the block."""
    work = [(block, False)]
    while work:
        node, is_in_a_switch = work.pop()
        if isinstance(node, c_ast.Label):
            return True
        if isinstance(node, c_ast.Case | c_ast.Default) and not is_in_a_switch:
            return True
        work += [(child, is_in_a_switch or isinstance(node, c_ast.Switch)) for child in node]
    return False
