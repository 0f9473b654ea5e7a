"""The book's labels, counted through the whole program. Those that the source gives are kept."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count

from lark import Token

import toyc.languages.syntax as ast
from passes.ir.instructions import Origin
from toyc.languages.parsing import error_at
from toyc.support.errors import Source


class Labels:
    def __init__(self, source: Source, groups: Iterable[Iterable[ast.Node]]) -> None:
        """No label may occur twice in one group of nodes."""
        written: set[str] = set()
        for nodes in groups:
            marks = [label for node in nodes if node.labels for label in node.labels if label]
            written |= distinct(source, marks)
        self._free = (label for label in map(str, count(1)) if label not in written)
        #: The labels that each node has got, whether the source gives them or not.
        self.given: dict[ast.Node, tuple[str, ...]] = {}

    def origin(self, node: ast.Node, which: int = 0) -> Origin:
        """A call has a second label, for its return."""
        label = node.labels[which].value if which < len(node.labels) else next(self._free)
        self.given[node] = (*self.given.get(node, ()), label)
        start = node.first_token()
        return Origin(label, start.line or 0, start.column or 0)


def unlabelled(token: Token) -> Origin:
    return Origin("", token.line or 0, token.column or 0)


def distinct(source: Source, labels: Iterable[Token]) -> set[str]:
    seen: dict[str, Token] = {}
    for label in sorted(labels, key=lambda token: token.start_pos or 0):
        if (first := seen.setdefault(label.value, label)) is not label:
            text = f"the label {label.value} is already used in line {first.line}"
            raise error_at(source, label, text)
    return set(seen)
