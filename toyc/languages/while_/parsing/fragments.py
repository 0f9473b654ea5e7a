"""How exercises print While and C: with numbered lines, labels after the statements, line ends in
the place of `;`, and `*` or `?` for a test that is left open."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from lark import Token

import toyc.languages.syntax as ast
from toyc.languages.refusals import Refused
from toyc.languages.tree import Tree
from toyc.languages.while_.parsing.lexer import are_adjacent
from toyc.languages.while_.parsing.tokens import ENDS_OPERAND, STATEMENT_WORDS, retyped, spelling

#: The words that stand within a statement, so that none can start one, and none end one.
_INNER_WORDS = {"then", "do", "until", "and", "or", "div", "mod", "to", "is"}
_OPENING_WORDS = {"if", "elif", "else", "while", "repeat", "begin", "program", "goto", "not"}
_OPENING_WORDS |= {word for word, kind in STATEMENT_WORDS.items() if kind not in ("SKIP", "RETURN")}
_AFTER_A_LABEL = {";", ")", "{", "}", "do", "then", "else", "od", "fi", "end"}


class PrintedNumbers(NamedTuple):
    """The numbers that stand before the blocks that they label, and those that stand after."""

    leading: list[Token]
    trailing: list[Token]
    #: Those that stand after a name, as in `x [1]`, where nothing shows that they are labels.
    indices: list[Token]


def without_marks(raw: Sequence[Token]) -> tuple[list[Token], PrintedNumbers]:
    marks = PrintedNumbers([], [], [])
    dropped = set[int]()
    for position, length in _line_numbers(raw):
        marks.leading.append(raw[position + (raw[position] == "(")])
        dropped.update(range(position, position + length))
    positions, are_labels = _trailing_labels(raw)
    marks.indices.extend(raw[n + 1] for n in positions if not are_labels)
    if are_labels:
        for position in positions:
            marks.trailing.append(raw[position + 1])
            dropped.update(range(position, position + 3))
    tokens = [token for n, token in enumerate(raw) if n not in dropped] if dropped else list(raw)
    for n in [n for n, token in enumerate(tokens) if token.value in ("*", "?") and n > 1]:
        if tokens[n - 2].value in ("if", "while") and tokens[n - 1 : n + 2 : 2] == ["(", ")"]:
            tokens[n] = retyped(tokens[n], "OPEN")
    return tokens, marks


def number_length(tokens: Sequence[Token]) -> int:
    """Of the `7`, `7:`, `7.`, `7)` or `(7)` that these tokens start with."""
    kinds = [token.type for token in tokens[:3]]
    if kinds == ["_LPAR", "INT", "_RPAR"]:
        return 3
    if kinds[:1] != ["INT"]:
        return 0
    return 2 if kinds[1:] and tokens[1] in (":", ".", ")") else 1


def _line_numbers(raw: Sequence[Token]) -> list[tuple[int, int]]:
    """A number starts a line, where nothing before it waits for an operand."""
    found: list[tuple[int, int]] = []
    line_starts = [n for n in range(len(raw)) if not n or raw[n - 1].line != raw[n].line]
    for n in (n for n in line_starts if raw[n].type in ("INT", "_LPAR")):
        line = [token for token in raw[n : n + 4] if token.line == raw[n].line]
        length = number_length(line)
        follows_a_number = bool(found) and sum(found[-1]) == n
        is_free = (
            not n or follows_a_number or raw[n - 1] in (";", "{", "}") or _is_wordy(raw[n - 1])
        )
        starts = line[length:] and line[length].type in (
            "NAME",
            "STAR",
            "_LSQB",
            "LBRACE",
            "_RBRACE",
        )
        if length and is_free and (found or (starts and line[length] not in (*_INNER_WORDS, "*"))):
            found.append((n, length))
    return found


def _is_wordy(token: Token) -> bool:
    """Can a statement come next?"""
    opens_a_body = spelling(token) in ("do", "then", "else", "begin", "repeat")
    return _ends_a_statement(token) or opens_a_body or token.type == "ANNOTATION"


def _ends_a_statement(token: Token) -> bool:
    word = spelling(token)
    return token.type in ENDS_OPERAND and word not in _INNER_WORDS and word not in _OPENING_WORDS


def _trailing_labels(raw: Sequence[Token]) -> tuple[list[int], bool]:
    """`y [4]` might be an index, so they count only if one follows what cannot be indexed."""
    found, is_sure = [], False
    for n in (n for n, token in enumerate(raw) if token.type == "_LSQB" and n):
        before, (*rest, after) = raw[n - 1], [*raw[n + 1 : n + 4], raw[n].update(value=";")][:3]
        is_a_number = [token.type for token in rest] == ["INT", "_RSQB"]
        is_last = spelling(after) in _AFTER_A_LABEL or after.line != raw[n].line
        if (
            is_a_number
            and is_last
            and not are_adjacent(before, raw[n])
            and before not in ("is", "end")
        ):
            found.append(n)
            is_sure |= before.type == "INT" or before == "skip"
            is_sure |= before == ")" and spelling(after) in ("do", "then", "{")
    return found, is_sure


def taken_as_indices(marks: PrintedNumbers) -> list[tuple[Token, str]]:
    text = "`[{0}]` as an index, though `[…]^{0}` would be a label"
    return [(number, text.format(number)) for number in marks.indices[:1]]


def attach(marks: PrintedNumbers, tree: Tree) -> None:
    """Make each number the label of the block that it stands at."""
    blocks = sorted(_elementary_blocks(tree), key=start_of) if any(marks) else []
    starts = [start_of(block) for block in blocks]
    for mark in marks.leading:
        for block in blocks[(at := bisect_left(starts, mark.start_pos or 0)) : at + 1]:
            if block.first_token().line == mark.line and not block.labels:
                block.labels = [mark.update(value=mark.lstrip("0") or "0")]
    for mark in marks.trailing:
        block = blocks[bisect_left(starts, mark.start_pos or 0) - 1]
        if block.labels:
            raise Refused(mark, f"this block has the label {block.labels[0]} already")
        block.labels = [mark.update(value=mark.lstrip("0") or "0")]


def start_of(node: ast.Node) -> int:
    return node.first_token().start_pos or 0


def _elementary_blocks(tree: Tree) -> list[ast.Node]:
    blocks: list[ast.Node] = []
    for statement in tree.statements():
        match statement:
            case ast.Series() | ast.Named() | ast.Elided() | ast.AnnotationMark():
                pass
            case ast.Declaration(value=None):
                pass
            case ast.IfStatement() | ast.LoopStatement():
                if statement.test.at.type != "CHOICE":
                    blocks.append(statement.test)
            case _:
                blocks.append(statement)
    return blocks


def with_line_ends(tokens: Sequence[Token]) -> tuple[list[Token], Token | None]:
    """With a `;` wherever a line ends one statement and the next starts another. Also the first."""
    found = list(tokens[:1])
    added = list[Token]()
    openers = list[bool]()
    assigning = {token.line for token in tokens if token.type in ("_ASSIGN", "EQUALS")}
    for position, (last, token) in enumerate(pairwise(tokens)):
        if last == "(":
            openers.append(position > 0 and tokens[position - 1] in ("if", "while", "for"))
        ends_a_head = last == ")" and bool(openers) and openers.pop()
        is_a_step = last in ("+", "-") and last == tokens[position - 1]
        ends = (_ends_a_statement(last) or is_a_step) and not ends_a_head
        starts = token.type in ("NAME", "_LSQB", "OPEN") and spelling(token) not in _INNER_WORDS
        starts |= token == "*" and token.line in assigning
        starts |= token in ("+", "-") and tokens[position + 2 : position + 3] == [token]
        if ends and ((last.line != token.line and starts) or token.type == "ANNOTATION"):
            added.append(retyped(last.update(value=";"), "_SEMICOLON"))
            found.append(added[-1])
        found.append(token)
    if _ends_a_statement(found[-1]):
        found.append(retyped(found[-1].update(value=";"), "_SEMICOLON"))
    return found, next(iter(added), None)
