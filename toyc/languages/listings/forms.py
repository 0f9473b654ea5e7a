"""Does a text without a telling ending hold a listing or a graph? It does if it has something that
neither While nor C can have."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import groupby, pairwise

from lark import Token

from toyc.languages.outline import Options
from toyc.languages.tree import Tree
from toyc.languages.while_.parsing.fragments import number_length
from toyc.languages.while_.parsing.lexer import tokens_of
from toyc.languages.while_.parsing.tokens import ENDS_OPERAND
from toyc.support.errors import Source

#: Words and signs that only structured programs have.
_STRUCTURE = {"while", "do", "for", "repeat", "begin", "{", "var", "int", "fun", "is", "fi"}
#: The start of a line of edges, with a space after each token.
_EDGES = re.compile(
    r"(?i)(?:(?:edges|e) [:=] )?(?:\{ )?(?:\w+ (?:- >|[→⟶]) |\( \w+ , (?!.* live ))"
)
#: What an edge has if it holds more than which way a test goes.
_CODE = re.compile(
    r"(?i)\( \w+ , (?!\w+ \) )|(?:- >|[→⟶]) \w+ (?::|\[ (?!(?:t|true|y|yes|f|false|n|no) \]))"
)


def _rows(source: Source) -> list[list[Token]]:
    rows = [list(row) for _, row in groupby(tokens_of(source.text), lambda token: token.line)]
    return [row for row in rows if row[0].value != ";" and row[:2] != ["-", "-"]]


def _edge_rows(rows: Sequence[Sequence[Token]]) -> list[str]:
    return [text for row in rows if _EDGES.match(text := " ".join(row) + " ")]


def parse_any_graph(source: Source, options: Options) -> Tree:
    from toyc.languages.listings import edges, graphs

    has_code_on_edges = not options.dialect and any(map(_CODE.search, _edge_rows(_rows(source))))
    return edges.parse_edges(source, options) if has_code_on_edges else graphs.parse_graph(source)


def is_a_graph(source: Source) -> bool:
    rows = _rows(source)
    words = {token.lower() for row in rows for token in row}
    return bool(_edge_rows(rows)) and words.isdisjoint(_STRUCTURE - {"{"})


def is_three_address_code(source: Source) -> bool:
    rows = _rows(source)
    if any(len(row) == 2 and row[0].lower() == "label" and row[1].isidentifier() for row in rows):
        return True
    if not rows or any(map(_is_structured, rows)):
        return False
    is_numbered = number_length(rows[0]) and rows[0][number_length(rows[0]) :]
    return (
        bool(is_numbered)
        or any(map(_is_of_a_listing, rows))
        or any(map(_end_a_line, rows, rows[1:]))
    )


def _is_structured(row: Sequence[Token]) -> bool:
    words = [token.lower() for token in row]
    has_body = any(a == "then" and b != "goto" for a, b in pairwise([*words, ""]))
    is_labelled = row[0] == "[" and len(row) > 1 and row[1].type != "INT"
    starts_with_else = words[number_length(row) :][:1] == ["else"]
    has_bare_if = "if" in words and {"goto", "go", "jump", "jmp"}.isdisjoint(words)
    return (
        has_body
        or is_labelled
        or starts_with_else
        or has_bare_if
        or not _STRUCTURE.isdisjoint(words)
    )


def _is_of_a_listing(row: Sequence[Token]) -> bool:
    words = [token.lower() for token in row]
    has_bare_test = any(a == "if" and b != "(" for a, b in pairwise(words)) and "then" not in words
    is_live = any(a == "live" and b in ("in", "out") for a, b in pairwise(words))
    return has_bare_test or is_live or not {"←", "iffalse", "endfunc"}.isdisjoint(words)


def _end_a_line(row: Sequence[Token], following: Sequence[Token]) -> bool:
    """Does one line end an instruction with no `;`, and the next start another?"""
    return bool(
        row[-1].type in ENDS_OPERAND
        and row[-1].lower() not in ("else", "print", "and", "or", "not", "goto", "mod", "div")
        and (following[0].type in ("NAME", "INT") or number_length(following))
        and following[0].lower() not in ("and", "or", "mod", "div", "else", "then")
    )
