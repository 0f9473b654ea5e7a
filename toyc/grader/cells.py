"""A cell as people type it: a set of facts, in any order, with any separator, in braces or not."""

from __future__ import annotations

import re
from collections.abc import Iterable

_SPELLINGS = {
    r"\\(emptyset|varnothing)|[Ø⌀]": "∅",
    r"≤|\\leq?\b": "<=",
    r"≥|\\geq?\b": ">=",
    r"ℤ|\\mathbb\{Z\}": "Z",
    r"(?<=\d)\.\.\.?(?=[-+\d])": ",",
    r"\\bot\b": "⊥",
    r"\\top\b": "⊤",
    r"\\(times|cdot)|[×·∗]": "*",
    r"[−–]": "-",
    r"↦|→|->|∈|\\mapsto": "=",
    r"-(\\infty|∞|inf\b)": "min",
    r"\+?(\\infty|∞)|\+inf\b": "max",
    r"[$`\\]": "",
}
_NOTHING = {"∅", "{∅}", "ø", "-", "—", "φ", "ϕ", "phi", "varphi", "[]", "()", "empty", "none"}
_OPERATOR = r"[-+*/%=<>:↦→∈≤≥×·−]|\bmod\b|\bdiv\b"
_OPENING, _CLOSING = "([{", ")]}"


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


def plain(fact: str) -> str:
    """One spelling of a fact: no spaces, and the elements of a set in it in order."""
    for pattern, spelling in _SPELLINGS.items():
        fact = re.sub(pattern, spelling, fact)
    fact = re.sub(r"^\(\s*(\w+)\s+([\w?]+)\s*\)$", r"(\1,\2)", fact)
    fact = re.sub(r"\s+", "", fact).replace(":", "=").replace(";", ",").replace("{}", "∅")
    return re.sub(r"(?<!T_)\{([^{}]*)\}", lambda m: _as_set(m[1].split(",")), fact)


def _as_set(elements: list[str]) -> str:
    return elements[0] if len(elements) == 1 else "{" + ",".join(sorted(elements)) + "}"


class Vocabulary:
    """The facts that a table could hold, as toyc spells them."""

    def __init__(self, facts: Iterable[str]) -> None:
        self._exact = {plain(fact): fact for fact in facts}
        self._any_case: dict[str, str | None] = {}
        for spelling, fact in self._exact.items():
            # In a program with both x and X, the case matters.
            is_taken = spelling.casefold() in self._any_case
            self._any_case[spelling.casefold()] = None if is_taken else fact

    def _known(self, text: str) -> str | None:
        spelling = plain(text)
        spellings = spelling, _inside(spelling, "()"), f"({spelling})"
        found = [self._exact.get(s) for s in spellings]
        found += [self._any_case.get(s.casefold()) for s in spellings]
        return next(filter(None, found), None)

    def facts(self, cell: str) -> list[str]:
        """What a typed cell says. A fact that is not in the vocabulary stays as it was typed."""
        text = " ".join(re.sub(r"[$`]|\\(?=[{}])", "", cell).replace("\n", ",").split())
        if known := self._known(text) if text else None:
            return [known]
        if plain(text).casefold() in _NOTHING:
            return []
        if text[:1] == "[" and not self._known(items(text)[0]):
            text = _inside(text, "[]")
        facts: list[str] = []
        for item in items(_inside(text, "{}"), ",;"):
            facts += [known] if (known := self._known(item)) else self._apart(item)
        return list(dict.fromkeys(facts))

    def _apart(self, item: str) -> list[str]:
        """Facts with only spaces between them, or nothing, as in (x,1)(y,2)."""
        joined = re.sub(r"(=)\s*([-+])\s+(?=\w+\s*=)", r"\1\2,", item)
        joined = re.sub(rf"\s*({_OPERATOR})\s*", lambda m: m[0].replace(" ", "\0"), joined)
        parts = [p.replace("\0", " ") for p in items(joined.replace(")(", ") ("), " \t,")]
        return [self._known(part) or part for part in parts]
