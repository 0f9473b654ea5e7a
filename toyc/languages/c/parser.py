"""Parsing C with pycparser, in such a way that each node leads back to a token of the source."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches

from lark import Token
from pycparser import c_ast, c_parser

from toyc.languages.annotations.clauses import ANNOTATION
from toyc.languages.c import lacking
from toyc.languages.refusals import Refused, unsupported

_DECLARATORS = (c_ast.Decl, c_ast.Typedef, c_ast.PtrDecl, c_ast.ArrayDecl, c_ast.FuncDecl)
_KEYWORDS = ("if", "else", "while", "for", "do", "switch", "case", "default", "break", "continue")
_KEYWORDS += ("return", "int", "long", "char", "void", "unsigned", "const", "static")  # type: ignore[assignment]
#: The types that need a header.
_IN_HEADERS = {"bool": "stdbool.h", "size_t": "stddef.h"}
#: gcc's attributes that change nothing in a run.
_HARMLESS = {"nothrow", "leaf", "noreturn", "unused", "noinline", "always_inline", "fallthrough"}
_HARMLESS |= {"pure", "const", "malloc", "nonnull", "warn_unused_result", "used", "deprecated"}
#: How many tokens before a syntax error its cause is looked for.
_LOOK_BACK = 40


class ParsedFile:
    """Raises `Refused` if it is not valid C."""

    def __init__(self, tokens: Sequence[Token]) -> None:
        self.tokens = list(_without_attributes(tokens))
        parsed = _attempt(self.tokens)
        if isinstance(parsed, int):
            raise _slip(self.tokens, parsed)
        self.definitions: list[c_ast.Node] = parsed.ext

    def index(self, node: c_ast.Node) -> int:
        """Of the token where it starts, but for any brackets and prefix signs. A declaration is at
        its name."""
        while isinstance(node, _DECLARATORS) and getattr(node, "name", True):
            node = node.type
        while node.coord is None or not 0 < node.coord.line <= len(self.tokens):
            if not (children := node.children()):
                return 0
            node = children[0][1]
        return int(node.coord.line - 1)

    def at(self, node: c_ast.Node) -> Token:
        return self.tokens[self.index(node)]

    def sign_before(self, operand: c_ast.Node, sign: str) -> Token:
        start = self.index(operand)
        before = (self.tokens[n] for n in reversed(range(max(start - _LOOK_BACK, 0), start)))
        return next((token for token in before if token.value == sign), self.tokens[start])


def _without_attributes(tokens: Sequence[Token]) -> Iterator[Token]:
    depth = None
    for token in tokens:
        if token.value == "__attribute__":
            depth = 0
        elif depth is None:
            yield token
        elif token.value in "()":
            depth = depth + (1 if token.value == "(" else -1) or None
        elif depth == 2 and token.isidentifier() and token.strip("_") not in _HARMLESS:
            raise unsupported(token, f"the attribute `{token}`")


def _attempt(tokens: Sequence[str]) -> c_ast.Node:
    """The syntax tree, or else the position of the token at fault. Each token gets a line."""
    lines = [f"#pragma {t}" if getattr(t, "type", "") == ANNOTATION else t for t in tokens]
    parser = c_parser.CParser()
    try:
        return parser.parse("\n".join(lines) + "\n")
    except c_parser.ParseError as error:
        place = re.match(r":(\d+):", str(error))
        # Where the message has no place, the lexer has stopped just past it.
        line = int(place[1]) if place else getattr(parser.clex, "_lineno", len(tokens))
        return min(line, len(tokens) + 1) - 1
    except (AssertionError, AttributeError, IndexError):  # It does not expect a stray `}`.
        return len(tokens)


def _slip(tokens: Sequence[Token], at: int) -> Refused:
    """The likeliest cause of a syntax error is one whose repair lets the parser get well past
    it."""
    if unbalanced := _unbalanced(tokens):
        return unbalanced
    at = min(at, len(tokens) - 1)
    marks = [token for token in tokens[: at + 2] if token.type == ANNOTATION]
    if marks and not isinstance(_attempt([t for t in tokens if t.type != ANNOTATION]), int):
        return Refused(marks[-1], "an annotation must stand before a statement or a function")
    for start, end, repair, refusal in _repairs(tokens, at):
        outcome = _attempt([*tokens[:start], *repair, *tokens[end:]])
        if not isinstance(outcome, int) or outcome > at + 4:
            return refusal
    return Refused(tokens[at], f"this is not valid C at `{tokens[at][:40]}`")


def _unbalanced(tokens: Sequence[Token]) -> Refused | None:
    openers: list[Token] = []
    for token in tokens:
        if token.value in ("'", '"'):
            return Refused(token, f"this {token} is never closed")
        if token.value in ("(", "[", "{"):
            openers.append(token)
        elif token.value in (")", "]", "}"):
            if not openers or (openers[-1] == "{" and token != "}"):
                return Refused(token, f"this `{token}` closes nothing")
            if (opener := openers.pop()) + token not in ("()", "[]", "{}"):
                return Refused(opener, f"this `{opener}` is never closed")
    return Refused(openers[-1], f"this `{openers[-1]}` is never closed") if openers else None


def _repairs(tokens: Sequence[Token], at: int) -> Iterator[tuple[int, int, list[str], Refused]]:
    """Each replaces the tokens from one position up to another, and comes with its message."""
    near = range(at, max(at - _LOOK_BACK, 0) - 1, -1)
    line_starts = [n for n in near if n and tokens[n - 1].line != tokens[n].line]
    for n in line_starts[:1]:
        yield n, n, [";"], _missing(";", tokens[n - 1])
    for n in (n for n in near if tokens[n].isidentifier() and tokens[n] not in _KEYWORDS):
        word = tokens[n]
        shuffled = [keyword for keyword in _KEYWORDS if sorted(keyword) == sorted(word.lower())]
        for keyword in (shuffled or get_close_matches(word[:40], _KEYWORDS, cutoff=0.75))[:1]:
            yield (
                n,
                n + 1,
                [keyword],
                Refused(word, f"unknown word `{word}`; did you mean `{keyword}`?"),
            )
    for n in (n for n in near[:4] if tokens[n].isidentifier() and tokens[n] not in _KEYWORDS):
        if any(word.isidentifier() or word in ("*", ")") for word in tokens[n + 1 : n + 2]):
            yield n, n + 1, ["int"], _unknown_type(tokens[n])
    if at:
        for sign in ";,":
            yield at, at, [sign], _missing(sign, tokens[at - 1])


def _missing(sign: str, after: Token) -> Refused:
    end = Token("NAME", sign, after.start_pos, after.line, (after.column or 0) + len(after))
    return Refused(end, f"a `{sign}` is missing here")


def _unknown_type(word: Token) -> Refused:
    if word in lacking.LIBRARY_TYPES:
        return lacking.of_the_library(word)
    header = "stdint.h" if re.fullmatch(r"u?int\d+_t", word) else _IN_HEADERS.get(word)
    return Refused(
        word, f"unknown type `{word}`" + (f"; it needs #include <{header}>" if header else "")
    )
