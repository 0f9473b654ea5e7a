"""Which dialect a file is in. Its ending, its words and its counts of `end` are the evidence.

Mostly they leave one candidate. Where they leave more, `ambiguity.py` compares the readings.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import NamedTuple

from lark import Token

from toyc.languages.refusals import Refused
from toyc.languages.tree import BOOK, CLOSED, IMP, TIP, C
from toyc.languages.while_.parsing.lexer import tokens_of
from toyc.languages.while_.parsing.tokens import ENDS_OPERAND, FUNCTION_WORDS, retyped, while_tokens
from toyc.support.errors import Source

_C_ENDINGS, _IMP_ENDINGS = (".c", ".h", ".cpp", ".cc"), (".imp", ".mc")
WHILE_ENDINGS = (".w", ".wh", ".while")


def is_like_c(source: Source, dialect: str | None) -> bool:
    """Does the user or the ending say so, or else a function with C's types?"""
    ending = PurePath(source.name).suffix.lower()
    if dialect not in (None, "while"):
        return dialect == C
    if ending in (*_C_ENDINGS, *_IMP_ENDINGS, *WHILE_ENDINGS, ".tip"):
        return ending in _C_ENDINGS
    return bool(re.search(r"\b(?:int|void|_Bool)[\s*]+\w+\s*\(|#\s*include\s*<", source.text))


#: Over tokens with a space around each: the head of a function with C's types, and what only the
#: teaching languages and fragments have.
_HEAD_OF_C = re.compile(
    r" (?:int|void|long|short|char|unsigned|bool|_Bool|\w+_t) (?:\* )*\w+ \( [^(){};]*\) \{ "
)
_OF_A_LOOKALIKE = re.compile(
    r" (?::=|…|then|fun|proc|int \[|(?<!, )\.\.\.) "
    r"| [;{})] (?:print|read|output|write|input|assert|assume|error|var) "
    r"(?![=(,;\[] |[-+*/] = |\+ \+ |- - )"
    r"| [;{})] (?:skip|print_all|halt|fail) ; | (?:if|while) \( [*?] \) | [;{] \d+ [:.)] "
)


def is_a_whole_program_in_c(source: Source) -> bool:
    """Then a slip in it gets C's own message, and it is never read as another language."""
    words = f" {' '.join(tokens_of(source.text))} "
    is_like_it = includes_a_header(source) or _HEAD_OF_C.search(words)
    return bool(is_like_it and not _OF_A_LOOKALIKE.search(words))


def includes_a_header(source: Source) -> bool:
    return bool(re.search(r"^[ \t]*#\s*include\b", source.text, re.MULTILINE))


class Candidate(NamedTuple):
    dialect: str
    #: For While, what its parser is to be given. The others start from the lexer's tokens.
    tokens: list[Token] | None = None


