"""Expressions: immutable, interned trees. Equal expressions are the same object.

A tree may be thousands of levels deep, so every traversal here keeps its own stack.

So `a + b` is made once, however often the program says it, and an analysis can keep it in a set or
compare it with `is`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from threading import Lock
from typing import TYPE_CHECKING, Any, TypeVar
from weakref import WeakValueDictionary

from passes.ir.operators import DUAL, FIELD, LOAD, NOT, OPERATORS, OPPOSITE, Operator
from passes.ir.text import text_of
from passes.ir.types import BOOL, FLOAT, INT, REF, Scalar, Type, fits_a_double

T = TypeVar("T")
#: How the name of a temporary starts that a frontend needs within one block. Tables leave it out.
HIDDEN = "T_$"
#: The array that stands for the whole memory in some books, as in `M[e]`.
MEMORY = "M"

_interned: WeakValueDictionary[object, Any] = WeakValueDictionary()
_interning = Lock()


class Immutable(AttributeError):
    """Something was edited in place that other versions of the program share."""


def _intern(key: object, kind: type[T], **attributes: object) -> T:
    new = object.__new__(kind)
    for name, value in attributes.items():
        object.__setattr__(new, name, value)
    # Two threads that make the same expression must get one object.
    with _interning:
        first: T = _interned.setdefault(key, new)
    return first


class Expr:
    __slots__ = ("__weakref__", "type")

    type: Type
    args: tuple[Expr, ...] = ()
    #: The number of operators in the tree.
    size: int = 0
    #: Judged by the text alone: `x / 2` cannot trap, `x / y` can.
    can_trap: bool = False
    loads: bool = False
    allocates: bool = False

    @property
    def variables(self) -> tuple[Var, ...]:
        """The variables in the tree, each once, from left to right."""
        return ()

    if not TYPE_CHECKING:

        def __setattr__(self, name, value):
            raise Immutable(f"the expression `{self}` cannot be edited in place; make a new one")

    def __repr__(self) -> str:
        return text_of(self)


class Var(Expr):
    __slots__ = ("name",)
    __match_args__ = ("name",)
    name: str

    def __new__(cls, name: str, type: Type = INT) -> Var:
        self: Var | None = _interned.get((name, type))
        return self or _intern((name, type), cls, name=name, type=type)

    @property
    def variables(self) -> tuple[Var, ...]:
        return (self,)

    @property
    def is_temporary(self) -> bool:
        return self.name.startswith("T_")

    @property
    def is_cell(self) -> bool:
        """`&x` refers to the one-cell object that holds x, whose address the program takes."""
        return self.name.startswith("&")

    @property
    def is_hidden(self) -> bool:
        """Is it the frontend's own, so that tables leave it out?"""
        return self.is_cell or self.name.startswith(HIDDEN)


class Const(Expr):
    __slots__ = ("value",)
    __match_args__ = ("value",)
    value: Any

    def __new__(cls, value: Scalar, type: Type = INT) -> Const:
        # 0.0 == -0.0, but they are different constants.
        key = (type, float(value).hex() if type is FLOAT else value)
        self: Const | None = _interned.get(key)
        if self is None:
            value = {FLOAT: float, BOOL: bool}.get(type, int)(value)
            return _intern(key, cls, type=type, value=value)
        return self


class Op(Expr):
    """An operator applied to arguments. An allocation also carries the name of its `site`."""

    __slots__ = ("_variables", "allocates", "args", "can_trap", "loads", "operator", "site", "size")
    __match_args__ = ("operator", "args")
    operator: Operator
    site: str
    _variables: tuple[Var, ...] | None

    def __new__(
        cls, operator: Operator | str, *args: Expr, type: Type | None = None, site: str = ""
    ) -> Op:
        if isinstance(operator, str):
            operator = OPERATORS[operator]
        type = type or operator.result or args[0].type
        key = (operator, args, type, site)
        self: Op | None = _interned.get(key)
        if self is not None:
            return self
        first, last = args[0], args[-1]
        return _intern(
            key,
            cls,
            operator=operator,
            args=args,
            type=type,
            site=site,
            size=1 + first.size + (last.size if len(args) > 1 else 0),
            can_trap=first.can_trap or last.can_trap or _may_trap(operator, last),
            loads=operator is LOAD or first.loads or last.loads,
            allocates=operator.allocates or first.allocates or last.allocates,
            _variables=None,
        )

    @property
    def traps_itself(self) -> bool:
        """Can the root trap, once its arguments are evaluated?"""
        return _may_trap(self.operator, self.args[-1])

    @property
    def variables(self) -> tuple[Var, ...]:
        found = self._variables
        if found is None:
            nodes = self.args if self.size == 1 else postorder(self)
            found = tuple({node: None for node in nodes if isinstance(node, Var)})
            object.__setattr__(self, "_variables", found)
        return found

    def with_args(self, args: Sequence[Expr]) -> Op:
        if args[0] is self.args[0] and args[-1] is self.args[-1]:
            return self
        return Op(self.operator, *args, type=self.type, site=self.site)


