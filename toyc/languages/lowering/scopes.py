"""Scopes: which variable each name stands for, and which procedure each call.

A declaration holds to the end of its sequence, and hides what had that name. A name that is neither
declared nor a parameter is global.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from lark import Token

from toyc.languages import trampoline
from toyc.languages.parsing import error_at
from toyc.languages.syntax import (
    BOOK,
    CLOSED,
    TAKE_TESTS,
    TIP,
    Node,
    Procedure,
    Tree,
    Variable,
    group,
    name_node,
    number,
)
from toyc.languages.while_.parsing.building import DEFAULT_CELLS
from toyc.languages.while_.parsing.refusals import FUNCTION_VALUES, unsupported
from toyc.support.errors import Source, ToycError, plural, unknown

_TRUTHS = {"tt": "true", "True": "true", "ff": "false", "False": "false"}
#: Calls that need no procedure: the kind of node that each is, and how many arguments it takes.
_BUILT_IN = {"read": ("input", 0), "input": ("input", 0), "rand": ("rand", 2)}
_PHI = ("φ", "ϕ", "Φ", "ɸ")


def resolve(source: Source, tree: Tree) -> list[str]:
    """Set `variable` and `callee` throughout the tree. Returns warnings."""
    scopes = _Scopes(source, tree)
    trampoline.run(scopes.statements(tree.body.bodies))
    for procedure in tree.procedures:
        scopes.procedure(procedure)
    tree.procedures.extend(scopes.open_functions.values())
    return scopes.warnings


class _Scopes:
    def __init__(self, source: Source, tree: Tree) -> None:
        self._source = source
        self.warnings: list[str] = []
        self._procedures: dict[str, Procedure] = {}
        for procedure in tree.procedures:
            if (first := self._procedures.setdefault(procedure.name, procedure)) is not procedure:
                text = f"`{procedure.name}` is already defined in line {first.name.line}"
                raise error_at(source, procedure.name, text)
            self._give_a_result(procedure)
        bodies = [tree.body, *(procedure.body for procedure in tree.procedures)]
        declared = {n.at.value for body in bodies for n in body.statements() if n.kind == "declare"}
        self._input_is_a_read = tree.dialect == TIP or bool(declared and "input" not in declared)
        #: A fragment of C may declare nothing, but a program declares everything.
        is_like_c = not (tree.dialect in (BOOK, CLOSED) or tree.is_listing)
        self._expects_declarations = is_like_c and bool(declared or tree.procedures)
        self._is_fragment = tree.is_listing or not tree.procedures
        self._may_be_open = self._is_fragment or tree.is_valid_c
        self._is_listing = tree.is_listing
        #: The functions that are called but not defined, by name and number of arguments.
        self.open_functions: dict[tuple[str, int], Procedure] = {}
        self._open_names: set[str] = set()
        self._globals: dict[str, Variable] = {}
        self._undeclared = self._globals
        #: The declared variables by name, innermost last, and in the order of their declarations.
        self._visible: dict[str, list[Variable]] = {}
        self._declared: list[Variable] = []
        self._within: Procedure | None = None

    @staticmethod
    def _give_a_result(procedure: Procedure) -> None:
        statements = procedure.body.statements()
        returns = (node for node in statements if node.kind == "return" and node.args)
        if not procedure.results and (first := next(returns, None)):
            procedure.is_function = True
            procedure.results = [name_node(Variable("result"), first.at)]

    def procedure(self, procedure: Procedure) -> None:
        self._within, self._undeclared = procedure, {} if procedure.is_sealed else self._globals
        with self._scope():
            own: dict[str, Variable] = {}
            for listed in procedure.inputs, [] if procedure.is_function else procedure.results:
                seen = set()
                for node in listed:
                    if (name := node.at.value) in seen:
                        raise error_at(self._source, node.at, f"`{name}` is listed twice")
                    seen.add(name)
                    node.variable = own[name] = own.get(name) or self._declare(name, node)
            for name in (name for name in procedure.own_names if name not in own):
                self._declare(name)
            trampoline.run(self.statements([procedure.body]))
        for name in self._undeclared.keys() & self._globals.keys() if procedure.is_sealed else ():
            text = (
                f"`{procedure.name}` has a `{name}` of its own; with `val` and `res` it is global"
            )
            self._warn(procedure.name, text)

    def _warn(self, at: Token, text: str) -> None:
        self.warnings.append(self._source.message("warning", text, at.line or 0, at.column or 0))

    def _refusal(self, node: Node, feature: str) -> ToycError:
        return unsupported(node.at, feature).error(self._source)

    @contextmanager
    def _scope(self) -> Iterator[None]:
        outer = len(self._declared)
        yield
        while len(self._declared) > outer:
            self._visible[self._declared.pop().name].pop()

    def _declare(self, name: str, node: Node | None = None) -> Variable:
        if node and node.is_bound:
            return node.variable
        variable = Variable(name, is_global=self._within is None, is_declared=True)
        self._visible.setdefault(name, []).append(variable)
        self._declared.append(variable)
        return variable

    def statements(self, statements: Sequence[Node]) -> trampoline.Calls:
        for node in statements:
            match node.kind:
                case "procedure":
                    raise self._refusal(node, "procedures inside a statement or procedure")
                case "group" | "named":
                    yield self.statements(node.bodies)
                case "declare":
                    self._expressions(node, node.args[1:])
                    node.args[0].variable = self._declare(node.at.value, node.args[0])
                case "repeat":
                    with self._scope():
                        yield self.statements(node.bodies[0].bodies)
                        self._expressions(node, node.args)
                case "print_all":
                    visible = [v for v in self._declared if self._visible[v.name][-1] is v]
                    node.kind = "print" if visible else "skip"
                    node.args = [name_node(variable, node.at) for variable in visible]
                case _:
                    self._expressions(node, node.args)
                    for body in [node.bodies] if node.kind == "sequence" else zip(node.bodies):
                        with self._scope():
                            yield self.statements(body)
            if node.kind == "return" and node.args:
                self._return(node)

    def _return(self, node: Node) -> None:
        if self._within and self._within.is_function:
            result = self._within.results[0].variable
        elif self._is_fragment:
            visible = self._visible.get("result") or [
                self._globals.setdefault("result", Variable("result", True))
            ]
            result = visible[0]
        else:
            raise error_at(self._source, node.at, "only a function can return a value")
        node.args = (name_node(result, node.at), *node.args)

    def _expressions(self, statement: Node, roots: Sequence[Node]) -> None:
        stack = [(statement, root) for root in reversed(roots)]
        while stack:
            parent, node = stack.pop()
            if node.kind == "name":
                self._name(node, parent)
                continue
            if node.kind == "call":
                self._call(node, is_statement=parent.kind == "perform")
            elif node.kind == "tuple":
                text = "brackets hold one expression here; only `print` and a call take several"
                raise error_at(self._source, node.args[1].first_token(), text)
            elif node.kind == "address" and node.args[0].kind == "load":
                self._address_of_a_cell(node)
                stack.append((parent, node))
                continue
            stack += [(node, arg) for arg in reversed([*node.args, *node.bodies])]

    def _address_of_a_cell(self, node: Node) -> None:
        """`&a[0]` is a. A reference is always to the start of its block."""
        pointer, index = node.args[0].args
        if not (index.kind == "int" and index.at.strip("0") == ""):
            raise self._refusal(node, "pointers into an array; pass the array and the index")
        node.kind, node.at, node.args = pointer.kind, pointer.at, pointer.args
        if pointer.is_bound:
            node.variable = pointer.variable

    def _name(self, node: Node, parent: Node) -> None:
        name = node.at.value
        is_place = parent.kind in ("address", "assign") and node is parent.args[0]
        if node.is_bound:
            pass
        elif visible := self._visible.get(name):
            node.variable = visible[-1]
        elif name in _TRUTHS and parent.kind in TAKE_TESTS:
            node.kind = _TRUTHS[name]
            if parent.kind == "nonzero":
                parent.kind, parent.args = node.kind, ()
        elif name == "input" and self._input_is_a_read and not is_place:
            node.kind = "input"
        elif name in self._procedures and self._procedures[name].is_function:
            raise self._refusal(node, f"{FUNCTION_VALUES}, and `{name}` is a function")
        else:
            if name not in self._undeclared:
                if self._expects_declarations:
                    start = "global" if self._within else "variable, which may be an input"
                    self._warn(node.at, f"`{name}` is not declared; it is taken as a {start}")
                self._undeclared[name] = Variable(name, self._undeclared is self._globals)
            node.variable = self._undeclared[name]
        if parent.kind == "address":
            node.variable.has_address = True

    def _call(self, node: Node, is_statement: bool) -> None:
        name, callee = node.at.value, self._procedures.get(node.at.value)
        if self._visible.get(name) and (not callee or callee.is_function):
            raise self._refusal(node, f"{FUNCTION_VALUES}, and `{name}` is a variable")
        if callee:
            node.callee, wanted = callee, len(callee.inputs)
            if is_statement and not callee.is_function:
                wanted += len(callee.results)
            elif not is_statement and len(callee.results) != 1:
                text = f"`{name}` gives {plural(len(callee.results), 'value')}, but one is needed"
                raise error_at(self._source, node.at, text)
        elif name in _BUILT_IN:
            node.kind, wanted = _BUILT_IN[name]
        elif name == "malloc":
            node.kind, node.args, wanted = "new", node.args or [number(DEFAULT_CELLS, node.at)], 1
        elif name in _PHI or (name.lower() == "phi" and self._is_listing):
            raise self._refusal(node, "φ-functions in a source; `toyc analyze ssa` makes them")
        elif self._may_be_open:
            node.callee, wanted = self._open_function(node), len(node.args)
        else:
            raise error_at(self._source, node.at, unknown("procedure", name, self._procedures))
        if len(node.args) != wanted:
            text = f"`{name}` takes {plural(wanted, 'argument')}, but gets {len(node.args)}"
            raise error_at(self._source, node.at, text)
        for arg in node.args[len(callee.inputs) :] if callee else ():
            if arg.kind != "name":
                raise error_at(self._source, arg.first_token(), "a result needs a variable")

    def _open_function(self, call: Node) -> Procedure:
        at, key = call.at, (call.at.value, len(call.args))
        if key not in self.open_functions:
            is_second = at.value in self._open_names
            self._open_names.add(at.value)
            names = ["result", *(f"x{n + 1}" for n in range(len(call.args)))]
            result, *params = (name_node(Variable(name, is_declared=True), at) for name in names)
            name = at.update(value=f"{at}_{len(call.args)}") if is_second else at
            self.open_functions[key] = Procedure(
                name, params, [result], group(at), is_function=True, open_name=at.value
            )
        return self.open_functions[key]
