"""Kind inference. A variable is an integer or a reference for the whole program.

Each use that needs one kind settles it, and `x := y` or `x = y` gives both sides the same, as a
call does for an argument and its parameter. What stays open is an integer.

A load gives whatever its place needs. In `p[0] := q[0]` that is either kind, unless the program
stores no references at all.
"""

from __future__ import annotations

from collections.abc import Sequence

from passes.ir.expressions import Expr, Op, rewrite
from passes.ir.functions import Module
from passes.ir.instructions import Store
from passes.ir.types import BOOL, CELL, INT, REF, Type
from passes.solvers.union_find import UnionFind
from toyc.languages.parsing import error_at
from toyc.languages.syntax import LOGIC, Node, Variable, name_node
from toyc.support.errors import Source

_ARITHMETIC = ("add", "sub", "mul", "div", "mod", "neg", "plus")
_ORDERINGS = ("lt", "le", "gt", "ge")

_GIVES = (
    dict.fromkeys((*_ARITHMETIC, "int", "input", "rand", "open", "bool2int"), INT)
    | dict.fromkeys((*_ORDERINGS, *LOGIC, "eq", "ne", "true", "false", "nonzero"), BOOL)
    | dict.fromkeys(("null", "new", "alloc", "address"), REF)
)
_TAKES = dict.fromkeys((*_ARITHMETIC, *_ORDERINGS, "new", "print", "rand"), INT) | dict.fromkeys(
    (*LOGIC, "if", "while", "repeat", "branch", "assert", "assume", "access", "bool2int"), BOOL
)
_NAMES = {INT: "an integer", REF: "a reference", BOOL: "a test"}


class Kinds:
    def __init__(self, source: Source, nodes: Sequence[Node]) -> None:
        self._source = source
        self._same: UnionFind[Variable] = UnionFind()
        #: For each class of variables, its kind and the line that settled it.
        self._settled: dict[Variable, tuple[Type, int | None]] = {}
        self._nodes = nodes
        for node in nodes:
            if node.kind in _TAKES:
                for arg in node.args:
                    self._require(arg, _TAKES[node.kind])
            elif node.kind == "nonzero" and node.args[0].kind == "load":
                node.args[0].gives = INT
            elif node.kind == "load":
                self._require(node.args[0], REF)
                self._require(node.args[1], INT)
            elif node.kind in ("eq", "ne", "assign", "declare", "return") and node.args[1:]:
                self._unify(*node.args)
            elif node.kind == "call":
                for arg, param in zip(node.args, [*node.callee.inputs, *node.callee.results]):
                    self._unify(param, arg)
            elif node.kind == "alloc":
                self._refuse_a_test(node.args[0])
            elif node.kind == "name" and node.gives is REF:
                self._require(node, REF)

    def of(self, variable: Variable) -> Type:
        return self._settled.get(self._same.find(variable), (INT,))[0]

    def assume_references(self, variables: Sequence[Variable]) -> None:
        """Only those that are still open."""
        for variable in variables:
            self._settled.setdefault(self._same.find(variable), (REF, None))

    def _refuse_a_test(self, node: Node) -> None:
        if _GIVES.get(node.kind) is BOOL:
            self._require(node, INT)

    def _require(self, node: Node, wanted: Type) -> None:
        found, because = _GIVES.get(node.kind), ""
        if node.kind == "load" and wanted is not BOOL:
            found = node.gives = wanted
        elif node.kind == "name" and wanted is not BOOL:
            root = self._same.find(node.variable)
            found, line = self._settled.setdefault(root, (wanted, node.at.line))
            because = f" (see line {line})"
        if found is not wanted:
            what = f"`{node.at}`" if not node.args else "this"
            hint = "; compare it, as in `x != 0`" if wanted is BOOL else because
            if REF in (found, wanted) and self._is_in_a_sum(node):
                hint += "; toyc does not support pointer arithmetic, so write `p[i]`"
            text = f"expected {_NAMES[wanted]}, but {what} is {_NAMES[found or INT]}{hint}"
            raise error_at(self._source, node.first_token(), text)

    def _is_in_a_sum(self, node: Node) -> bool:
        sums = (other for other in self._nodes if other.kind in ("add", "sub"))
        return any(node in (total, *total.args) or node.at == total.args[0].at for total in sums)

    def _unify(self, left: Node, right: Node) -> None:
        self._refuse_a_test(left)
        self._refuse_a_test(right)
        if right.kind == "call":
            right = name_node(right.callee.results[0].variable, right.at)
        if left.kind == right.kind == "name":
            a, b = self._same.find(left.variable), self._same.find(right.variable)
            if a in self._settled:
                self._require(right, self._settled[a][0])
            settled, root = self._settled.get(b), self._same.union(a, b)
            if settled:
                self._settled[root] = settled
        elif left.kind in _GIVES:
            self._require(right, _GIVES[left.kind])
        elif right.kind in _GIVES:
            self._require(left, _GIVES[right.kind])
        else:
            for load, other in ((left, right), (right, left)):
                if load.kind == "load" and other.kind == "name":
                    load.gives = other.variable


def is_an_integer(node: Node) -> bool:
    return _GIVES.get(node.kind) is INT


def stores_references(module: Module) -> bool:
    instrs = (instr for function in module for instr in function.instructions())
    return any(isinstance(instr, Store) and instr.value.type is REF for instr in instrs)


def settle_open_loads(module: Module) -> None:
    def as_integer(node: Expr) -> Expr:
        is_open = isinstance(node, Op) and node.type is CELL
        return Op("load", *node.args, type=INT) if is_open else node

    for function in () if stores_references(module) else module:
        function.map(lambda instr: instr.map(lambda e: rewrite(e, as_integer) if e.loads else e))
