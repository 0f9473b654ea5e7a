"""Building the syntax tree. The parser calls a method as it reduces, so nothing recurses."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

from lark import Token, Transformer

from passes.ir.types import REF
from toyc.languages.syntax import EFFECTS, Node, Procedure, Tree, group, no_label, number
from toyc.languages.while_.parsing.refusals import Refused, unsupported

_SPELLINGS = {
    "add": "+", "sub": "-", "mul": "* × ⋆ ∗ ·", "div": "/ div", "mod": "% mod",
    "eq": "= ==", "ne": "!= <> ≠", "lt": "<", "le": "<= ≤ ⩽", "gt": ">", "ge": ">= ≥ ⩾",
    "and": "and && ∧", "or": "or || ∨",
}  # fmt: skip
_BINARY = {symbol: name for name, symbols in _SPELLINGS.items() for symbol in symbols.split()}
_PREFIX = {"PLUS": "plus", "MINUS": "neg", "NOT": "not"}
_STATEMENTS = {"output": "print", "write": "print", "error": "fail"}
DEFAULT_CELLS = 64


class Builder(Transformer[Token, Any]):
    def start(self, parts: list[Any]) -> Tree:
        body = parts[0]
        while len(body.bodies) == 1 and body.bodies[0].kind == "sequence":
            body = body.bodies[0]
        procedures = [node.callee for node in body.bodies if node.kind == "procedure"]
        body.bodies = [node for node in body.bodies if node.kind != "procedure"]
        return Tree(procedures, body)

    # Procedures and declarations

    def procedure(self, parts: list[Any]) -> Node:
        name, (inputs, results, is_bare), opener, first, body, closer, last = parts
        ends = [
            self.labelled([Node("is", opener), first]),
            self.labelled([Node("end", closer), last]),
        ]
        is_sealed = is_bare and opener.lower() == "begin"
        procedure = Procedure(name, inputs, results, body, ends, is_sealed=is_sealed)
        if [node.kind for node in body.bodies] == ["elided"]:
            procedure.open_name, procedure.ends, body.bodies = name.value, (), ()
        return _defining(procedure)

    def function(self, parts: list[Any]) -> Node:
        name, *inputs, body = (part for part in parts if part is not None)
        ends = [Node("is", name), Node("end", name)]
        return _defining(Procedure(name, inputs, [], body, ends, is_function=True))

    def parameters(self, parts: list[Any]) -> tuple[list[Node], list[Node], bool]:
        """`val` and `res` hold until the next of them, and a `;` starts the results."""
        inputs: list[Node] = []
        results: list[Node] = []
        current = inputs
        for part in parts:
            if isinstance(part, Node):
                current.append(part)
            elif part is not None:
                current = inputs if part.type == "VAL" else results
        return inputs, results, [p.type for p in parts if isinstance(p, Token)] == ["RESULTS"]

    def declared(self, parts: list[Any]) -> Node:
        *stars, name = (part for part in parts if part is not None)
        return Node("name", name, gives=REF if stars else None)

    def array_parameter(self, parts: list[Token]) -> Node:
        return Node("name", parts[0], gives=REF)

    def declarations(self, parts: list[Any]) -> Node:
        return group(parts[0], *parts[1:])

    def declare(self, parts: list[Any]) -> Node:
        return Node(
            "declare", parts[0].at, [parts[0], *map(self.value, filter(None, parts[1:][-1:]))]
        )

    def array(self, parts: list[Any]) -> Node:
        name, size = parts
        return Node("declare", name.at, (name, Node("new", name.at, (self.value(size),))))

    def arrays(self, parts: list[Any]) -> Node:
        word, size, *names = parts
        return group(word, *(self.array([name, copy_of(size)]) for name in names))

    # Statements

    def sequence(self, parts: list[Node]) -> Node:
        return Node("sequence", parts[0].at, bodies=parts)

    def braces(self, parts: list[Any]) -> Node:
        return Node("sequence", parts[0], bodies=parts[1].bodies if parts[1] else [])

    def if_(self, parts: list[Any]) -> Node:
        return Node("if", parts[0], [self.test(parts[1])], [body for body in parts[2:] if body])

    def while_(self, parts: list[Any]) -> Node:
        return Node("while", parts[0], [self.test(parts[1])], parts[2:])

    def repeat(self, parts: list[Any]) -> Node:
        return Node("repeat", parts[0], parts[2:], parts[1:2])

    def for_(self, parts: list[Any]) -> Node:
        word, first, test, step, body = parts
        test = self.test(test) if test else Node("true", word)
        loop = Node("while", word, [test], [body, step or group(word)])
        return Node("sequence", word, bodies=[first, loop] if first else [loop])

    def for_to(self, parts: list[Any]) -> Node:
        word, name, *_, low, high, body = parts
        first = self.assign([Node("name", name), low])
        test = Node("up to", name, (Node("name", name), high))
        step = self.increment([Node("name", name), name.update("PLUS", "+")])
        return self.for_([word, first, test, step, body])

    def choice(self, parts: list[Any]) -> Node:
        left, bars, right = parts
        return Node("if", left.at, [coin_toss(bars)], [left, right])

    def elided(self, parts: list[Token]) -> Node:
        return Node("elided", parts[0])

    def named(self, parts: list[Any]) -> Node:
        return Node("named", parts[0], bodies=parts[1:])

    def annotated(self, parts: list[Any]) -> Node:
        """A comment is no body, so `then` also governs the statement after it."""
        return group(parts[0], Node("annotation", parts[0]), *filter(None, parts[1:]))

    def labelled(self, parts: list[Any]) -> Node:
        node: Node = parts[0]
        if mark := parts[1]:
            text = unicodedata.normalize("NFKC", re.sub("(?<![₀-₉])(?=[₀-₉])", "_", mark))
            numbers = re.findall("[0-9]+", text)
            node.labels = [mark.update(value=digits.lstrip("0") or "0") for digits in numbers]
        return node

    def assign(self, parts: list[Any]) -> Node:
        if parts[0].kind not in ("name", "load"):
            raise Refused(parts[0].first_token(), "only a variable or a cell can be assigned")
        return Node("assign", parts[0].first_token(), (parts[0], self.value(parts[-1])))

    def update(self, parts: list[Any]) -> Node:
        place, sign, *_, value = parts
        return self.assign([place, self.binary([copy_of(place), sign, value])])

    def increment(self, parts: list[Any]) -> Node:
        place, sign = parts[:2] if isinstance(parts[0], Node) else (parts[-1], parts[0])
        if sign.type != "STEP" and place is parts[0] and place.at.type == "STAR":
            raise unsupported(sign, "pointer arithmetic")
        return self.update([place, sign, number(1, sign)])

    def simple(self, parts: list[Any]) -> Node:
        word, *operands = (part for part in parts if part is not None)
        kind = _STATEMENTS.get(word.lower(), word.lower())
        if kind in ("assert", "assume"):
            (test,) = operands
            labels, test.labels = test.labels, ()
            return Node(kind, word, [self.test(test)], labels=labels)
        if kind == "print" and operands[0].kind == "tuple" and not operands[1:]:
            operands = list(operands[0].args)
        return Node(kind, word, [self.value(operand) for operand in operands])

    def read(self, parts: list[Any]) -> Node:
        word, *places = parts
        reads = [Node("assign", word, self.assign([p, Node("input", word)]).args) for p in places]
        return group(word, *reads) if reads[1:] else reads[0]

    def goto(self, parts: list[Token]) -> Node:
        return Node("goto", parts[0], (Node("target", parts[1]),))

    def perform(self, parts: list[Node]) -> Node:
        return Node("perform", parts[0].at, parts)

    # Expressions. While keeps tests and integers apart; C's builder converts between them.

    def test(self, node: Node) -> Node:
        return node

    def value(self, node: Node) -> Node:
        return node

    def binary(self, parts: list[Any]) -> Node:
        kind = _BINARY[parts[1].lower()]
        operand = self.test if kind in ("and", "or") else self.value
        return Node(kind, parts[1], (operand(parts[0]), operand(parts[2])))

    def prefix(self, parts: list[Any]) -> Node:
        sign, operand = parts
        if sign.type == "MINUS" and operand.kind == "int" and operand.at[0] != "-":
            return Node("int", sign.update(value=f"-{operand.at}"))
        operand = self.test(operand) if sign.type == "NOT" else self.value(operand)
        return Node(_PREFIX[sign.type], sign, (operand,))

    def dereference(self, parts: list[Any]) -> Node:
        return Node("load", parts[0], (parts[1], number(0, parts[0])))

    def address(self, parts: list[Any]) -> Node:
        sign, place = parts
        if place.kind not in ("name", "load"):
            raise Refused(sign, "only a variable has an address")
        return Node("address", sign, (place,))

    def load(self, parts: list[Node]) -> Node:
        return Node("load", parts[0].at, (parts[0], self.value(parts[1])))

    def leaf(self, parts: list[Token]) -> Node:
        if parts[0].type == "REAL":
            return Node("int", parts[0].update(value=parts[0].partition(".")[0]))
        return Node(parts[0].type.lower(), parts[0])

    def new(self, parts: list[Any]) -> Node:
        return Node("new", parts[0], (self.value(parts[1] or number(DEFAULT_CELLS, parts[0])),))

    def call(self, parts: list[Any]) -> Node:
        return Node("call", parts[0], [self.value(part) for part in parts[1:] if part])

    def tuple_(self, parts: list[Node]) -> Node:
        return Node("tuple", parts[0].first_token(), parts)


def coin_toss(at: Token) -> Node:
    """The test of a free choice. It has no label."""
    coin = Node("open", at, (number(0, at), number(1, at)))
    return Node("eq", at, (coin, number(0, at)), labels=no_label(at))


def _defining(procedure: Procedure) -> Node:
    node = Node("procedure", procedure.name)
    node.callee = procedure
    return node


def copy_of(root: Node) -> Node:
    """Of an expression that is written once and evaluated twice."""
    copies: dict[Node, Node] = {}
    for node in reversed(root.walk()):
        if node.kind in (*EFFECTS, "assign"):
            raise unsupported(
                node.at, "a call, a read or an assignment in a place that is used twice"
            )
        copies[node] = Node(node.kind, node.at, [copies[arg] for arg in node.args])
        if node.is_bound:
            copies[node].variable = node.variable
    return copies[root]