def _may_trap(operator: Operator, last: Expr) -> bool:
    if not operator.trap:
        return False
    return not (isinstance(last, Const) and operator.safe_for(last.value, last.value))


ZERO, ONE = Const(0), Const(1)
TRUE, FALSE = Const(True, BOOL), Const(False, BOOL)
NULL = Const(0, REF)


def field(results: Expr, position: int) -> Op:
    return Op(FIELD, results, Const(position), type=results.type.fields[position])


def is_field(expr: Expr) -> bool:
    return isinstance(expr, Op) and expr.operator is FIELD


def is_wide(expr: Expr) -> bool:
    """Is it an integer constant that Bril can only get by a computation?"""
    return isinstance(expr, Const) and expr.type is INT and not fits_a_double(expr.value)


def postorder(root: Expr) -> list[Expr]:
    """Every node of the tree, arguments before their operator, from left to right."""
    nodes, stack = [], [root]
    while stack:
        node = stack.pop()
        nodes.append(node)
        stack += node.args
    nodes.reverse()
    return nodes


def operations(root: Expr) -> list[Op]:
    """The non-trivial sub-expressions, innermost first."""
    return [node for node in postorder(root) if isinstance(node, Op)] if root.size else []


def sure_args(node: Op) -> tuple[Expr, ...]:
    """The arguments that are evaluated whenever `node` is."""
    return node.args if node.operator.skips_at is None else node.args[:1]


def sure_operations(root: Expr) -> list[Op]:
    """Those `operations` that no short-circuit `and` or `or` can skip."""
    if root.size == 1 and isinstance(root, Op):
        return [root]
    nodes, stack = [], [root]
    while stack:
        node = stack.pop()
        if isinstance(node, Op):
            nodes.append(node)
            stack += sure_args(node)
    nodes.reverse()
    return nodes


def evaluate(root: Expr, leaf: Callable[[Any], T], apply: Callable[[Op, list[T]], T]) -> T:
    """Interpret a tree bottom-up: `leaf` on variables and constants, `apply` on the rest."""
    if not isinstance(root, Op):
        return leaf(root)
    if root.size == 1:
        return apply(root, [*map(leaf, root.args)])
    stack: list[T] = []
    for node in postorder(root):
        if isinstance(node, Op):
            arity = len(node.args)
            stack[-arity:] = [apply(node, stack[-arity:])]
        else:
            stack.append(leaf(node))
    return stack[0]


def rewrite(root: Expr, rule: Callable[[Expr], Expr]) -> Expr:
    """Apply `rule` to every node, bottom-up."""
    return evaluate(root, rule, lambda node, args: rule(node.with_args(args)))


def rewrite_from_top(
    root: Expr, replace: Callable[[Op, bool], Expr | None], finish: Callable[[Op, Op, bool], Expr]
) -> Expr:
    """Offer each operation to `replace`, outermost first, in the order of evaluation.

    One that it declines is rebuilt from its arguments, and `finish` gets the old and the new node.
    Both are told whether the node is sure to be evaluated.
    """
    done: list[Expr] = []
    work: list[tuple[Expr, bool, bool]] = [(root, True, False)]
    while work:
        node, sure, entered = work.pop()
        if not isinstance(node, Op):
            done.append(node)
        elif entered:
            arity = len(node.args)
            done[-arity:] = [finish(node, node.with_args(done[-arity:]), sure)]
        elif replacement := replace(node, sure):
            done.append(replacement)
        else:
            work.append((node, sure, True))
            if len(node.args) > 1:
                work.append((node.args[1], sure and node.operator.skips_at is None, False))
            work.append((node.args[0], sure, False))
    return done[0]


def substitute(root: Expr, replacements: Mapping[Var, Expr]) -> Expr:
    if replacements.keys().isdisjoint(root.variables):
        return root
    return evaluate(root, lambda leaf: replacements.get(leaf, leaf), Op.with_args)


def negation(condition: Expr) -> Expr:
    """`not condition`, with no more operators than `condition` where that can be done."""

    def of_leaf(leaf: Expr) -> Expr:
        return Const(not leaf.value, BOOL) if isinstance(leaf, Const) else Op(NOT, leaf)

    def of_node(node: Op, negated: list[Expr]) -> Expr:
        if node.operator is NOT:
            return node.args[0]
        if node.operator in OPPOSITE:
            return Op(OPPOSITE[node.operator], *node.args)
        if node.operator in DUAL:
            return Op(DUAL[node.operator], *negated)
        return Op(NOT, node) if node.type is BOOL else node

    return evaluate(condition, lambda leaf: of_leaf(leaf) if leaf.type is BOOL else leaf, of_node)
