"""The syntax tree of the languages that look like C.

A test is any integer there, and an assignment is an expression. `flattening.py` takes both apart.
"""

from __future__ import annotations

import re
from typing import Any

from lark import Token

from toyc.languages.syntax import EFFECTS, TESTS, Node, Variable, group, name_node, number
from toyc.languages.while_.parsing.building import Builder, copy_of
from toyc.languages.while_.parsing.refusals import Refused, unsupported

_CONVERSION = re.compile(r"%(?:%|[-+ #0-9.*]*[hlz]*.?)")
_DECIMAL = re.compile(r"%[-0-9]*l*[di]")


class CBuilder(Builder):
    def test(self, node: Node) -> Node:
        return node if node.kind in TESTS else Node("nonzero", node.at, (self.value(node),))

    def value(self, node: Node) -> Node:
        if node.kind == "tuple":
            *effects, last = node.args
            node = self.value(last)
            for effect in reversed(effects):
                node = Node("comma", effect.first_token(), (self.statement([effect]), node))
        return Node("truth", node.first_token(), (node,)) if node.kind in TESTS else node

    def statement(self, parts: list[Node]) -> Node:
        """An expression whose value is not used."""
        (node,) = parts
        match node.kind:
            case "assign" | "skip":
                return node
            case "open":
                return self.elided([node.at])
            case "old value":
                return node.args[1]
            case "tuple":
                return group(node.at, *(self.statement([part]) for part in node.args))
            case "conditional":
                arms = [*map(evaluated, node.args[1:])]
                return Node("if", node.at, node.args[:1], arms)
        if not has_an_effect(node):
            hint = "; to assign, write `=`" if node.at == "==" else ""
            raise Refused(node.first_token(), f"the value of this expression is not used{hint}")
        return Node("perform", node.first_token(), (self.value(node),))

    def simple(self, parts: list[Any]) -> Node:
        if parts[0].type == "ASSERT" and parts[1].kind == "assign":
            raise Refused(parts[1].at, f"this assigns; to compare in an `{parts[0]}`, write `==`")
        return super().simple(parts)

    def conditional(self, parts: list[Any]) -> Node:
        test, mark, yes, no = parts
        return Node("conditional", mark, (self.test(test), self.value(yes), self.value(no)))

    def increment_after(self, parts: list[Any]) -> Node:
        return Node("old value", parts[1], (copy_of(parts[0]), self.increment(parts)))

    def do_while(self, parts: list[Any]) -> Node:
        word, body, _, test, _ = parts
        has_ended = Node("not", test.first_token(), (self.test(test),))
        return Node("repeat", word, [has_ended], [Node("sequence", word, bodies=[body])])

    def filled_array(self, parts: list[Any]) -> Node:
        name, size, _, brace, *values = parts
        declaration = self.array([name, size or number(len(values), brace)])
        cells = [self.load([Node("name", name.at), number(n, brace)]) for n in range(len(values))]
        return group(name.at, declaration, *map(self.assign, map(list, zip(cells, values))))

    def printf(self, parts: list[Any]) -> Node:
        word, format, *values = parts
        _require_decimals(word, format, len(values))
        return Node("print" if values else "skip", word, [self.value(value) for value in values])

    def scanf(self, parts: list[Any]) -> Node:
        word, format, *pointers = parts
        _require_decimals(word, format, len(pointers))
        places = [
            p.args[0] if p.kind == "address" else self.dereference([word, p]) for p in pointers
        ]
        return group(word, *(self.read([word, place]) for place in places))

    def alloc(self, parts: list[Any]) -> Node:
        return Node("alloc", parts[0], (self.value(parts[1]),))

    def empty(self, parts: list[Token]) -> Node:
        return group(parts[0])


def has_an_effect(node: Node) -> bool:
    return any(part.kind in (*EFFECTS, "assign", "comma") for part in node.walk())


def evaluated(value: Node) -> Node:
    """A statement that does nothing with the value. It may still trap."""
    if has_an_effect(value):
        return Node("perform", value.first_token(), (value,))
    return Node("assign", value.first_token(), (name_node(Variable(""), value.at), value))


def _require_decimals(word: Token, format: Token, count: int) -> None:
    conversions = [found for found in _CONVERSION.findall(format[1:-1]) if found != "%%"]
    for conversion in (found for found in conversions if not _DECIMAL.fullmatch(found)):
        raise unsupported(format, f"`{conversion}` in `{word}`, only `%d`")
    if len(conversions) != count:
        raise Refused(format, f"this format has {len(conversions)} `%d`, but {count} follow it")
