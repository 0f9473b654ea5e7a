"""Checking, by kind inference. A variable is an integer or a reference throughout.

Each use that needs one kind settles it, and `x := y` or `x = y` gives both sides the same, as a
call does for an argument and its parameter. What stays open is an integer.

A load gives whatever its place needs. In `p[0] := q[0]` that is either kind, unless the program
stores no references at all.
"""

from __future__ import annotations

from collections.abc import Sequence

import toyc.languages.syntax as ast
from passes.ir.expressions import Expr, Op, rewrite
from passes.ir.functions import Module
from passes.ir.instructions import Store
from passes.ir.types import BOOL, CELL, INT, REF, Type, c_pointer
from passes.solvers.union_find import UnionFind
from toyc.languages.lowering.pointees import FirstValue, references
from toyc.languages.parsing import error_at
from toyc.languages.traversal import Nodes
from toyc.languages.tree import TIP, Tree
from toyc.support.errors import Source, ToycError

#: The kind that each class of expression gives, where its class alone says so.
_GIVES: dict[type, Type] = {
    **dict.fromkeys((ast.Arithmetic, ast.Signed, ast.Number, ast.Input, ast.Open, ast.Bit), INT),
    **dict.fromkeys(
        (ast.Relation, ast.UpTo, ast.Connective, ast.Not, ast.Boolean, ast.NonZero), BOOL
    ),
    **dict.fromkeys((ast.Null, ast.New, ast.Alloc, ast.AddressOf), REF),
}
_TAKE_INTEGERS = (ast.Signed, ast.New, ast.PrintStatement, ast.Input)
_NAMES = {INT: "an integer", REF: "a reference", BOOL: "a test"}


def infer_kinds(source: Source, tree: Tree) -> Kinds:
    if tree.is_valid_c:
        return _DeclaredKinds(source, tree.nodes)
    kinds = Kinds(source, tree.nodes)
    if tree.nodes.has(ast.AddressOf, ast.Alloc, ast.Subscript, ast.Null, ast.New):
        # Outside TIP a cell may hold either kind, so the integers that go into it count too.
        integers = () if tree.dialect == TIP else kinds.integers()
        kinds.assume_references(references(tree.nodes, integers))
    return kinds


class Kinds:
    def __init__(self, source: Source, nodes: Nodes) -> None:
        self._source, self._nodes = source, nodes
        self._same: UnionFind[ast.Variable] = UnionFind()
        #: For each class of variables, its kind and the line that settled it.
        self._settled: dict[ast.Variable, tuple[Type, int | None]] = {}
        #: The variables that are settled as integers. Most uses need to look no further.
        self._integers: set[ast.Variable] = set()
        #: The kind of value that a load must give, or the variable that has that kind.
        self._loaded: dict[ast.Node, Type | ast.Variable] = {}
        for node in nodes:
            if node.PARTS:
                self._constrain(node)
            elif type(node) is ast.Name and node.is_reference:
                self._require(node, REF)

    def of(self, variable: ast.Variable) -> Type:
        return self._settled.get(self._same.find(variable), (INT,))[0]

    def of_cell(self, load: ast.Node) -> Type | None:
        """None if its place takes either kind."""
        kind = self._loaded.get(load)
        return self.of(kind) if isinstance(kind, ast.Variable) else kind

    def assume_references(self, variables: Sequence[ast.Variable]) -> None:
        """Only those that are still open."""
        for variable in variables:
            self._settled.setdefault(self._same.find(variable), (REF, None))

    def integers(self) -> list[object]:
        """The nodes and variables that may be integers, whatever any load gives."""
        found: list[object] = [node for node in self._nodes if _GIVES.get(type(node)) is INT]
        loaded = {
            node.place.variable
            for node in self._nodes.any_of(ast.Assignment, ast.Declaration)
            if isinstance(node, ast.Storing)
            and isinstance(node.place, ast.Name)
            and isinstance(node.value, ast.Subscript)
        }
        found += [v for v in self._nodes.variables() if v not in loaded and self.of(v) is not REF]
        return [*found, *(FirstValue(node) for node in self._nodes.of(ast.New))]

    def _constrain(self, node: ast.Node) -> None:
        match node:
            case ast.Arithmetic() | ast.Relation(operator="lt" | "le" | "gt" | "ge"):
                self._require(node.left, INT)
                self._require(node.right, INT)
            case ast.Relation():
                self._unify(node.left, node.right)
            case ast.Assignment() | ast.Declaration() | ast.ReturnStatement():
                if node.place and node.value:
                    self._unify(node.place, node.value)
            case ast.Subscript():
                self._require(node.pointer, REF)
                self._require(node.index, INT)
            case ast.NonZero(operand=ast.Subscript()):
                self._loaded[node.operand] = INT
            case ast.FunctionCall():
                for param, part in zip((*node.callee.inputs, *node.callee.results), node.parts()):
                    self._unify(param, part)
            case ast.Alloc():
                self._refuse_a_test(node.operand)
            case _ if isinstance(node, _TAKE_INTEGERS):
                for part in node.parts():
                    self._require(part, INT)
            case _:
                for test in node.tests():
                    self._require(test, BOOL)

    def _refuse_a_test(self, node: ast.Node) -> None:
        if isinstance(node, ast.Test):
            self._require(node, INT)

    def _require(self, node: ast.Node, wanted: Type) -> None:
        found, line = _GIVES.get(type(node)), None
        if found is wanted:
            return
        if type(node) is ast.Name and wanted is not BOOL:
            if wanted is INT and node.variable in self._integers:
                return
            root = self._same.find(node.variable)
            found, line = self._settled.setdefault(root, (wanted, node.at.line))
            if found is INT:
                self._integers.add(node.variable)
        elif type(node) is ast.Subscript and wanted is not BOOL:
            found = self._loaded[node] = wanted
        if found is not wanted:
            raise self._clash(node, wanted, found or INT, line)

    def _clash(self, node: ast.Node, wanted: Type, found: Type, line: int | None) -> ToycError:
        what = "this" if node.parts() else f"`{node.at}`"
        text = f"expected {_NAMES[wanted]}, but {what} is {_NAMES[found]}"
        if wanted is BOOL:
            text += "; compare it, as in `x != 0`"
        elif isinstance(node, ast.Name):
            text += f" (see line {line})"
        if REF in (found, wanted) and self._is_in_a_sum(node):
            text += "; toyc does not support pointer arithmetic, so write `p[i]`"
        return error_at(self._source, node.first_token(), text)

    def _is_in_a_sum(self, node: ast.Node) -> bool:
        sums = (own for own in self._nodes.of(ast.Arithmetic) if own.operator in ("add", "sub"))
        return any(node in (own, own.left, own.right) or node.at == own.left.at for own in sums)

    def _unify(self, left: ast.Node, right: ast.Node) -> None:
        self._refuse_a_test(left)
        self._refuse_a_test(right)
        if isinstance(right, ast.FunctionCall):
            right = ast.Name(right.at, right.callee.results[0].variable)
        if isinstance(left, ast.Name) and isinstance(right, ast.Name):
            a, b = self._same.find(left.variable), self._same.find(right.variable)
            if a in self._settled:
                self._require(right, self._settled[a][0])
            settled = self._settled.get(b)
            root = self._same.union(a, b)
            if settled:
                self._settled[root] = settled
        elif type(left) in _GIVES:
            self._require(right, _GIVES[type(left)])
        elif type(right) in _GIVES:
            self._require(left, _GIVES[type(right)])
        elif isinstance(left, ast.Name):
            self._loaded[right] = left.variable
        elif isinstance(right, ast.Name):
            self._loaded[left] = right.variable


