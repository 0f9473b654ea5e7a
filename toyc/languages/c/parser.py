"""Parsing C with pycparser, in such a way that each node leads back to a token of the source."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from lark import Token
from pycparser import c_ast, c_parser

from toyc.languages.c.preprocessor import NotC, preprocessed
from toyc.languages.parsing import error_at
from toyc.languages.while_.parsing.annotations import ANNOTATION, Annotation, separated
from toyc.languages.while_.parsing.lexer import are_adjacent
from toyc.support.errors import Source

_DECLARATORS = (c_ast.Decl, c_ast.Typedef, c_ast.PtrDecl, c_ast.ArrayDecl, c_ast.FuncDecl)


class Unit:
    """A parsed file. An annotation stands in it as a `#pragma` with its number."""

    def __init__(self, source: Source, with_annotations: bool) -> None:
        self._source = source
        tokens = [*preprocessed(source)]
        self.tokens, self.annotations = (
            separated(source, tokens) if with_annotations else (tokens, [])
        )
        self._by_place: dict[tuple[str, int, int], Token] = {}
        self._before = {id(token): before for before, token in pairwise(tokens)}
        self.definitions: list[Any] = self._parsed(self.tokens, "").ext

    def condition(self, annotation: Annotation) -> Any:
        """The expression of an annotation."""
        head = [annotation.word.update(value=text) for text in ("void f(void) {", "return")]
        tail = [annotation.word.update(value=text) for text in ";}"]
        try:
            unit = self._parsed(
                [*head, *annotation.condition, *tail], str(annotation.word.start_pos)
            )
        except NotC as failure:
            raise failure.error or failure from None
        return unit.ext[0].body.block_items[0].expr

    def _parsed(self, tokens: Sequence[Token], name: str) -> Any:
        """Only what is adjacent in the source shares a line, as the parts of `^=` do."""
        lines: list[str] = []
        for before, token in zip([None, *tokens], tokens):
            if not (
                before
                and self._source.text.startswith(before + token, before.start_pos)
                and are_adjacent(before, token)
            ):
                lines.append("")
            self._by_place[name, len(lines), len(lines[-1]) + 1] = token
            lines[-1] += f"#pragma {token}" if token.type == ANNOTATION else token
        try:
            return c_parser.CParser().parse("\n".join(lines) + "\n", name)
        except c_parser.ParseError as error:
            place = re.match(r"\d*:(\d+):(\d+)", str(error))
            at = self._by_place.get((name, int(place[1]), int(place[2]))) if place else None
            text = f"this is not valid C at `{at}`" if at else "this is not valid C"
            raise NotC(
                error_at(self._source, at, text) if at else self._source.error(text, 1, 1)
            ) from None

    def at(self, node: Any) -> Token:
        """Where it starts, but for any brackets and prefix signs. A declaration is at its name."""
        while isinstance(node, _DECLARATORS) and getattr(node, "name", True):
            node = node.type
        while (
            node.coord is None
            or (node.coord.file, node.coord.line, node.coord.column) not in self._by_place
        ):
            if not (children := node.children()):
                return self.tokens[0]
            node = children[0][1]
        return self._by_place[node.coord.file, node.coord.line, node.coord.column]

    def sign_before(self, operand: Token, sign: str) -> Token:
        token = self._before.get(id(operand))
        while token == "(" != sign:
            token = self._before.get(id(token))
        return token if token is not None and token == sign else operand.update("NAME", sign)
