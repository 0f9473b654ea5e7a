"""A whole program as a syntax tree: its procedures, and the statements outside them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any

from lark import Token

import toyc.languages.syntax as ast
from toyc.languages.traversal import Nodes, Rule, rewritten, statements_in, walk

#: The dialects. In the book's, a body is one statement; in the closed one, it runs to its `fi`,
#: `od` or `end`. IMP stands for the teaching languages that look like C.
BOOK, CLOSED, C, IMP, TIP = ("book", "closed", "c", "imp", "tip")
#: The book's dialect, with bodies marked by indentation. It is never guessed.
INDENTED = "indented"
#: The forms of exercises: three-address code, graphs of blocks, and graphs with code on the edges.
LISTINGS = ("tac", "cfg", "edges")


@dataclass(eq=False, frozen=True)
class Body:
    """The statements of a procedure or of the program. They are walked only once."""

    root: ast.Series

    @cached_property
    def nodes(self) -> Nodes:
        return Nodes(walk(self.root))

    @cached_property
    def statements(self) -> list[ast.Statement]:
        return statements_in(self.root)

    def rewritten(self, rule: Rule) -> Body:
        return Body(rewritten(self.root, rule))


@dataclass(eq=False, frozen=True)
class Procedure:
    signature: ast.Signature
    body: Body
    #: What stands for its entry and for its exit. The main program has neither.
    ends: Sequence[ast.Boundary] = ()
    #: In some courses' languages a procedure sees no globals.
    is_sealed: bool = False
    #: The names that are its own without a declaration.
    own_names: Sequence[str] = ()
    #: Those of them that are its own only because it assigns them, each with such a place.
    presumed_own: Sequence[Token] = ()

    @property
    def name(self) -> Token:
        return self.signature.name

    @cached_property
    def nodes(self) -> Nodes:
        """With those of its header."""
        header = [*self.signature.inputs, *self.signature.results, *self.ends]
        return Nodes(chain(header, self.body.nodes)) if header else self.body.nodes


@dataclass(eq=False, slots=True)
class Definition(ast.Statement):
    """A procedure among the statements, as a parser first finds it."""

    procedure: Procedure


@dataclass(eq=False, frozen=True)
class Tree:
    procedures: Sequence[Procedure]
    #: The statements outside them.
    body: Body
    dialect: str = BOOK
    #: What the parser was given.
    tokens: Sequence[Token] = ()
    #: The places that may not mean what their author meant, each with a warning.
    doubts: Sequence[tuple[Token, str]] = ()
    #: What was taken as open or as left out, each with a place and a description.
    assumed: Sequence[tuple[Token, str]] = ()
    #: In a listing: the labels that start a named basic block, with its name.
    block_names: Mapping[str, str] = field(default_factory=dict)
    #: In a graph with code on its edges, the labels that stand for its nodes.
    graph_nodes: tuple[str, ...] = ()
    #: Was it valid C? Then it has C's meaning, and its names are resolved and have their types.
    is_valid_c: bool = False
    #: In C, the lines whose meaning depends on the order of evaluation.
    open_orders: tuple[int, ...] = ()
    #: In C, the integer globals that a pointer from another file may lead to.
    in_reach: Sequence[ast.Variable] = ()
    #: The functions that have a contract.
    with_contracts: tuple[str, ...] = ()
    #: If C is read to be optimised: what its writer must know, and the globals, which every
    #: function is given.
    linkage: Any = None
    shared: Sequence[ast.Variable] = ()

    @property
    def is_listing(self) -> bool:
        return self.dialect in LISTINGS

    @property
    def is_while(self) -> bool:
        return self.dialect in (BOOK, CLOSED)

    @property
    def bodies(self) -> list[Body]:
        return [*(procedure.body for procedure in self.procedures), self.body]

    @cached_property
    def nodes(self) -> Nodes:
        own = [procedure.nodes for procedure in self.procedures]
        return Nodes(chain(*own, self.body.nodes)) if own else self.body.nodes

    def statements(self) -> list[ast.Statement]:
        return [statement for body in self.bodies for statement in body.statements]

    def with_bodies(self, change: Callable[[Body], Body]) -> Tree:
        """With each body replaced by `change` of it; itself if none changes."""
        *inner, outer = bodies = [change(body) for body in self.bodies]
        if bodies == self.bodies:
            return self
        procedures = [replace(old, body=new) for old, new in zip(self.procedures, inner)]
        return replace(self, procedures=procedures, body=outer)

    def with_notes(
        self, doubts: Sequence[tuple[Token, str]] = (), assumed: Sequence[tuple[Token, str]] = ()
    ) -> Tree:
        if not (doubts or assumed):
            return self
        return replace(self, doubts=[*self.doubts, *doubts], assumed=[*self.assumed, *assumed])
