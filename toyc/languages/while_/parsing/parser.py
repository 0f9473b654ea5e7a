"""Parsing. A file does not say which family it is of, so each reading is tried in a fixed order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate, pairwise
from pathlib import Path
from typing import cast

from lark import Lark, Token

from toyc.errors import Source, ToycError
from toyc.languages.parsing import error_at, load_grammar, parse, tokens_of
from toyc.languages.while_.parsing import comments
from toyc.languages.while_.parsing.building import Builder
from toyc.languages.while_.parsing.c_like import CBuilder, c_tokens
from toyc.languages.while_.parsing.refusals import (
    Unsupported,
    feature_in,
    refusal,
    refuse_directives,
)
from toyc.languages.while_.parsing.tokens import retyped, while_tokens
from toyc.languages.while_.syntax import Tree
from toyc.limits import DEEPEST_BRACKETS

_WORDS = {
    "SKIP NAME IF WHILE REPEAT PRINT ASSERT GOTO _BEGIN _LPAR _LSQB LBRACE STAR NEW NULL _PROC "
    "PLUS MINUS MARK": "a statement",
    "AMPERSAND NAME INT TRUE FALSE NULL NEW NOT PLUS MINUS STAR _LPAR _LSQB": "an expression",
    "_ASSIGN EQUALS _COLON _LSQB _LPAR DIVIDE": "`:=`",
    "DIVIDE EQUALS _LSQB _LPAR": "an operator",
    "MARK INT": "a label",
    "NAME": "a name",
    "_SEMICOLON": "`;`",
    **{
        f"_{word.upper()}": f"`{word}`"
        for word in ["then", "else", "do", "until", "fi", "od", "end", "to"]
    },
    **{word.upper(): f"`{word}`" for word in ("val", "res", "is")},
    **{"_COMMA": "`,`", "_LPAR": "`(`", "_RPAR": "`)`", "_RSQB": "`]`", "_RBRACE": "`}`"},
    **{"EQUALS": "`=`", "LBRACE": "`{`"},
}
_C_WORDS = {terminals: word.replace(":=", "=") for terminals, word in _WORDS.items()}
_NESTING = {"_LPAR": 1, "_LSQB": 1, "LBRACE": 1, "_RPAR": -1, "_RSQB": -1, "_RBRACE": -1}


@cache
def _while_parser() -> Lark:
    grammar = Path(__file__).with_name("grammar.lark")
    return load_grammar(grammar, lexer="basic", transformer=Builder())


@cache
def _c_parser() -> Lark:
    grammar = Path(__file__).with_name("c_like.lark")
    return load_grammar(grammar, lexer="basic", transformer=CBuilder())


def parse_while(source: Source) -> Tree:
    if source.name.lower().endswith(".wh"):
        source = source._replace(text=comments.without_percent_comments(source.text))
    try:
        return _parse(source)
    except ToycError:
        if (text := comments.without_pascal_comments(source.text)) == source.text:
            raise
    return _parse(source._replace(text=text))


def _parse(source: Source) -> Tree:
    raw, is_tip = _lex(source), source.name.lower().endswith(".tip")
    tokens = while_tokens(raw)
    # A file with `int` or with functions but no `fun` is C first, where a test may be an integer.
    looks_like_c = any(t.type in ("DECLARE", "_FUN") and t not in ("var", "fun") for t in tokens)
    readings: list[list[Token] | None] = [] if is_tip else [*_styles(tokens)]
    readings.insert(0 if looks_like_c else len(readings), None)
    errors = []
    for reading in readings:
        try:
            if reading:
                return cast(Tree, parse(_while_parser(), source, _WORDS, reading))
            tree: Tree = parse(_c_parser(), source, _C_WORDS, c_tokens(raw, is_tip))
        except Unsupported as found:
            if reading or looks_like_c or is_tip:
                raise refusal(source, found.token, found.feature) from None
        except ToycError as error:
            errors.append(error)
            if looks_like_c and not reading and not _has_while_words(tokens):
                break
        else:
            refuse_directives(source)
            return tree._replace(is_tip=is_tip)
    from toyc.languages.while_.parsing.misspellings import misspelt_keyword

    furthest = max(errors, key=lambda error: (error.line, error.column))
    raise (
        feature_in(source, raw, furthest) or misspelt_keyword(source, tokens, furthest) or furthest
    )


def _has_while_words(tokens: Sequence[Token]) -> bool:
    """If not, C that does not parse is not read as While, where `y = ++x` would be `y = x`."""
    return any(token.type in ("_ASSIGN", "_THEN", "_DO", "_PROC", "CHOICE") for token in tokens)


def _lex(source: Source) -> list[Token]:
    comments.refuse_open_comment(source)
    if not (tokens := tokens_of(_while_parser(), source)):
        raise source.error("it holds no program", 1, 1)
    depths = accumulate([_NESTING.get(token.type, 0) for token in tokens])
    for token, depth in zip(tokens, depths):
        if depth > DEEPEST_BRACKETS:
            text = f"over the nesting limit of {DEEPEST_BRACKETS:,} brackets"
            raise error_at(source, token, text)
    return tokens


def _styles(tokens: list[Token]) -> Iterator[list[Token]]:
    """With or without `fi` and `od`, and with or without the last procedure's `end`."""
    count = Counter([token.type for token in tokens])
    closers = count["_FI"] + count["_OD"] + count["_END"] - count["_BEGIN"]
    needed = count["IF"] + count["WHILE"] + count["FOR"]
    endings = [tokens]
    if tokens[0].type == "_PROC":
        endings.append([*tokens, retyped(tokens[-1].update(value=""), "_END")])
        calls = any(a.type == "NAME" and b == "(" for a, b in pairwise(tokens[2:]))
        has_one_to_spare = closers != needed and closers in (1, needed + 1)
        if (
            count["_PROC"] == 1
            and not calls
            and not (has_one_to_spare and tokens[-1].type == "_END")
        ):
            endings.reverse()
    for ending in endings:
        is_closed = closers - count["_PROC"] + (ending is not tokens) > 0
        if is_closed:
            yield [Token("_CLOSED", ""), *ending]
        else:
            yield [Token("_OPEN", ""), *(_without_elif(ending) if count["ELIF"] else ending)]


def _without_elif(tokens: Sequence[Token]) -> Iterator[Token]:
    for token in tokens:
        yield from (
            (retyped(token, "_ELSE"), retyped(token, "IF")) if token.type == "ELIF" else [token]
        )