class Evidence:
    def __init__(self, source: Source, raw: Sequence[Token]) -> None:
        self._raw, self.ending = raw, PurePath(source.name).suffix.lower()
        self._words = {token.value for token in raw if token.type == "NAME"}
        self.assigns_with_colon = any(token.type == "_ASSIGN" for token in raw)
        has_c_functions = not self._words.isdisjoint(("int", "void")) and any(
            kind in ("int", "void") and name.type == "NAME" and following == "("
            for kind, name, following in zip(raw, raw[1:], raw[2:])
        )
        includes = re.search(r"^\s*#\s*include\s*[<\"]", source.text, re.MULTILINE)
        self._is_plainly_c = bool(has_c_functions or includes) and not self.assigns_with_colon
        try:
            self.tokens = while_tokens(raw)
        except Refused:
            self.tokens, self._is_plainly_c = [], True
        self._count = Counter([token.type for token in self.tokens])
        heads = [token for token in self.tokens if token.type in ("DECLARE", "_FUN")]
        self._has_bare_functions = any(
            h.type == "_FUN" and h not in (*FUNCTION_WORDS, "int", "void") for h in heads
        )
        #: Does it have `int`, or functions without `fun`? Or is it called a C file?
        self.looks_like_c = self._is_plainly_c or any(
            h not in ("var", *FUNCTION_WORDS) for h in heads
        )
        self.looks_like_c |= self.ending in _C_ENDINGS + _IMP_ENDINGS

    def candidates(self, named: str | None) -> list[Candidate]:
        """The likeliest comes first, and its error is the one to report."""
        if named in (BOOK, CLOSED):
            return self._while_candidates(named)
        if named or self.ending == ".tip":
            return [Candidate(named or TIP)]
        c_like = Candidate(self._c_like_dialect())
        if self._speaks_while():
            return self._while_candidates(None)
        if self._is_plainly_c and not (self._count["_DO"] and self.tokens):
            return [c_like]
        if self.looks_like_c:
            return [c_like, *self._while_candidates(None)]
        # Without any of these, what assigns with `:=` is While or nothing.
        may_differ = not self._words.isdisjoint(
            ("if", "while", "for", *FUNCTION_WORDS, "alloc", "do")
        )
        is_open = may_differ or not self.assigns_with_colon
        candidates = self._while_candidates(None)
        return [*candidates, c_like] if is_open else candidates

    def _speaks_while(self) -> bool:
        """Has it a word of While where C could have neither a keyword nor a variable?"""
        for before, token, after in zip(
            [Token("", ""), *self.tokens], self.tokens, self.tokens[1:]
        ):
            if token.type in ("_THEN", "_DO", "_TO") and before.type in ENDS_OPERAND:
                may_be_c = before == ")" and (token == "do" or after.type in ("EQUALS", "_LSQB"))
                if not may_be_c or self.assigns_with_colon:
                    return True
            elif token.type in ("_PROC", "_BEGIN", "REPEAT") and after.type in ("NAME", "IF"):
                return True
        return False

    def _c_like_dialect(self) -> str:
        has_fun = self._count["_FUN"] and not self._words.isdisjoint(FUNCTION_WORDS)
        if self.assigns_with_colon or self.ending in _IMP_ENDINGS or has_fun:
            return IMP
        is_untyped = self._words.isdisjoint(("int", "void", "new", "for"))
        return TIP if self._has_bare_functions and is_untyped and "var" in self._words else C

    def _while_candidates(self, named: str | None) -> list[Candidate]:
        """Each closer ends a body or a procedure. A file that starts with one may omit an `end`."""
        count, tokens = self._count, self.tokens or while_tokens(self._raw)
        spare = count["_FI"] + count["_OD"] + count["_END"] - count["_BEGIN"] - count["_PROC"]
        bodies = count["IF"] + count["WHILE"]
        endings = {spare: tokens}
        if tokens[0].type == "_PROC":
            endings[spare + 1] = [*tokens, retyped(tokens[-1].update(value=""), "_END")]
        found = []
        for closers, ending in endings.items():
            if closers == 0 and named != CLOSED:
                found.append(_open(ending))
            elif bodies <= closers <= bodies + count["FOR"] and named != BOOK:
                found.append(_closed(ending))
        # If the counts fit neither style, the parser will say where.
        lacks_its_end = spare < 0 or (count["_PROC"] == 1 and tokens[-1].type != "_END")
        closers, last = [*endings.items()][-1 if lacks_its_end else 0]
        is_closed = named == CLOSED or (not named and closers > 0)
        return found or [(_closed if is_closed else _open)(last)]


def _closed(tokens: Sequence[Token]) -> Candidate:
    return Candidate(CLOSED, [Token("_CLOSED", ""), *tokens])


def _open(tokens: Sequence[Token]) -> Candidate:
    return Candidate(BOOK, [Token("_OPEN", ""), *_without_elif(tokens)])


def _without_elif(tokens: Sequence[Token]) -> Iterator[Token]:
    for token in tokens:
        if token.type == "ELIF":
            yield from (retyped(token, "_ELSE"), retyped(token, "IF"))
        else:
            yield token
