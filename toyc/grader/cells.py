"""A cell as people type it: a set of facts, in any order, with any separator, in braces or not."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

#: LaTeX, and signs that look like others.
_SYMBOLS = {
    r"\\(emptyset|varnothing)|[Ø⌀]": "∅",
    r"[≤⩽≦]|\\leq?\b": "<=",
    r"[≥⩾≧]|\\geq?\b": ">=",
    r"≠|\\neq?\b": "!=",
    r"ℤ|\\mathbb\{Z\}": "Z",
    r"\\bot\b": "⊥",
    r"\\top\b": "⊤",
    r"\\infty\b": "∞",
    r"\\in\b": "∈",
    r"\|->|\\(mapsto|to|rightarrow)\b": "↦",
    r"\\(times|cdot)|[×·⋅∗]": "*",
    r"[−–]": "-",
    r"[$`\\]": "",
}
#: Ways to say the same, which `plain` makes one of.
_SPELLINGS = {
    r"(?<=\d)\.\.\.?(?=[-+\d])": ",",
    r"↦|→|->|∈": "=",
    r"-(∞|inf\b)": "min",
    r"\+?∞|\+inf\b": "max",
}
_NOTHING = {"∅", "{∅}", "ø", "-", "—", "φ", "ϕ", "phi", "varphi", "[]", "()"}
_NOTHING |= {"empty", "emptyset", "none", "nothing", "nil"}
_OPERATOR = r"[-+*/%=<>!:↦→∈≡≤≥≦≧×·−]|\.\.\.?|\b(mod|div|in|is)\b"
_OPENING, _CLOSING = "([{", ")]}"
#: An interval whose brackets may point outward, as open ends are written in France and Germany.
_OUTWARD = re.compile(r"(?<=[=:∈↦→>n ])([\[\]])([^\[\](),;]+[,;][^\[\](),;=]+)([\[\]])")
#: The start of such an interval, up to its comma.
_OUTWARD_START = re.compile(r"[=:∈↦→>n ]\][^\[\](),;=]+$")


class Reading(NamedTuple):
    """What a cell says."""

    facts: list[str]
    #: The parts that were not understood, as they were typed.
    unread: Sequence[str] = ()


def with_round_brackets(text: str) -> str:
    """`]0,9[` becomes `(0,9)`, so that each bracket that opens has one that closes."""

    def rounded(interval: re.Match[str]) -> str:
        opening, ends, closing = interval.groups()
        return f"{'[' if opening == '[' else '('}{ends}{']' if closing == ']' else ')'}"

    return _OUTWARD.sub(rounded, text.replace("⟦", "[").replace("⟧", "]"))


def ends_inside_brackets(text: str) -> bool:
    text = with_round_brackets(text)
    opened = sum(map(text.count, _OPENING)) - sum(map(text.count, _CLOSING))
    return opened > 0 or bool(_OUTWARD_START.search(text))


def items(text: str, separators: str = ",") -> list[str]:
    """The parts of a text between the separators that stand outside all brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in _OPENING) - (character in _CLOSING)
        if character in separators and depth <= 0:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]


def _inside(text: str, brackets: str) -> str:
    """Without a pair of these brackets that encloses all of it."""
    depths = [0]
    for character in text:
        depths.append(depths[-1] + (character in _OPENING) - (character in _CLOSING))
    is_enclosed = text[:1] + text[-1:] == brackets and all(depths[1:-1])
    return text[1:-1].strip() if is_enclosed else text


def written_facts(cell: str, separators: str = ",") -> list[str]:
    """The facts of a cell that toyc has written."""
    return [] if cell == "∅" else items(_inside(cell, "{}"), separators)


def in_symbols(text: str) -> str:
    for pattern, symbol in _SYMBOLS.items():
        text = re.sub(pattern, symbol, text)
    return " ".join(text.split())


