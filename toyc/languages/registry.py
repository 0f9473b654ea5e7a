"""The languages. Each is one record, and its code is imported only once it is needed."""

from __future__ import annotations

import re
from collections.abc import Callable
from importlib import import_module
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, NamedTuple

from toyc.languages.outline import Options, Reading
from toyc.support.errors import Source

if TYPE_CHECKING:
    from toyc.languages.tree import Tree
    from toyc.languages.writing.statements import Line


def _in(module: str, name: str) -> Callable[..., Any]:
    return lambda *args: getattr(import_module(f"toyc.languages.{module}"), name)(*args)


class Language(NamedTuple):
    name: str
    #: What messages call a program in it.
    title: str
    #: toyc gives a file the first.
    endings: tuple[str, ...]
    #: Does a text without such an ending show itself to be in it?
    recognises: Callable[[Source], bool]
    #: The language that its programs are written back in.
    written_as: str
    comment: str
    #: Most give a syntax tree, which one lowering turns into the IR. The others give the IR.
    parse: Callable[[Source, Options], Tree] | None = None
    read_directly: Callable[[Source, Options], Reading] | None = None
    #: Gives the lines of a module.
    lines: Callable[..., list[Line]] | None = None
    #: What else `--from` can name for it.
    dialects: tuple[str, ...] = ()

    def read(self, source: Source, options: Options) -> Reading:
        if self.read_directly:
            return self.read_directly(source, options)
        from toyc.languages.reading import read_tree

        return read_tree(source, self.tree(source, options), options).reading

    def tree(self, source: Source, options: Options) -> Tree:
        from toyc.languages.refusals import Refused

        if not self.parse:
            raise source.error(f"{self.title} has no syntax tree")
        try:
            return self.parse(source, options)
        except Refused as refusal:
            raise refusal.error(source) from None


def _is_bril(source: Source) -> bool:
    code = (line for line in map(str.strip, source.text.splitlines()) if line and line[0] != "#")
    return next(code, "").startswith("@")


#: In the order in which they are tried on a text. No While program starts with `@` or with `{"`.
_ALL = (
    Language(
        "bril",
        "a Bril program",
        (".bril",),
        _is_bril,
        "bril",
        "#",
        read_directly=_in("bril.entry", "read_text"),
    ),
    Language(
        "json",
        "a Bril program",
        (".json",),
        lambda source: bool(re.match(r'\s*\{\s*"', source.text)),
        "json",
        "",
        read_directly=_in("bril.entry", "read_json"),
    ),
    Language(
        "cfg",
        "a graph",
        (".cfg",),
        _in("listings.forms", "is_a_graph"),
        "tac",
        "//",
        _in("listings.forms", "parse_any_graph"),
    ),
    Language(
        "edges",
        "a graph",
        (".edges",),
        lambda _: False,
        "edges",
        "//",
        _in("listings.edges", "parse_edges"),
        lines=_in("listings.edge_writer", "edge_lines"),
    ),
    Language(
        "tac",
        "three-address code",
        (".tac",),
        _in("listings.forms", "is_three_address_code"),
        "tac",
        "//",
        _in("listings.tac", "parse_tac"),
        lines=_in("listings.writer", "tac_lines"),
    ),
    Language(
        "while",
        "a While program",
        (".w", ".wh", ".while", ".tip"),
        lambda _: True,
        "while",
        "//",
        _in("while_.parsing.parser", "parse_structured"),
        lines=_in("while_.writing.writer", "written_lines"),
        dialects=("book", "closed", "indented", "imp", "tip"),
    ),
    # Only its text tells C from a fragment or a look-alike, which are written as While.
    Language(
        "c",
        "a program in C",
        (".c",),
        lambda _: False,
        "while",
        "//",
        _in("while_.parsing.parser", "parse_structured"),
        lines=_in("c.writing.writer", "c_lines"),
    ),
)
LANGUAGES = {language.name: language for language in _ALL}
#: What `--from` can name.
NAMES = {name: own for own in _ALL[::-1] for name in (own.name, *own.dialects)}
#: Files with these endings are never listings, but a folder's programs do not include them.
LIKE_C = (".c", ".h", ".cpp", ".cc", ".imp", ".mc")


def by_ending(name: str) -> Language | None:
    ending = PurePath(name).suffix.lower()
    return next((language for language in _ALL if ending in language.endings), None)


def language_of(source: Source) -> Language:
    is_structured = source.name.lower().endswith(LIKE_C)
    possible = (own for own in _ALL if not (is_structured and own.written_as == "tac"))
    return by_ending(source.name) or next(own for own in possible if own.recognises(source))
