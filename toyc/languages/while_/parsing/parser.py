"""Parsing: from the text of a file, in the dialect that the evidence gives, to a syntax tree.

A few texts fit several dialects. Each of those is tried, and if two readings differ, the layout may
decide between them. If it does not, the file is refused with both readings.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

from lark import Lark, Token

import toyc.languages.syntax as ast
from toyc.languages.annotations.clauses import ANNOTATION, Written
from toyc.languages.annotations.comments import separated, uncovered
from toyc.languages.lowering.warnings import misleadingly_indented
from toyc.languages.outline import Options, Purpose
from toyc.languages.parsing import error_at, load_grammar, parse
from toyc.languages.refusals import Refused, unsupported
from toyc.languages.tree import BOOK, CLOSED, INDENTED, Tree
from toyc.languages.while_.parsing import ambiguity, comments, fragments
from toyc.languages.while_.parsing.braces import names_a_loop, without_assertions
from toyc.languages.while_.parsing.building import Builder
from toyc.languages.while_.parsing.c_like import CBuilder
from toyc.languages.while_.parsing.c_tokens import c_tokens
from toyc.languages.while_.parsing.comments import refuse_directives
from toyc.languages.while_.parsing.dialects import (
    WHILE_ENDINGS,
    Candidate,
    Evidence,
    is_a_whole_program_in_c,
    is_like_c,
)
from toyc.languages.while_.parsing.foreign_features import INDENTATION, feature_in
from toyc.languages.while_.parsing.indentation import with_braces, with_divisions
from toyc.languages.while_.parsing.lexer import lex
from toyc.languages.while_.parsing.misspellings import misspelt_keyword
from toyc.support.errors import Source, ToycError

_WORDS = {
    "SKIP NAME IF WHILE REPEAT PRINT ASSERT GOTO _BEGIN _LPAR _LSQB LBRACE STAR NEW NULL _PROC "
    "PLUS MINUS MARK INT AMPERSAND TRUE FALSE NOT": "a statement",
    "TRUE AMPERSAND NAME INT FALSE NULL NEW NOT PLUS MINUS STAR _LPAR _LSQB": "an expression",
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
    **{"EQUALS": "`=`", "LBRACE": "`{`", "_COLON": "the `:` of a `?:`"},
}
_C_WORDS = {terminals: word.replace(":=", "=") for terminals, word in _WORDS.items()}


@cache
def _while_parser() -> Lark:
    grammar = Path(__file__).with_name("grammar.lark")
    return load_grammar(grammar, lexer="basic", transformer=Builder())


@cache
def _c_parser() -> Lark:
    grammar = Path(__file__).with_name("c_like.lark")
    return load_grammar(grammar, lexer="basic", transformer=CBuilder())


def parse_structured(source: Source, options: Options) -> Tree:
    """A whole program in C is read as C. What else looks like it is a fragment, or is in a teaching
    language."""
    if options.purpose is Purpose.VERIFY:
        source = uncovered(source, is_like_c(source, options.dialect))
    if not is_like_c(source, options.dialect):
        return _parse_while(source, options)
    from toyc.languages.c.preprocessor import preprocessed
    from toyc.languages.c.reader import parse_c
    from toyc.languages.c.scope import NotC

    is_whole_c = is_a_whole_program_in_c(source)
    try:
        return parse_c(source, preprocessed(source, options.purpose is Purpose.VERIFY), options)
    except NotC as failure:
        as_c = failure.refusal.error(source)
    except ToycError as error:
        if is_whole_c:
            raise
        as_c = error
    try:
        return _parse_while(source, options)
    except ToycError:
        if is_whole_c:
            raise as_c from None
        raise


def _parse_while(source: Source, options: Options) -> Tree:
    dialect = options.dialect
    if source.name.lower().endswith(".wh"):
        source = source._replace(text=comments.without_percent_comments(source.text))
    divisions: list[Token] = []
    if dialect == INDENTED:
        source, divisions = with_divisions(source)
    source = source._replace(
        text=comments.without_pascal_comments(source.text, is_like_c(source, dialect))
    )
    comments.refuse_open_comment(source)
    raw, annotated = _without_annotations(source, options)
    raw, marks = fragments.without_marks(raw)
    if dialect == INDENTED:
        raw, dialect = with_braces(source, raw), BOOK
    try:
        tree = _decided(source, raw, dialect)
    except ToycError as error:
        tree = _by_its_lines(source, raw, dialect, error)
    try:
        fragments.attach(marks, tree)
        tree = annotated(tree)
    except Refused as refusal:
        raise refusal.error(source) from None
    assumed = [(sign, "`//` as `div`, which rounds toward zero") for sign in divisions[:1]]
    return tree.with_notes(assumed=[*assumed, *fragments.taken_as_indices(marks)])


def _without_annotations(
    source: Source, options: Options
) -> tuple[list[Token], Callable[[Tree], Tree]]:
    """The tokens to parse, and what puts the annotations into the tree. Only `verify` reads
    them."""
    raw = lex(source)
    written = list[Written]()
    is_to_verify, is_c = options.purpose is Purpose.VERIFY, is_like_c(source, options.dialect)
    if is_to_verify:
        raw = separated(raw, written)
    if "{" in source.text and not is_c:
        raw = without_assertions(raw, written, refuses_doubt=is_to_verify)
    if not written:
        return raw, lambda tree: tree
    if not is_to_verify:
        raw = [t for t in raw if t.type != ANNOTATION or not names_a_loop(written[int(t)])]
        return raw, lambda tree: tree.with_bodies(lambda body: body.rewritten(_unmarked))
    from toyc.languages.while_.parsing.annotations import Annotations

    annotations = Annotations(source, written, is_c)
    raw = [t for t in raw if t.type != ANNOTATION or annotations.needs_a_mark(int(t))]
    return raw, annotations.added_to


def _unmarked(_: ast.Node, node: ast.Node) -> ast.Node:
    return ast.series(node.at) if isinstance(node, ast.AnnotationMark) else node


def _by_its_lines(source: Source, raw: list[Token], dialect: str | None, error: ToycError) -> Tree:
    """A fragment may end its statements with their lines. A whole program may not."""
    tokens, first = fragments.with_line_ends(raw) if raw else ([], None)
    if first is None or (error.line, error.column) <= (first.line or 0, first.column or 0):
        raise error
    try:
        tree = _decided(source, tokens, dialect)
    except ToycError as later:
        is_whole = any(token in ("proc", "procedure", "fun", "main") for token in raw)
        raise error if is_whole or later.line <= error.line else later from None
    if tree.procedures:
        raise error
    if misleading := list(misleadingly_indented(source, tree.statements())):
        _, stray = misleading[0]
        raise unsupported(stray.first_token(), INDENTATION).error(source)
    return tree.with_notes(assumed=[(first, "the end of a line as a `;`")])


def _decided(source: Source, raw: list[Token], dialect: str | None) -> Tree:
    if not raw:
        raise source.error("it holds no program", 1, 1)
    evidence = Evidence(source, raw)
    readings = list[Tree]()
    errors = list[ToycError]()
    try:
        candidates = evidence.candidates(None if dialect == "while" else dialect)
    except Refused as refusal:
        raise refusal.error(source) from None
    refusals: list[ToycError] = []
    for candidate in candidates:
        try:
            readings.append(_parse(source, raw, candidate))
        except Refused as refusal:
            refusals.append(refusal.error(source))
        except ToycError as error:
            errors.append(error)
        is_c = (
            evidence.looks_like_c and candidate.tokens is None and not evidence.assigns_with_colon
        )
        if is_c and refusals:
            raise refusals[0]
    if readings:
        says_while = evidence.ending in WHILE_ENDINGS or dialect == "while"
        return _chosen(source, readings, evidence, says_while)
    furthest = max([*refusals, *errors], key=lambda error: (error.line, error.column))
    if furthest in refusals:
        raise furthest
    feature = feature_in(source, raw, furthest)
    raise feature or misspelt_keyword(source, evidence.tokens, furthest) or furthest


def _parse(source: Source, raw: list[Token], candidate: Candidate) -> Tree:
    dialect, tokens = candidate
    refuse_directives(source, dialect)
    if tokens:
        tree: Tree = parse(_while_parser(), source, _WORDS, tokens)
    else:
        tokens = c_tokens(raw, dialect)
        tree = parse(_c_parser(), source, _C_WORDS, tokens)
    return replace(tree, dialect=dialect, tokens=tokens)


def _chosen(source: Source, readings: list[Tree], evidence: Evidence, says_while: bool) -> Tree:
    """The one reading that the file can mean."""
    if len(readings) > 1:
        readings = [tree for tree in readings if not ambiguity.is_nonsense(tree)] or readings[:1]
    first, last = readings[0], readings[-1]
    if first is last or first.dialect not in (BOOK, CLOSED):
        return first
    is_c_possible = last.dialect not in (BOOK, CLOSED) and not evidence.assigns_with_colon
    if ambiguity.text_of(first) == ambiguity.text_of(last):
        # They differ at most in that only C takes an integer for a test, and a test for an integer.
        converts = last.nodes.has(ast.NonZero, ast.TruthValue)
        return last if is_c_possible and converts else first
    if last.dialect in (BOOK, CLOSED):
        book, closed = sorted(readings, key=lambda tree: tree.dialect != BOOK)
        if fitting := ambiguity.by_layout(source, book, closed):
            return fitting
    elif not is_c_possible:
        return first
    place, both = ambiguity.contrast(first, last)
    if is_c_possible and says_while:
        text = f"this is read as While; in C it would mean something else{both}"
        return first.with_notes(doubts=[(place, text)])
    raise error_at(source, place, f"this can be read in two ways; say which, or indent it{both}")
