"""The syntax tree. While and the languages that look like C build the same one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from lark import Token

from passes.ir.types import Type

COMPARISONS = ("eq", "ne", "lt", "le", "gt", "ge")
LOGIC = ("and", "or", "not")
#: `nonzero` is an integer that C uses as a test, and `up to` the test of `for … to`.
TESTS = (*COMPARISONS, *LOGIC, "true", "false", "nonzero", "up to")
TAKE_TESTS = ("if", "while", "repeat", "branch", "assert", "assume", "access", "nonzero", *LOGIC)
EFFECTS = ("call", "input", "rand", "alloc")

#: The dialects. In the book's, a body is one statement; in the closed one, it runs to its `fi`,
#: `od` or `end`. IMP stands for the teaching languages that look like C.
BOOK, CLOSED, C, IMP, TIP = ("book", "closed", "c", "imp", "tip")
#: The book's dialect, with bodies marked by indentation. It is never guessed.
INDENTED = "indented"
#: The forms of exercises: three-address code, graphs of blocks, and graphs with code on the edges.
LISTINGS = ("tac", "cfg", "edges")


@dataclass(eq=False, slots=True)
class Variable:
    """What a name stands for. Two variables may have one name; a temporary has none."""

    name: str
    is_global: bool = False
    is_declared: bool = False
    has_address: bool = False
    #: C's `_Bool`, which holds 0 or 1.
    is_boolean: bool = False


@dataclass(eq=False, slots=True)
class Node:
    """An expression or a statement. A statement's `bodies` hold the statements in it."""

    kind: str
    at: Token
    args: Sequence[Node] = ()
    bodies: Sequence[Node] = ()
    #: The number in `[…]^1`, and for a call also the one for its return.
    labels: Sequence[Token] = ()
    #: For a load: the kind of value that it must give, or the variable that has that kind. For a
    #: name: its kind, if a declaration says it.
    gives: Type | Variable | None = None
    #: How tables show it, if not as the IR would.
    caption: str = ""
    #: For the declaration of an array: does C leave its cells unset?
    is_unset: bool = False
    #: The labels that it has got, whether the source gives them or not.
    numbered: tuple[str, ...] = ()
    #: What a name or a call refers to, once scopes are resolved.
    variable: Variable = field(init=False, repr=False)
    callee: Procedure = field(init=False, repr=False)

    @property
    def is_bound(self) -> bool:
        return hasattr(self, "variable")

    def first_token(self) -> Token:
        node = self
        while node.args and (node.args[0].at.start_pos or 0) < (node.at.start_pos or 0):
            node = node.args[0]
        return node.at

    def walk(self) -> list[Node]:
        """This node and all below it, each before its parts, from left to right."""
        found, stack = [], [self]
        while stack:
            found.append(node := stack.pop())
            if node.kind == "repeat":
                stack += [*node.args, *node.bodies]
            elif node.bodies:
                stack += [*node.args, *node.bodies][::-1]
            elif node.args:
                stack += node.args[::-1]
        return found

    def statements(self) -> list[Node]:
        """The same without the expressions."""
        found, stack = [], [self]
        while stack:
            found.append(node := stack.pop())
            stack += node.bodies[::-1]
        return found


def name_node(variable: Variable, at: Token) -> Node:
    node = Node("name", at)
    node.variable = variable
    return node


def number(value: int, at: Token) -> Node:
    return Node("int", at.update(value=str(value)))


def no_label(at: Token) -> Sequence[Token]:
    """The `labels` of what is no elementary block."""
    return [at.update(value="")]


def group(at: Token, *statements: Node) -> Node:
    """A sequence that is no scope."""
    return Node("group", at, bodies=statements)


@dataclass(eq=False)
class Procedure:
    """A function is a procedure whose one result is set by `return`."""

    name: Token
    inputs: list[Node]
    results: list[Node]
    body: Node
    #: What stands for its entry and for its exit. The main program has neither.
    ends: Sequence[Node] = ()
    is_function: bool = False
    #: In some courses' languages a procedure sees no globals.
    is_sealed: bool = False
    #: The names that are its own without a declaration.
    own_names: Sequence[str] = ()
    #: If its body is left open, what the source calls it.
    open_name: str = ""
    #: How many of its last inputs are the arrays that such a function may change.
    shared_arrays: int = 0

    def nodes(self) -> list[Node]:
        return [*self.inputs, *self.results, *self.ends, *self.body.walk()]


class Tree(NamedTuple):
    procedures: list[Procedure]
    #: The statements outside them.
    body: Node
    dialect: str = BOOK
    #: What the parser was given.
    tokens: Sequence[Token] = ()
    #: The places that another dialect would read differently, each with a warning.
    doubts: Sequence[tuple[Token, str]] = ()
    #: What was taken as open or as left out, each with a place and a description.
    assumed: Sequence[tuple[Token, str]] = ()
    #: In a listing: the labels that start a named basic block, with its name.
    block_names: Mapping[str, str] = {}
    #: In a graph with code on its edges, the labels that stand for its nodes.
    nodes: tuple[str, ...] = ()
    #: Was it valid C? Then its names are bound by C's rules, and a function may stay undefined.
    is_valid_c: bool = False

    @property
    def is_listing(self) -> bool:
        return self.dialect in LISTINGS

    def statements(self) -> list[Node]:
        bodies = [*(procedure.body for procedure in self.procedures), self.body]
        return [node for body in bodies for node in body.statements()]
