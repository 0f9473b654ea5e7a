"""What an instruction means depends on the others: on the `param` instructions before a call, and
on which names the listing assigns."""

from __future__ import annotations

from collections.abc import Iterator

from lark import Token

from passes.ir.expressions import HIDDEN, MEMORY
from toyc.languages.listings.building import Header, ListingLine, WrittenEdge, WrittenJump
from toyc.languages.listings.parser import Parsed
from toyc.languages.syntax import Node
from toyc.languages.while_.parsing.refusals import Refused
from toyc.support.errors import plural

#: Tables show these as they are written.
_CAPTIONED = ("param", "perform", "assert", "assume", "halt", "return")


def _statements(parsed: Parsed) -> Iterator[Node]:
    for item in parsed.items:
        found = item.instruction if isinstance(item, ListingLine) else None
        found = item.code if isinstance(item, WrittenEdge) else found
        if isinstance(item, Header):
            yield Node("live in", item.at, item.params)
        elif node := found.test if isinstance(found, WrittenJump) else found:
            yield node


class Instructions:
    """Completes the instructions of one listing, in order."""

    def __init__(self, parsed: Parsed) -> None:
        self._parsed = parsed
        #: The `param` instructions whose call is still to come, and how many there have been.
        self._params: list[Token] = []
        self._count = 0
        statements = [*_statements(parsed)]
        assignments = [node.args for node in statements if node.kind == "assign"]
        self._variables = {place.at for place, _ in assignments if place.kind == "name"}
        self._variables |= {arg.at for n in statements if n.kind == "live in" for arg in n.args}
        self._addresses = {
            place.at
            for place, value in assignments
            if place.kind == "name" and value.kind in ("add", "sub")
        }

    def require_no_params(self) -> None:
        for param in self._params[:1]:
            raise Refused(param, "no call takes this `param` before the next jump or label")

    def jump(self, jump: WrittenJump) -> WrittenJump:
        self.require_no_params()
        if jump.test:
            self._through_the_memory(jump.test)
            if jump.at.type in ("IF", "IF_FALSE"):
                jump.test.caption = self._parsed.text_from(jump.at)
        return jump

    def statement(self, node: Node) -> Node:
        at, value = node.first_token(), node.args[-1] if node.args else node
        is_a_definition_or_use = at.type in ("DEF", "USE_SIGN", "ELIDED_PLACE") or (
            at.type == "PRINT" and self._parsed.text_from(at)[:3].lower() == "use"
        )
        is_a_call = value.kind == "call of params" or " call " in self._text_of_a_call(value, at)
        if (
            self._through_the_memory(node)
            or node.kind in _CAPTIONED
            or is_a_definition_or_use
            or is_a_call
        ):
            node.caption = self._parsed.text_from(at)
        if node.kind == "param":
            self._count += 1
            self._params.append(at.update(value=f"{HIDDEN}{self._count}"))
            node.kind, node.args = "assign", (Node("name", self._params[-1]), value)
        elif value.kind == "call of params":
            value.kind, value.args = "call", self._arguments(value)
        elif node.kind == "assign" and value.kind == "name" and self._is_a_read(value.at):
            value.kind = "input"
        return node

    def _text_of_a_call(self, value: Node, at: Token) -> str:
        return self._parsed.text_from(at).lower().replace("=", "= ") if value.kind == "call" else ""

    def _is_a_read(self, word: Token) -> bool:
        return word.lower() in ("read", "input") and word not in self._variables

    def _arguments(self, call: Node) -> list[Node]:
        count = int(call.args[0].at[:18]) if call.args else len(self._params)
        if count > len(self._params):
            there = plural(len(self._params), "`param` instruction")
            raise Refused(call.args[0].at, f"only {there} can be for this call")
        return [Node("name", self._params.pop()) for _ in range(count)][::-1]

    def _through_the_memory(self, root: Node) -> bool:
        """If b is computed by a sum, it is an address, and `b[i]` is `M[b + i]`."""
        loads = [node for node in root.walk() if node.kind == "load"] if self._addresses else []
        found = [n for n in loads if n.args[0].kind == "name" and n.args[0].at in self._addresses]
        for load in found:
            base = load.args[0].at
            self._parsed.assumed.append((base, f"`{base}` as an address in the memory `{MEMORY}`"))
            load.at = base.update(value=MEMORY)
            load.args = Node("name", load.at), Node("add", base, load.args)
        return bool(found)
