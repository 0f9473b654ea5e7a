"""Parsing a listing with the grammar of its form, and saying why if that fails."""

from __future__ import annotations

import re
from bisect import bisect_left
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import lark
from lark import Lark, Token

from toyc.languages.listings.building import Item, ListingBuilder
from toyc.languages.parsing import load_grammar, syntax_error
from toyc.languages.refusals import Refused, unsupported
from toyc.languages.while_.parsing.comments import refuse_open_comment
from toyc.languages.while_.parsing.foreign_features import INDENTATION, feature_in
from toyc.languages.while_.parsing.lexer import lex
from toyc.support.errors import Source, ToycError

_WORDS = {
    "PLACE NAME INT _LPAR STAR MINUS PLUS _NEWLINE _SEMICOLON $END": "an instruction",
    "REAL AMPERSAND NAME INT _LPAR STAR MINUS PLUS": "an expression",
    "DIVIDE _LSQB _LPAR": "an operator",
    "_DOT NAME INT _LPAR _LSQB _NEWLINE $END": "a label or number",
    "TARGET": "the name of a node",
    "END": "the name of a node",
    "NAME": "a name",
    "_ASSIGN": "`=`",
    "_GOTO": "`goto`",
    "ARROW": "`->`",
    "_ARROW": "`->`",
    **{"_COMMA": "`,`", "_RPAR": "`)`", "_RSQB": "`]`", "_NEWLINE $END": "the end of the line"},
}
_ENDS_AN_INSTRUCTION = ("_NEWLINE", "_SEMICOLON", "REMARK", "DOUBTFUL", "_LAST_COMMA")
_NUMBERED = r"\(?\d+ ?[.):]\s"
TWO_COLUMNS = (
    "this listing stands in two columns, which could be read across or down; "
    "put each instruction on a line of its own, in the order in which they run"
)


class Parsed(NamedTuple):
    source: Source
    items: list[Item]
    tokens: list[Token]
    #: What was taken as what, for the user to check.
    assumed: list[tuple[Token, str]]

    def text_from(self, first: Token) -> str:
        """The instruction that starts there, as it is written."""
        at = bisect_left(self.tokens, first.start_pos or 0, key=lambda token: token.start_pos or 0)
        while at > 0 and self.tokens[at - 1].type in ("CALL", "_LPAR"):
            at -= 1
        start, end, depth = self.tokens[at].start_pos, self.tokens[at].end_pos, 0
        for token in (self.tokens[n] for n in range(at, len(self.tokens))):
            depth += (token == "[") - (token == "]")
            if depth < 0 or token.type in _ENDS_AN_INSTRUCTION:
                break
            end = token.end_pos
        return " ".join(self.source.text[start:end].split())


@cache
def _parser(form: str) -> Lark:
    here = Path(__file__).parent
    return load_grammar(
        here / f"{form}.lark", here / "instructions.lark", transformer=ListingBuilder()
    )


def parse_items(source: Source, form: str) -> Parsed:
    refuse_open_comment(source)
    plain_tokens = lex(source)
    session: Any = _parser(form).parse_interactive(source.text)
    tokens: list[Token] = []
    try:
        tokens += session.iter_parse()
        items: list[Item] = session.feed_eof(tokens[-1])
    except lark.UnexpectedInput as failure:
        error = syntax_error(source, failure, session, _WORDS, "file")
        feature = feature_in(source, plain_tokens, error, may_be_indented=False)
        raise _cause(source, tokens, error) or feature or error from None
    remarks = [item for item in items if isinstance(item, Token)]
    if columns := [r for r in remarks if re.match(rf";\s*{_NUMBERED}", r) and r.type == "REMARK"]:
        raise Refused(columns[0], TWO_COLUMNS)
    for remark in remarks:
        if remark.type == "DOUBTFUL":
            raise _two_readings(remark)
    assumed = [
        (r, f"what follows `{r[: 1 + (r[0] == '-')]}` as a remark")
        for r in remarks
        if r.type == "REMARK"
    ]
    if len(remarks) == len(items):
        raise source.error("it holds no program", 1, 1)
    return Parsed(source, [item for item in items if not isinstance(item, Token)], tokens, assumed)


def _two_readings(rest: Token) -> Refused:
    sign, code = (";", "on a line of its own") if rest[0] == ";" else ("--", "as `- -`")
    text = f"what follows this `{sign}` may be a remark or code; "
    return Refused(rest, text + f"start a remark with `//`, or write code {code}")


def _cause(source: Source, tokens: list[Token], error: ToycError) -> ToycError | None:
    line = source.text.split("\n", error.line)[error.line - 1]
    if second := re.match(rf"\s*{_NUMBERED}\s*\S.*?(?:\s\s|\t)({_NUMBERED})", line):
        return source.error(TWO_COLUMNS, error.line, second.start(1) + 1)
    own = [token for token in tokens if token.line == error.line]
    for semicolon in (token for token in own if token.type == "_SEMICOLON"):
        if not any(token.type in ("PLACE", "END") for token in own[own.index(semicolon) :]):
            return _two_readings(semicolon).error(source)
    if re.match(r"(?i)\s*(if|while|elif)\b(?!.*\b(goto|jump|jmp|then)\b).*:\s*$", line):
        return unsupported(own[0], INDENTATION).error(source) if own else None
    for token in own:
        if token.type == "BARE_LABEL" and token.isalpha():
            return no_instruction(token).error(source)
    return None


def no_instruction(word: Token) -> Refused:
    return Refused(
        word,
        f"`{word}` is no instruction that toyc knows; a label needs a colon, and a remark `//`",
    )
