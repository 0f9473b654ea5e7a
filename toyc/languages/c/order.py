"""Where C leaves the order of evaluation open, and the order could matter.

The operands of most operators, and the arguments of a call, may be evaluated in any order. That
matters if one of them writes what another reads or writes. There are three cases:

- In `i + i++` one expression changes a variable and uses it. C calls that an error, and toyc
  refuses it.
- In `g + f()`, where f changes g, gcc's order depends on how it has rearranged the sum. toyc
  refuses that too.
- In `f() - h()` and `p(f(), h())`, gcc mostly goes from left to right among operands, and from
  right to left among arguments. So does toyc, but it then calls nothing proved.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from lark import Token

import toyc.languages.syntax as ast
from passes.ir.c_output import Ending
from passes.solvers.graph_algorithms import strong_components
from toyc.languages.refusals import Refused
from toyc.languages.tree import Body, Procedure


class _Cells(NamedTuple):
    array: ast.Variable


#: What an expression can read or write: a variable, the cells of an array, or one of these two.
_Location = ast.Variable | _Cells | str
_ANY_CELL, _OUTSIDE = "any cell", "input and output"
_NOTHING: frozenset[_Location] = frozenset()


class _Effects(NamedTuple):
    reads: frozenset[_Location] = _NOTHING
    writes: frozenset[_Location] = _NOTHING
    #: The variables that it reads and writes by name, outside the functions that it calls.
    own_reads: frozenset[_Location] = _NOTHING
    own_writes: frozenset[_Location] = _NOTHING

    def __or__(self, other: _Effects) -> _Effects:
        return _Effects(*(ours | theirs for ours, theirs in zip(self, other)))


def _is_in_memory(location: object) -> bool:
    return isinstance(location, _Cells) or getattr(location, "has_address", False)


def _meet(written: frozenset[_Location], used: frozenset[_Location]) -> bool:
    if not written.isdisjoint(used):
        return True
    pairs = ((written, used), (used, written))
    return any(_ANY_CELL in one and any(map(_is_in_memory, other)) for one, other in pairs)


class Order:
    def __init__(self, procedures: Sequence[Procedure], arrays: set[ast.Variable]) -> None:
        self._arrays = arrays
        #: The places whose meaning depends on the order.
        self.open: list[Token] = []
        self.refusals: list[Refused] = []
        self._of_calls: dict[str, _Effects] = {}
        bodies = {procedure.name.value: procedure.body for procedure in procedures}
        callees = {
            name: [call.at.value for call in body.nodes.of(ast.FunctionCall) if call.at in bodies]
            for name, body in bodies.items()
        }
        for group in reversed(strong_components(callees)):
            effects = _Effects()
            for name in group:
                effects |= self._effects(bodies[name])[bodies[name].root]
            # No caller sees a local.
            reads, writes = (frozenset(filter(_is_shared, own)) for own in effects[:2])
            self._of_calls |= dict.fromkeys(group, _Effects(reads, writes))

    def _location(self, place: ast.Expression) -> frozenset[_Location]:
        if isinstance(place, ast.Name):
            return frozenset([place.variable])
        match place:
            case ast.Subscript(pointer=ast.Name(variable=array)) if array in self._arrays:
                return frozenset([_Cells(array)])
        return frozenset([_ANY_CELL])

    def _effects(self, body: Body) -> dict[ast.Node, _Effects]:
        found: dict[ast.Node, _Effects] = {}
        for node in reversed(list(body.nodes)):
            effects = self._of_the_node_alone(node)
            for part in _evaluated_parts(node):
                effects |= found[part]
            found[node] = effects
        return found

    def _of_the_node_alone(self, node: ast.Node) -> _Effects:
        outside = frozenset([_OUTSIDE])
        match node:
            case ast.Name():
                return _Effects(reads=self._location(node), own_reads=self._location(node))
            case ast.Subscript():
                return _Effects(reads=self._location(node))
            case ast.Assignment(place=ast.Name() as name):
                return _Effects(writes=self._location(name), own_writes=self._location(name))
            case ast.Assignment():
                return _Effects(writes=self._location(node.place))
            case ast.FunctionCall():
                effects = self._of_calls.get(node.at.value, _Effects())
                if _ANY_CELL not in effects.writes:
                    return effects
                # In `f(&x)` that cell may well be x.
                places = [e.place for e in node.arguments if isinstance(e, ast.AddressOf)]
                return effects | _Effects(writes=_NOTHING.union(*map(self._location, places)))
            case ast.FreeStatement():
                return _Effects(writes=frozenset([_ANY_CELL]))
            case ast.PrintStatement(format=Ending(), values=[]):
                return _Effects(reads=outside)  # Two failures end a run alike, in any order.
            case ast.PrintStatement() | ast.MoreInput() | ast.HaltStatement():
                return _Effects(writes=outside)
            case ast.Input() if node.at == "scanf":
                return _Effects(writes=outside)
            case ast.Assertion():
                return (
                    _Effects(writes=outside) if node.word == "assume" else _Effects(reads=outside)
                )
        return _Effects()

    def settled(self, body: Body) -> Body:
        """With the arguments of a call from right to left, where that matters."""
        effects = self._effects(body)
        backwards = set[ast.Node]()
        for node in body.nodes:
            for first, second in combinations(_in_any_order(node), 2):
                ours, theirs = effects[first], effects[second]
                has_arguments = isinstance(node, ast.FunctionCall | ast.PrintStatement)
                if self._conflict(node, ours, theirs, has_arguments) and has_arguments:
                    backwards.add(node)
            match node:
                case ast.Assignment(place=ast.Name(variable=own)) if own in _still_being_written(
                    node.value
                ):
                    self._refuse_as_undefined(node.at, own)
        if not backwards:
            return body
        return body.rewritten(lambda old, new: _from_the_right(new) if old in backwards else new)

    def _conflict(self, node: ast.Node, a: _Effects, b: _Effects, has_arguments: bool) -> bool:
        is_open = False
        for ours, theirs in ((a, b), (b, a)):
            for variable in _variables(ours.own_writes & (theirs.own_reads | theirs.own_writes)):
                self._refuse_as_undefined(node.at, variable)
            if not has_arguments:
                for variable in _variables((ours.writes - ours.own_writes) & theirs.own_reads):
                    text = f"a call here changes `{variable.name}`, "
                    text += "and C leaves open whether that comes "
                    self.refusals.append(
                        Refused(node.at, text + "before its use; make the call a statement")
                    )
            is_open |= _meet(ours.writes, theirs.reads | theirs.writes)
        if is_open:
            self.open.append(node.at)
        return is_open

    def _refuse_as_undefined(self, at: Token, variable: ast.Variable) -> None:
        text = (
            f"this changes `{variable.name}` and uses it again, in an order that C leaves undefined"
        )
        self.refusals.append(Refused(at, text))


def _variables(locations: frozenset[_Location]) -> list[ast.Variable]:
    named = [own for own in locations if isinstance(own, ast.Variable) and own.name]
    return sorted(named, key=lambda variable: variable.name)


def _is_shared(location: object) -> bool:
    variable = location.array if isinstance(location, _Cells) else location
    return not isinstance(variable, ast.Variable) or variable.is_global


def _evaluated_parts(node: ast.Node) -> Sequence[ast.Node]:
    """The place of an assignment or of an `&` is not read."""
    if isinstance(node, ast.Assignment):
        return [*node.place.parts(), node.value]
    return () if isinstance(node, ast.AddressOf) else node.parts()


def _in_any_order(node: ast.Node) -> Sequence[ast.Node]:
    is_unordered = isinstance(
        node, ast.Binary | ast.Subscript | ast.Assignment | ast.FunctionCall | ast.PrintStatement
    )
    return _evaluated_parts(node) if is_unordered and not isinstance(node, ast.Connective) else ()


def _still_being_written(value: ast.Expression) -> list[ast.Variable]:
    """The variables that it assigns with no sequence point afterwards, as in `i++ + 1`."""
    found, work = [], list[ast.Node]([value])
    while work:
        match node := work.pop():
            case ast.Assignment(place=ast.Name(variable=variable)):
                found.append(variable)
                work.append(node.value)
            case ast.Conditional():
                work += [node.yes, node.no]
            case ast.Comma():
                work.append(node.value)
            case ast.FunctionCall() | ast.Connective():
                pass
            case _:
                work += node.parts()
    return found


def _from_the_right(node: ast.Node) -> ast.Node:
    arguments = [part for part in node.parts() if isinstance(part, ast.Expression)]
    held = [ast.temporary(argument.at) for argument in arguments]
    first = [ast.Assignment(node.at, name, value) for name, value in zip(held, arguments)][::-1]
    names = [replace(name) for name in held]
    return node.with_parts([ast.Comma(node.at, ast.Series(node.at, first), names[0]), *names[1:]])
