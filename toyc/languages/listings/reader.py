"""Which form of listing a text is in, and its syntax tree."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from lark import Token

from toyc.errors import Source, ToycError
from toyc.languages.listings.edges import parse_edges
from toyc.languages.listings.graphs import OUTCOMES, lists_edges, parse_graph, without_heading
from toyc.languages.listings.lines import token_lines
from toyc.languages.listings.tac import parse_tac
from toyc.languages.while_.parsing.fragments import number_length
from toyc.languages.while_.parsing.refusals import Refused
from toyc.languages.while_.parsing.tokens import ENDS_OPERAND
from toyc.languages.while_.syntax import Tree

#: Words and signs that only structured programs have.
_STRUCTURE = {"while", "do", "for", "repeat", "begin", "{", "var", "int", "fun", "is", "fi"}


def parse_listing(source: Source, form: str) -> tuple[Tree, tuple[str, ...]]:
    """With the names of the nodes, if the code stands on edges."""
    try:
        if form == "edges":
            return parse_edges(source)
        return (parse_tac if form == "tac" else parse_graph)(source), ()
    except Refused as refusal:
        raise refusal.error(source) from None


def form_of(source: Source) -> str | None:
    """ "tac", "cfg" or "edges", if the text has something that neither While nor C can have."""
    try:
        rows = token_lines(source)
    except ToycError:
        return None
    words = {token.lower() for row in rows for token in row}
    edge_rows = [without_heading(row) for row in rows if lists_edges(row)]
    if any(edge_rows) and words.isdisjoint(_STRUCTURE - {"{"}):
        return "edges" if any(map(_has_code, edge_rows)) else "cfg"
    has_bodies = any(
        a.lower() == "then" and b.lower() != "goto"
        for row in rows
        for a, b in pairwise([*row, row[0]])
    )
    if (
        has_bodies
        or not words.isdisjoint(_STRUCTURE)
        or any(row[0] == "[" and row[1:2] and row[1].type != "INT" for row in rows)
    ):
        return None
    return "tac" if _is_like_tac(rows) else None


def _has_code(row: Sequence[Token]) -> bool:
    """Is there more on an edge than which way a test goes?"""
    is_a_triple = row[:1] == ["("] and row[4:5] not in ([")"], [])
    marks = [row[n + 1 : n + 3] for n, token in enumerate(row) if token in ("[", ":")]
    return is_a_triple or any(
        mark[1:] != ["]"] or mark[0].lower() not in OUTCOMES for mark in marks
    )


def _is_like_tac(rows: Sequence[Sequence[Token]]) -> bool:
    if number_length(rows[0]) and rows[0][number_length(rows[0]) :]:
        return True
    for row in rows:
        words = [token.lower() for token in row]
        is_bare_if = (
            "goto" in words
            and "if" in words
            and "then" not in words
            and "(" not in words[words.index("if") + 1 :][:1]
        )
        if is_bare_if or "←" in row or not {"iffalse", "endfunc"}.isdisjoint(words):
            return True
    # A line ends an instruction with no `;`, and the next starts another.
    return any(
        row[-1].type in ENDS_OPERAND
        and row[-1].lower() not in ("else", "print", "and", "or", "not", "goto", "mod", "div")
        and not (row[0] == "if" and "goto" not in row)
        and (following[0].type in ("NAME", "INT") or number_length(following))
        and following[0].lower() not in ("and", "or", "mod", "div", "else", "then")
        for row, following in pairwise(rows)
    )
