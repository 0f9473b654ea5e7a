"""Between lexer and parser: keywords, the file's style, and the semicolons that may be left out."""

from __future__ import annotations

import re
from collections import Counter

from lark import Token

from toyc.errors import Source
from toyc.languages.parsing import error_at
from toyc.limits import DEEPEST_BRACKETS

_KEPT = "if while repeat skip print assert goto null true false and or not"
RESERVED = {word: word.upper() for word in _KEPT.split()}
RESERVED |= {word: f"_{word.upper()}" for word in ("then", "else", "do", "until", "begin")}

#: These are keywords only where a name could not stand, so `done` or `res` can be a variable.
_CLOSERS = {"fi": "_FI", "endif": "_FI", "od": "_OD", "done": "_OD", "end": "_END"}
_ENDS_OPERAND = {"NAME", "INT", "MARK", "_RPAR", "_RSQB", "NULL", "TRUE", "FALSE"}
_ENDS_STATEMENT = _ENDS_OPERAND | {"_SEMICOLON", "_RBRACE", "SKIP", *_CLOSERS.values()}
_FOLLOWS_NAME = {"_ASSIGN", "EQUALS", "_COLON", "_LSQB"}
_NO_SEMICOLON_BEFORE = {"_SEMICOLON", "_ELSE", "_UNTIL", "_RPAR", "_RBRACE", *_CLOSERS.values()}
_NESTING = {"_LPAR": 1, "_LSQB": 1, "LBRACE": 1, "_RPAR": -1, "_RSQB": -1, "_RBRACE": -1}
_COMMENT = re.compile(r"/\*[\s\S]*?(\*/|\Z)|(//|#|%)[^\n]*")
_OTHER_COMMENT = re.compile(r"/\*[\s\S]*?(\*/|\Z)|(//|#)[^\n]*")


def without_percent_comments(text: str) -> str:
    return _COMMENT.sub(lambda match: "" if match[2] == "%" else match[0], text)


def classify(source: Source, tokens: list[Token]) -> list[Token]:
    _refuse_open_comment(source)
    if not tokens:
        raise source.error("it holds no program", 1, 1)
    result: list[Token] = []
    previous, depth, in_header = "", 0, False
    for token, following in zip(tokens, [*tokens[1:], Token("$END", "")]):
        if token.type == "NAME":
            word = token.lower() if token.isupper() else token.value
            token.type = RESERVED.get(word) or _soft_keyword(word, previous, following, in_header)
            in_header = token.type == "_PROC" or (in_header and token.type != "_IS")
        elif (depth := depth + _NESTING.get(token.type, 0)) > DEEPEST_BRACKETS:
            text = f"over the nesting limit of {DEEPEST_BRACKETS:,} brackets"
            raise error_at(source, token, text)
        if previous == "_RBRACE" and token.type not in _NO_SEMICOLON_BEFORE:
            result.append(Token.new_borrow_pos("_SEMICOLON", token.value, token))
        elif previous == "_SEMICOLON" and token.type == "_ELSE":
            result.pop()
        result.append(token)
        previous = token.type
    return _with_style(result)


def _soft_keyword(word: str, previous: str, following: Token, in_header: bool) -> str:
    if in_header:
        if word in ("val", "res") and following.type == "NAME":
            return f"_{word.upper()}"
        return "_IS" if word == "is" and previous == "_RPAR" else "NAME"
    if word in _CLOSERS:
        closes = previous in _ENDS_STATEMENT and following.type not in _FOLLOWS_NAME
        return _CLOSERS[word] if closes else "NAME"
    if word in ("div", "mod"):
        return "DIVIDE" if previous in _ENDS_OPERAND else "NAME"
    if word == "new" and following.type == "_LPAR":
        return "NEW"
    return "_PROC" if word == "proc" and not previous and following.type == "NAME" else "NAME"


def _with_style(tokens: list[Token]) -> list[Token]:
    count = Counter([token.type for token in tokens])
    closers = count["_FI"] + count["_OD"] + count["_END"] - count["_BEGIN"]
    needed = count["IF"] + count["WHILE"]
    # The book also closes a procedure with `end`.
    has_one_to_spare = closers != needed and closers in (1, needed + 1)
    if count["_PROC"] and tokens[-1].type == "_END" and has_one_to_spare:
        tokens, closers = tokens[:-1], closers - 1
    return [Token("_CLOSED" if closers > 0 else "_OPEN", ""), *tokens]


def _refuse_open_comment(source: Source) -> None:
    for match in _OTHER_COMMENT.finditer(source.text) if "/*" in source.text else ():
        if match[1] == "":
            before = source.text[: match.start()].split("\n")
            raise source.error("this comment is never closed", len(before), len(before[-1]) + 1)