def plain(fact: str) -> str:
    """One spelling of a fact: no spaces, and the elements of a set in it in order."""
    fact = in_symbols(fact)
    for pattern, spelling in _SPELLINGS.items():
        fact = re.sub(pattern, spelling, fact)
    fact = re.sub(r"^\(\s*(\w+)\s+([\w?]+)\s*\)$", r"(\1,\2)", fact)
    fact = re.sub(r"\s+", "", fact).replace(":", "=").replace(";", ",").replace("{}", "∅")
    return re.sub(r"(?<!T_)\{([^{}]*)\}", lambda m: _as_set(m[1].split(",")), fact)


def _as_set(elements: list[str]) -> str:
    return elements[0] if len(elements) == 1 else "{" + ",".join(sorted(elements)) + "}"


def shape(fact: str) -> str:
    """What is left if names, numbers, sets and operators are not told apart.

    So (x,1) and (y,?) have one shape, and a+b and 2*(c-d) have another.
    """
    text = re.sub(r"T_\{[^}]*\}|[\w.?⊤⊥∅]+", "w", plain(fact))
    text = re.sub(r"(?<==)(\{[-+w,]*\}|[-+]w?)$", "w", text)
    is_an_expression = re.fullmatch(r"[-(]*w\)*([-+*/%][-(]*w\)*)+", text)
    return "w+w" if is_an_expression else text


def _tidied(cell: str) -> str:
    """Without the marks of LaTeX and Markdown, or a full stop at its end."""
    text = re.sub(r"[$`]|\\(?=[{}])", "", cell)
    text = " ".join(re.sub("[\n、]", ",", text).split())
    return re.sub(r"(?<=[\w)\]}])\.$", "", text)


def says_nothing(cell: str) -> bool:
    return not cell.strip() or plain(_tidied(cell)).casefold() in _NOTHING


def typed_items(cell: str) -> list[str]:
    """What stands between the commas of a set, which may be in braces or square brackets."""
    if says_nothing(cell):
        return []
    return items(_inside(_inside(_tidied(cell), "[]"), "{}"), ",;")


def apart(item: str) -> list[str]:
    """Facts with only spaces between them, or nothing, as in (x,1)(y,2)."""
    joined = re.sub(r"(=)\s*([-+])\s+(?=\w+\s*=)", r"\1\2,", item)
    joined = re.sub(rf"\s*({_OPERATOR})\s*", lambda m: m[0].replace(" ", "\0"), joined)
    return [part.replace("\0", " ") for part in items(joined.replace(")(", ") ("), " \t,")]


class Vocabulary:
    """The facts that a table could hold, as toyc spells them."""

    def __init__(self, facts: Iterable[str]) -> None:
        self._exact = {plain(fact): fact for fact in facts}
        self._any_case: dict[str, str | None] = {}
        for spelling, fact in self._exact.items():
            # In a program with both x and X, the case matters.
            is_taken = spelling.casefold() in self._any_case
            self._any_case[spelling.casefold()] = None if is_taken else fact

    def known(self, text: str) -> str | None:
        spelling = plain(text)
        spellings = [spelling, _inside(spelling, "()"), f"({spelling})"]
        # Some courses put the label of a definition before its variable.
        if turned := re.fullmatch(r"\((\d+|\?),([^\W\d]\w*)\)", spelling):
            spellings.append(f"({turned[2]},{turned[1]})")
        found = [self._exact.get(s) for s in spellings]
        found += [self._any_case.get(s.casefold()) for s in spellings]
        return next(filter(None, found), None)

    def facts(self, cell: str) -> list[str]:
        """What a typed cell says. A fact that is not in the vocabulary stays as it was typed."""
        text = _tidied(cell)
        if known := self.known(text) if text else None:
            return [known]
        if says_nothing(text):
            return []
        if text[:1] == "[" and not self.known(items(text)[0]):
            text = _inside(text, "[]")
        facts: list[str] = []
        for item in items(_inside(text, "{}"), ",;"):
            parts = [item] if self.known(item) else apart(item)
            facts += [self.known(part) or part for part in parts]
        return list(dict.fromkeys(facts))
