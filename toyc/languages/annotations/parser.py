"""From the tokens of an annotation to its clauses.

A behaviour is taken apart here. Its clauses each get its `assumes` as a guard, and `complete
behaviors` and `disjoint behaviors` become assertions about those guards.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator
from functools import cache, reduce
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any

import lark
from lark import Lark, Token, Tree

from passes.ir.annotations import ASSERTION, INVARIANT, POSTCONDITION, PRECONDITION, VARIANT
from toyc.languages.annotations.clauses import ASSIGNS, COVERAGE, LOOP_ASSIGNS, Clause, Written
from toyc.languages.annotations.comments import END_OF_A_COMMENT, as_written
from toyc.languages.parsing import load_grammar
from toyc.languages.refusals import Refused, unsupported
from toyc.support.errors import Source, unknown

#: Formulas are walked by recursion, and some of their parts are evaluated twice.
DEEPEST, MOST_TOKENS = 100, 5000
_KINDS = {
    "assert": ASSERTION,
    "check": ASSERTION,
    "requires": PRECONDITION,
    "ensures": POSTCONDITION,
    "loop invariant": INVARIANT,
    "invariant": INVARIANT,
    "loop variant": VARIANT,
    "variant": VARIANT,
    "assigns": ASSIGNS,
    "loop assigns": LOOP_ASSIGNS,
}
_LACKING = {"axiomatic": "axiomatic blocks", "logic": "logic functions", "predicate": "predicates"}
_LACKING |= {"inductive": "predicates", "lemma": "lemmas", "axiom": "axioms", "ghost": "ghost code"}
_LACKING |= {
    word: f"`{word}` in an annotation"
    for word in ("decreases", "terminates", "exits", "allocates", "frees", "admit", "for", "\\let")
}
_LACKING |= {"\\from": "`\\from` in an annotation"}
#: In While, `!` binds as loosely as `not`, and `^` is a power.
_IN_WHILE = str.maketrans({"!": "¬", "^": "↑", "²": "↑2", "³": "↑3"})


@cache
def _parser() -> Lark:
    grammar = Path(__file__).with_name("grammar.lark")
    return load_grammar(grammar, start=["comment", "braces"], propagate_positions=True)


def clauses_of(written: Written, source: Source, is_while: bool) -> list[Clause]:
    """Raises `Refused`. The `source` is the text that the tokens come from."""
    return list(_Reader(written, source, is_while).clauses())


class _Reader:
    """The grammar has a lexer of its own. So the tokens are joined to a text again."""

    def __init__(self, written: Written, source: Source, is_while: bool) -> None:
        self._written, self._source, self._tokens = written, source, written.tokens
        if len(self._tokens) > MOST_TOKENS:
            raise Refused(self._tokens[0], f"an annotation may have {MOST_TOKENS:,} tokens")
        #: Where each token starts in the text.
        self._text, self._starts = "", list[int]()
        for token, following in pairwise(self._tokens):
            self._starts.append(len(self._text))
            word = as_written(token)
            self._text += word.translate(_IN_WHILE) if is_while and word != "!=" else word
            if following.start_pos != (token.start_pos or 0) + len(token):
                self._text += " "
        self._starts.append(len(self._text))

    def _token_at(self, offset: int) -> Token:
        return self._tokens[bisect_right(self._starts, offset) - 1]

    def _text_of(self, first: Any, last: Any) -> str:
        """As the source has it, with its macros."""
        start = self._token_at(first.meta.start_pos).start_pos or 0
        following = self._tokens[bisect_right(self._starts, last.meta.end_pos - 1)]
        text = as_written(self._source.text[start : following.start_pos])
        return " ".join((text or self._text[first.meta.start_pos : last.meta.end_pos]).split())

    def _parsed(self) -> Any:
        try:
            root: Any = _parser().parse(
                self._text, "braces" if self._written.is_in_braces else "comment"
            )
        except lark.UnexpectedInput as error:
            is_cut_off = isinstance(error, lark.UnexpectedToken) and error.token.type == "$END"
            raise self._refusal(
                len(self._text) if is_cut_off else error.pos_in_stream or 0
            ) from None
        depths = {id(root): 0}
        for tree in root.iter_subtrees_topdown():
            if depths[id(tree)] > DEEPEST:
                raise Refused(self._tokens[0], f"a formula may be nested {DEEPEST} deep")
            for number, part in enumerate(tree.children):
                depths[id(part)] = depths[id(tree)] + 1
                if isinstance(part, Token):  # Messages point into the source.
                    at = self._token_at(part.start_pos or 0)
                    tree.children[number] = at.update(part.type, part.value)
        return root

    def _refusal(self, offset: int) -> Refused:
        at = self._token_at(offset)
        before = self._text[:offset].rstrip()
        word = as_written(at) if offset < len(self._text) else ""
        for token in at, self._token_at(max(len(before) - 1, 0)):
            if lacking := _LACKING.get(as_written(token)):
                return unsupported(token, lacking)
        if word in ("", END_OF_A_COMMENT):
            return Refused(at, "this annotation ends in the middle of a formula")
        if word == "!":
            return unsupported(at, "logic functions, such as the factorial")
        if (
            word.isidentifier()
            and before[-1:] in ("", ";", END_OF_A_COMMENT)
            and not self._written.is_in_braces
        ):
            words = re.match(r"(loop )?\w*", self._text[offset:])
            return Refused(at, unknown("annotation", words[0] if words else word, _KINDS))
        return Refused(at, f"this annotation cannot be read at `{word}`")

    def clauses(self) -> Iterator[Clause]:
        root = self._parsed()
        if not self._written.is_in_braces:
            yield from self._of_a_comment(root.children)
            return
        *words, formula = root.children
        kind = INVARIANT if self._written.follows_a_test else ASSERTION
        if words and words[0].type == "BRACE_WORD":
            kind = INVARIANT if words[0].lower().startswith("inv") else VARIANT
        yield Clause(kind, self._tokens[0], formula, self._text_of(formula, formula))

    def _of_a_comment(self, parts: list[Any]) -> Iterator[Clause]:
        #: The clauses of each behaviour. Those before the first are always in force.
        groups: dict[str, list[Any]] = {"": []}
        current = ""
        for part in parts:
            if part.data == "clause":
                groups[current].append(part)
            elif part.data != "behavior":
                current = ""
            elif part.children[0] in groups:
                raise Refused(part.children[0], "there is already a behaviour of this name")
            else:
                current = part.children[0].value
                groups[current] = []
        guards = {}
        for name, group in groups.items():
            assumed = [part for part in group if part.children[0] == "assumes"]
            if assumed and not name:
                raise Refused(assumed[0].children[0], "`assumes` belongs in a behaviour")
            guards[name] = _all([part.children[-1] for part in assumed])
            own = [self._clause(part) for part in group if part not in assumed]
            for clause in _with_one_list_of_places(own):
                if name:
                    clause = clause._replace(guard=guards[name], text=f"{name}: {clause.text}")
                yield clause
        del guards[""]
        yield from (_coverage(part.children, guards) for part in parts if part.data == "coverage")

    def _clause(self, part: Any) -> Clause:
        word = part.children[0]
        kind = _KINDS[" ".join(word.split())]
        formulas = [child for child in part.children if isinstance(child, Tree)]
        text = self._text_of(formulas[0], formulas[-1])
        if kind in (ASSIGNS, LOOP_ASSIGNS):
            return Clause(kind, word, Tree("places", [*formulas]), f"{kind} {text}")
        return Clause(kind, word, formulas[0], text)


def _with_one_list_of_places(clauses: list[Clause]) -> list[Clause]:
    """Several `assigns` allow what any of them lists."""
    for kind in ASSIGNS, LOOP_ASSIGNS:
        if lists := [clause for clause in clauses if clause.kind == kind]:
            places = [place for clause in lists for place in clause.formula.children]
            text = "; ".join(dict.fromkeys(clause.text for clause in lists))
            clauses = [clause for clause in clauses if clause.kind != kind]
            clauses.append(lists[0]._replace(formula=Tree("places", places), text=text))
    return clauses


def _all(formulas: list[Tree[Token]]) -> Tree[Token]:
    true: Tree[Token] = Tree("literal", [Token("CONSTANT", "true")])
    return reduce(lambda a, b: Tree("and_", [a, b]), formulas) if formulas else true


def _coverage(words: list[Token], guards: dict[str, Tree[Token]]) -> Clause:
    word, *names = words
    for name in names:
        if name not in guards:
            raise Refused(name, unknown("behaviour", name, guards))
    listed = [guards[name] for name in names] or [*guards.values()]
    formula: Tree[Token]
    if word.startswith("complete"):
        formula = Tree("not_", [_all([Tree("not_", [guard]) for guard in listed])])
    else:
        formula = _all([Tree("not_", [_all([*pair])]) for pair in combinations(listed, 2)])
    return Clause(COVERAGE, word, formula, f"{' '.join(word.split())} {', '.join(names)}".strip())