class _DeclaredKinds(Kinds):
    """C declares the type of each variable. A temporary has that of the value that it is given."""

    def __init__(self, source: Source, nodes: Nodes) -> None:
        super().__init__(source, Nodes(()))
        self._temporaries: dict[ast.Variable, Type] = {}
        assignments = [
            node for node in nodes.of(ast.Assignment) if isinstance(node.place, ast.Name)
        ]
        # What stands before a loop's test comes after it in the text, so it takes two rounds.
        for node in assignments * 2:
            if isinstance(node.place, ast.Name) and not node.place.variable.c_type:
                self._temporaries[node.place.variable] = self._type_of(node.value)

    def of(self, variable: ast.Variable) -> Type:
        declared = variable.c_type or self._temporaries.get(variable)
        return declared if isinstance(declared, Type) else INT

    def of_cell(self, load: ast.Node) -> Type:
        return self._type_of(load)

    def _type_of(self, node: ast.Node) -> Type:
        loads = 0
        while isinstance(node, ast.Subscript) or getattr(node, "operator", "") == "ptradd":
            node, loads = node.parts()[0], loads + isinstance(node, ast.Subscript)
        type = INT
        match node:
            case ast.Name():
                type = self.of(node.variable)
            case ast.Null() | ast.Allocation():
                type = node.type
            case ast.AddressOf(place=ast.Name(variable=variable)):
                type = cell_type(variable)
            case ast.FunctionCall():
                type = self.of(node.callee.results[0].variable)
        for _ in range(loads):
            type = type.pointee or INT
        return type


def cell_type(variable: ast.Variable) -> Type:
    """Of the address of a variable."""
    if not variable.c_type:
        return REF
    return c_pointer(variable.c_type, variable.name if variable.is_apart else "")


def stores_references(module: Module) -> bool:
    instrs = module.instructions()
    return any(isinstance(instr, Store) and instr.value.type is REF for instr in instrs)


def settle_open_loads(module: Module) -> None:
    def as_integer(node: Expr) -> Expr:
        is_open = isinstance(node, Op) and node.type is CELL
        return Op("load", *node.args, type=INT) if is_open else node

    if stores_references(module):
        return
    for function in module:
        function.map(lambda instr: instr.map(lambda e: rewrite(e, as_integer) if e.loads else e))
