"""What an instruction means depends on the others: on the `param` instructions before a call, and
on which names the listing assigns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from lark import Token

import toyc.languages.syntax as ast
from passes.ir.expressions import HIDDEN, MEMORY
from toyc.languages.listings.building import (
    CallOfParams,
    Header,
    ListingLine,
    Param,
    WrittenEdge,
)
from toyc.languages.listings.parser import Parsed
from toyc.languages.refusals import Refused
from toyc.languages.traversal import N, in_place_of, rewritten
from toyc.support.errors import plural

#: Tables show these as they are written.
_CAPTIONED = (Param, ast.Perform, ast.Assertion, ast.HaltStatement, ast.ReturnStatement)


def _statements(parsed: Parsed) -> Iterator[ast.Node]:
    for item in parsed.items:
        match item:
            case Header():
                yield ast.LiveIn(item.at, item.params)
            case ListingLine(instruction=ast.Node() as code):
                yield code
            case WrittenEdge():
                yield from (code for code in item.code if isinstance(code, ast.Node))


class Instructions:
    """Completes the instructions of one listing, in order."""

    def __init__(self, parsed: Parsed) -> None:
        self._parsed = parsed
        #: The `param` instructions whose call is still to come, and how many there have been.
        self._params: list[Token] = []
        self._count = 0
        #: The names that the listing assigns or is given, and those that it computes by a sum.
        self._variables: set[Token] = set()
        self._addresses: set[Token] = set()
        for statement in _statements(parsed):
            match statement:
                case ast.LiveIn():
                    self._variables.update(name.at for name in statement.names)
                case ast.Assignment(place=ast.Name(at=name), value=value):
                    self._variables.add(name)
                    if isinstance(value, ast.Arithmetic) and value.operator in ("add", "sub"):
                        self._addresses.add(name)

    def require_no_params(self) -> None:
        if self._params:
            text = "no call takes this `param` before the next jump or label"
            raise Refused(self._params[0], text)

    def test(self, test: ast.Expression, word: Token) -> ast.Expression:
        """Of the jump that starts at this word."""
        self.require_no_params()
        test = self._through_the_memory(test)
        if word.type in ("IF", "IF_FALSE"):
            test.caption = self._parsed.text_from(word)
        return test

    def statement(self, written: ast.Statement) -> ast.Statement:
        at = written.first_token()
        node = self._through_the_memory(written)
        if node is not written or self._is_shown_as_written(node, at):
            node.caption = self._parsed.text_from(at)
        if isinstance(node, Param):
            self._count += 1
            self._params.append(at.update(value=f"{HIDDEN}{self._count}"))
            return in_place_of(
                node, ast.Assignment(node.at, ast.Name(self._params[-1]), node.value)
            )
        match node:
            case (
                ast.Assignment(value=CallOfParams() as call)
                | ast.Perform(value=CallOfParams() as call)
            ):
                return replace(node, value=ast.FunctionCall(call.at, self._arguments(call)))
            case ast.Assignment(value=ast.Name(at=word)) if self._is_a_read(word):
                return replace(node, value=ast.Input(word))
        return node

    def _is_shown_as_written(self, node: ast.Statement, at: Token) -> bool:
        if isinstance(node, _CAPTIONED) or at.type in ("DEF", "USE_SIGN", "ELIDED_PLACE"):
            return True
        if at.type == "PRINT" and self._parsed.text_from(at).lower().startswith("use"):
            return True
        value = node.parts()[-1] if node.parts() else None
        if isinstance(value, ast.FunctionCall):
            return " call " in self._parsed.text_from(at).lower().replace("=", "= ")
        return isinstance(value, CallOfParams)

    def _is_a_read(self, word: Token) -> bool:
        return word.lower() in ("read", "input") and word not in self._variables

    def _arguments(self, call: CallOfParams) -> list[ast.Name]:
        count = int(call.count[:18]) if call.count else len(self._params)
        if count > len(self._params):
            there = plural(len(self._params), "`param` instruction")
            raise Refused(call.count or call.at, f"only {there} can be for this call")
        return [ast.Name(self._params.pop()) for _ in range(count)][::-1]

    def _through_the_memory(self, root: N) -> N:
        """If b is computed by a sum, it is an address, and `b[i]` is `M[b + i]`."""

        def in_memory(_: ast.Node, node: ast.Node) -> ast.Node:
            match node:
                case ast.Subscript(pointer=ast.Name(at=base)) if base in self._addresses:
                    text = f"`{base}` as an address in the memory `{MEMORY}`"
                    self._parsed.assumed.append((base, text))
                    memory = ast.Name(base.update(value=MEMORY))
                    address = ast.Arithmetic(base, "add", node.pointer, node.index)
                    return ast.Subscript(memory.at, memory, address)
            return node

        return rewritten(root, in_memory) if self._addresses else root
