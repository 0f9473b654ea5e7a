"""The book's labels, counted through the whole program. Those that the source gives are kept."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count

from lark import Token

from passes.ir.instructions import Origin
from toyc.languages.parsing import error_at
from toyc.languages.syntax import Node
from toyc.support.errors import Source


class Labels:
    def __init__(self, source: Source, groups: Iterable[Iterable[Node]]) -> None:
        """No label may occur twice in one group of nodes."""
        marks = ([label for node in nodes for label in node.labels if label] for nodes in groups)
        given = {label for own in marks for label in distinct(source, own)}
        self._free = (label for label in map(str, count(1)) if label not in given)

    def origin(self, node: Node, which: int = 0) -> Origin:
        """A call has a second label, for its return."""
        label = node.labels[which].value if node.labels[which:] else next(self._free)
        node.numbered += (label,)
        return unlabelled(node.first_token())._replace(label=label)


def unlabelled(token: Token) -> Origin:
    return Origin("", token.line or 0, token.column or 0)


def distinct(source: Source, labels: Iterable[Token]) -> set[str]:
    seen: dict[str, Token] = {}
    for label in sorted(labels, key=lambda token: token.start_pos or 0):
        if (first := seen.setdefault(label.value, label)) is not label:
            text = f"the label {label.value} is already used in line {first.line}"
            raise error_at(source, label, text)
    return set(seen)
