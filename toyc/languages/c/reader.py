"""A file of C as a syntax tree: its functions, those that it only declares, and its globals.

The types of all functions are collected first, since one may be called before it is defined. Then
the file is read from top to bottom. A refusal does not stop that, so that all which a file lacks
can be named at once.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

from lark import Token
from pycparser import c_ast

import passes.ir.c_operators as c
import toyc.languages.syntax as ast
from passes.ir.names import NamePool
from passes.ir.types import IntegerType
from toyc.languages.annotations.clauses import Clause, Written
from toyc.languages.annotations.comments import separated
from toyc.languages.annotations.parser import clauses_of
from toyc.languages.c import lacking, linkage
from toyc.languages.c.arithmetic import constant
from toyc.languages.c.calls import OF_BENCHMARKS, gives_an_input
from toyc.languages.c.contracts import Contracts
from toyc.languages.c.declarations import Declarations
from toyc.languages.c.linkage import Declared, Linkage, Prototype
from toyc.languages.c.order import Order
from toyc.languages.c.parser import ParsedFile
from toyc.languages.c.scope import AlreadyRefused, FileScope, NotC, Object
from toyc.languages.c.statements import Statements
from toyc.languages.c.types import (
    VOID,
    ArrayType,
    CType,
    FunctionType,
    PointerType,
    cell_of,
    pointer_to,
)
from toyc.languages.lowering.procedures import MAIN_IN_A_LIBRARY
from toyc.languages.outline import Options, Purpose
from toyc.languages.refusals import Refused
from toyc.languages.tree import Body, C, Procedure, Tree
from toyc.languages.while_.parsing.dialects import includes_a_header
from toyc.support.errors import Source

#: pycparser and this reader recurse over nested code. This allows about 1,000 levels.
_STACK_FRAMES = 2_000 if sys.platform == "emscripten" else 20_000
OPEN_ORDER = "C leaves open in which order this is evaluated, and the order may matter"


def parse_c(source: Source, tokens: Sequence[Token], options: Options) -> Tree:
    """Of the preprocessed tokens. Raises `NotC` where they show a teaching language."""
    clauses: list[list[Clause]] = []
    if options.purpose is Purpose.VERIFY:
        written: list[Written] = []
        tokens = separated(tokens, written)
        try:
            clauses = [clauses_of(one, source, is_while=False) for one in written]
        except Refused as refusal:
            raise refusal.error(source) from None
    refusals = [*lacking.in_the_tokens(tokens)]
    try:
        with _deep_stack():
            scope = FileScope(ParsedFile(tokens), options, includes_a_header(source))
            tree = _Reader(scope, Contracts(scope, clauses)).tree()
        # What is only declared, or stands in a function that is not read, does no harm.
        refusals = scope.refusals
    except Refused as refusal:
        refusals = [
            *refusals,
            *([] if any(r.token is refusal.token for r in refusals) else [refusal]),
        ]
    except RecursionError:
        raise source.error(
            "it is nested more deeply than toyc reads C, about 1,000 levels", 1, 1
        ) from None
    if refusals:
        raise lacking.all_at_once(source, refusals)
    return tree


@contextmanager
def _deep_stack() -> Iterator[None]:
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual, _STACK_FRAMES))
    try:
        yield
    finally:
        sys.setrecursionlimit(usual)


class _Reader:
    def __init__(self, scope: FileScope, contracts: Contracts) -> None:
        self._scope, self._at, self._contracts = scope, scope.at, contracts
        definitions = [node for node in scope.file.definitions if isinstance(node, c_ast.FuncDef)]
        is_to_verify = scope.purpose is Purpose.VERIFY
        self._definitions = [
            d for d in definitions if not (is_to_verify and d.decl.name in OF_BENCHMARKS)
        ]
        scope.defined = {definition.decl.name for definition in self._definitions}
        self._of = Declarations(scope)
        self._statements = Statements(
            scope, self._of, contracts, NamePool({t.value for t in scope.file.tokens})
        )
        self._prototypes: dict[str, Prototype] = {}
        self._globals: dict[str, Declared] = {}
        #: By name, the statements for a function that comes to its end without a `return`.
        self._ends: dict[str, ast.Series] = {}

    def tree(self) -> Tree:
        scope, first = self._scope, self._scope.file.tokens[0]
        if not self._definitions:
            raise NotC(Refused(first, "it defines no function"))
        # A function may be called before it is declared.
        for definition in self._definitions:
            with suppress(Refused, AlreadyRefused):
                scope.names[definition.decl.name] = self._type_of(definition)
        procedures = []
        for node in scope.file.definitions:
            with scope.going_on_after_a_refusal():
                if node in self._definitions:
                    procedures.append(self._function(node))
                else:
                    self._declaration(node)
        procedures = self._with_missing_results(procedures)
        for at, type in list(scope.open.values()):
            with scope.going_on_after_a_refusal():
                procedures.append(linkage.open_function(at, type, self._of, self._contracts, scope))
        if not scope.refusals:
            self._contracts.refuse_the_unplaced()
        in_reach = self._globals_in_reach(procedures)
        starts_elsewhere = (
            self._contracts.functions or scope.options.entry or "main" not in scope.defined
        )
        if scope.purpose is Purpose.VERIFY and starts_elsewhere:
            for variable in in_reach:
                variable.has_address = True
        scope.mentioned = {v for procedure in procedures for v in procedure.body.nodes.variables()}

        order = Order(procedures, scope.arrays)
        procedures = [replace(own, body=order.settled(own.body)) for own in procedures]
        scope.refusals += order.refusals
        doubts = [(at, text) for text, at in scope.doubts.items()]
        doubts += [
            (at, f"{OPEN_ORDER}; toyc takes the one that gcc mostly does") for at in order.open[:1]
        ]
        tree = Tree(procedures, Body(ast.Compound(first, [])), C, scope.file.tokens, doubts)
        tree = replace(tree, is_valid_c=True, open_orders=tuple(at.line or 0 for at in order.open))
        tree = replace(tree, with_contracts=tuple(self._contracts.functions), in_reach=in_reach)
        if scope.purpose is Purpose.OPTIMIZE:
            return self._as_a_library(tree)
        return replace(tree, body=Body(ast.Compound(first, linkage.first_values(self._of, scope))))

    def _globals_in_reach(self, procedures: list[Procedure]) -> list[ast.Variable]:
        """The integers that a caller in another file could pass a pointer to."""
        params = [name.variable for own in procedures for name in own.signature.inputs]
        statics = self._of.statics.values()
        pointers = {v.c_type for v in (*params, *(static.object.variable for static in statics))}
        found = []
        for static in statics:
            variable, type, is_const = static.object
            is_visible = variable.has_address or not static.is_private
            if isinstance(type, IntegerType) and is_visible and not is_const:
                found += [variable] if pointer_to(type) in pointers else []
        return found

    def _declaration(self, node: c_ast.Node) -> None:
        if isinstance(node, c_ast.StaticAssert):
            self._of.require_statically(node)
        elif isinstance(node, c_ast.Decl | c_ast.Typedef) and not self._of.declare_other(node):
            self._of.declare_static(node)

    def _type_of(self, definition: c_ast.Node) -> FunctionType:
        """In the old style the types of the parameters stand after their list."""
        listed, later = definition.decl.type.args, {p.name: p for p in definition.param_decls or ()}
        if listed:
            listed.params = [
                later.get(getattr(param, "name", ""), param) for param in listed.params
            ]
        return self._of.function_type(definition.decl, is_a_definition=True)

    def _function(self, definition: c_ast.Node) -> Procedure:
        scope, name = self._scope, self._at(definition.decl)
        if name in self._prototypes:
            raise Refused(name, f"`{name}` is already defined")
        scope.names[name] = AlreadyRefused()
        type = scope.names[name] = self._type_of(definition)
        is_only_entry = name == "main" and sum(t.value == "main" for t in scope.file.tokens) == 1
        # The optimiser may inline an `exit` into `main`, and must read it back as that.
        keeps_exits = scope.purpose is Purpose.OPTIMIZE
        self._of.exit_returns = is_only_entry and type.result == c.SIGNED and not keeps_exits
        listed = definition.decl.type.args.params if type.params else []
        params: list[Object] = []
        with scope.block():
            for param in listed:
                if not param.name:
                    raise Refused(name, f"a parameter of `{name}` has no name")
                params.append(self._of.local(param, self._of.parameter_type(param)))
                scope.names[param.name] = params[-1]
            lengths = self._of.taken_lengths()
            body = self._statements.body(name, type.result, params, definition.body, is_only_entry)
        inputs = [ast.Name(self._at(param), own.variable) for param, own in zip(listed, params)]
        header = linkage.signature(name, type, inputs)
        contract = self._contracts.of_a_function(header, params)
        statements = [*contract, *lengths, body, *self._end_of(name, type, body, is_only_entry)]
        if scope.purpose is Purpose.ANALYZE:
            self._as_the_book_has_it(header, body)
        self._prototypes[name.value] = Prototype(
            self._declared(name, definition.decl, type.result),
            [self._declared(param.name, param, own.type) for param, own in zip(listed, params)],
            "static" in definition.decl.storage,
            self._statements.spellings,
        )
        root = body if len(statements) == 1 else ast.Series(name, statements)
        return Procedure(header, Body(root), [ast.Boundary(name), ast.Boundary(name)])

    def _as_the_book_has_it(self, header: ast.Signature, body: ast.Series) -> None:
        """A function has a result only if it returns one. `exit` gives that of `main`."""
        if header.name == "main" and any(
            token.value == "exit" for token in self._scope.file.tokens
        ):
            header.results = [ast.Name(header.name, self._of.status)]
        elif header.name == "main" and not Body(body).nodes.has(ast.ReturnStatement):
            header.results = []

    def _end_of(
        self, name: Token, type: FunctionType, body: ast.Series, is_only_entry: bool
    ) -> list[ast.Statement]:
        """What happens at the last brace."""
        if self._scope.purpose is Purpose.ANALYZE or not _may_come_to_its_end(body):
            return []
        ends = [] if is_only_entry else self._statements.leaving(name)
        if type.result == VOID:
            return ends
        if name != "main":
            self._ends[name.value] = ast.series(name)
            ends.append(self._ends[name.value])
        return [
            *ends,
            ast.ReturnStatement(name, self._of.converted(constant(0, name), type.result).node),
        ]

    def _with_missing_results(self, procedures: list[Procedure]) -> list[Procedure]:
        """To end without a `return` is an error only if the caller uses the result."""
        flags: dict[str, ast.Variable] = {}
        if self._scope.finds_errors:
            for name, end in self._ends.items():
                if name not in self._of.dropped:
                    end.statements = [
                        ast.Assertion(end.at, ast.Boolean(end.at, False), "return", caption=name)
                    ]
                elif name in self._of.used:
                    flags[name] = self._of.hidden_global(f"{name}_gave_nothing", end.at)
                    end.statements = [_set(flags[name], 1, end.at)]

        dropping = {node.value for own in procedures for node in own.body.nodes.of(ast.Perform)}

        def with_its_flag(old: ast.Node, node: ast.Node) -> ast.Node:
            if isinstance(node, ast.Perform) and node.value.at in flags:
                return ast.series(node.at, node, _set(flags[node.value.at], 0, node.at))
            if not (isinstance(node, ast.FunctionCall) and node.at in flags) or old in dropping:
                return node
            at, held = node.at, ast.temporary(node.at)
            test = ast.Relation(at, "eq", ast.Name(at, flags[at]), ast.number(0, at))
            first = ast.series(
                at, ast.Assignment(at, held, node), ast.Assertion(at, test, "return")
            )
            return ast.Comma(at, first, replace(held))

        if not flags:
            return procedures
        return [replace(own, body=own.body.rewritten(with_its_flag)) for own in procedures]

    def _declared(self, name: str, declaration: c_ast.Node, type: CType) -> Declared:
        length = (
            self._of.cells_in(type, Token("", "")).constant if isinstance(type, ArrayType) else None
        )
        stars, inner = 0, cell_of(type)
        while isinstance(inner, PointerType):
            stars, inner = stars + 1, cell_of(inner.target)
        integer_type = type if isinstance(type, IntegerType) else None
        return Declared(
            str(name), self._scope.spelling(declaration, type), stars, length, integer_type
        )

    def _as_a_library(self, tree: Tree) -> Tree:
        """The optimiser takes each function by itself, as a compiler does. Each global stays in
        memory, and every function is given all their addresses."""
        statics, globals_ = self._of.statics, []
        is_whole = "main" in self._scope.defined and all(
            name.startswith("scanf(") or gives_an_input(name) for name in self._scope.open
        )
        for name, static in statics.items():
            variable, type, _ = static.object
            with self._scope.going_on_after_a_refusal():
                globals_.append(
                    linkage.global_of(name, static, self._declared(name, static.node, type))
                )
            if not isinstance(type, ArrayType):
                is_exposed = variable.has_address or name in self._scope.options.exposed
                variable.is_apart = not is_exposed and (is_whole or static.is_private)
                variable.has_address = True
        for name, (_, function) in self._scope.open.items():
            params = [self._declared("", None, param) for param in function.params or ()]
            result = self._declared(name.partition("(")[0], None, function.result)
            format = name[len("scanf(") : name.rfind('"') + 1]
            self._prototypes[name] = Prototype(result, params, format=format)
        shared = [static.object.variable for static in statics.values()]
        exposed = frozenset(variable.name for variable in shared if not variable.is_apart)
        own = Linkage(
            self._prototypes,
            globals_,
            self._entries(),
            exposed,
            self._of.words,
            self._statements.lenient_line(),
        )
        return replace(tree, linkage=own, shared=shared)

    def _entries(self) -> list[str]:
        """Without `main`, a user may run a `static` function too."""
        defined, named = self._scope.defined, self._scope.options.entry
        return [
            MAIN_IN_A_LIBRARY if name == "main" else name
            for name, prototype in self._prototypes.items()
            if name in defined
            and not (prototype.is_static and "main" in defined and name not in ("main", named))
        ]


def _set(variable: ast.Variable, value: int, at: Token) -> ast.Statement:
    return ast.Assignment(at, ast.Name(at, variable), ast.number(value, at))


def _may_come_to_its_end(body: ast.Statement) -> bool:
    """By its last statements alone, so it may say yes where no run does."""
    work = [body]
    while work:
        match last := work.pop():
            case ast.Series(statements=[block, *_, ast.EndOfScope()]):
                work.append(block)
            case ast.Series(statements=[*_, inner]) | ast.Named(statement=inner):
                work.append(inner)
            case ast.IfStatement(otherwise=ast.Statement() as otherwise):
                work += [last.then, otherwise]
            case ast.ReturnStatement() | ast.Goto():
                pass
            case _:
                return True
    return False
