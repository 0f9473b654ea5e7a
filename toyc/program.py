"""A program: its IR, and what is needed to write it in the language that it came in."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from passes.analyses.interprocedural.effects import call_graph
from passes.ir.expressions import Expr
from passes.ir.program import Module
from toyc.display import shown
from toyc.errors import Source, unknown, usage_error
from toyc.files import LANGUAGE_OF_ENDING, PathLike, read_source, tidy
from toyc.languages import first_values
from toyc.languages.outline import Outline, uncalled_in

if TYPE_CHECKING:
    from toyc.languages.while_.syntax import Tree
    from toyc.languages.while_.writing.statements import Line

#: What `--from` can name. `while` is any of its dialects, as the evidence has it.
WHILE_DIALECTS = ("book", "closed", "c", "imp", "tip")
LANGUAGES = ("while", "bril", "json", *WHILE_DIALECTS, "tac", "cfg", "edges")
ENDINGS = {"while": ".w", "bril": ".bril", "json": ".json", "tac": ".tac"}

#: What `--traps` can name. The first is the default.
TRAPS = ("defined", "undefined")

COMMENT_MARKS = {"while": "//", "bril": "#", "tac": "//"}
#: The endings of the dialects that are never taken for a listing.
_STRUCTURED = (".c", ".h", ".cpp", ".cc", ".imp", ".mc")
_ARGS = re.compile(r"(?:#|//|%|/\*)[ \t]*ARGS:(.*?)(?:\*/|$)", re.MULTILINE)
#: Only numbers, since `INPUT: a number` is a common remark.
_INPUT = re.compile(r"(?:#|//|%|/\*)[ \t]*INPUT:([-+0-9, \t]*)(?:\*/|$)", re.MULTILINE)


@dataclass(eq=False, repr=False)
class Program:
    """`str(program)` is its text. In a notebook it shows as its flow graph."""

    #: "while", "bril" or "json"; or "tac" for any listing, since that is what it is written as.
    language: str
    source: Source
    module: Module
    #: The words of its first `ARGS:` comment.
    default_args: list[str] | None = None
    name: str = "main"
    #: Are its inputs, and its results, declared rather than implied?
    names_inputs: bool = True
    names_results: bool = True
    warnings: list[str] = field(default_factory=list)
    #: The integers in its Bril source that no double can hold. They are written as they came.
    verbatim: frozenset[Expr] = frozenset()
    #: The numbers of its first `INPUT:` comment.
    default_input: str | None = None
    #: Does it start at a function, so that `check` matches its inputs by position?
    is_positional: bool = False
    outline: Outline = Outline("book")  # noqa: RUF009
    #: The results that the user has named.
    live_out: Sequence[str] | None = None

    @property
    def dialect(self) -> str:
        """How it was read, as `--from` would name it."""
        return self.outline.dialect

    @property
    def is_bril(self) -> bool:
        return self.language in ("bril", "json")

    @property
    def start(self) -> str:
        """What the IR calls the function that it starts at. That is `main` if it is a program."""
        functions = self.module.functions
        if "main" in functions:
            return "main"
        return self.outline.entry if self.outline.entry in functions else [*functions][-1]

    def runnable(self, like: Program | None = None) -> Program:
        """A function of references gets a `main`, with the names that `like` has for its inputs."""
        like = like or self
        if self.is_bril or "main" in self.module.functions or like.outline.has_globals:
            return self
        from toyc.languages.while_.driver import with_driver

        model = like.module.functions[like.start]
        return replace(self, module=with_driver(self.module, self.start, model), is_positional=True)

    def starting_at(self, entry: str) -> Program:
        """The same text, with this function as the program."""
        if entry == self.outline.entry and not self.outline.uncalled[1:]:
            return self
        program = read(self.source, self.dialect, self.live_out, entry)
        if entry == self.outline.entry:
            return program
        return replace(program, default_args=None, default_input=None)

    def alone(self) -> Program:
        """As an analysis takes it: the function that it starts at is all that ever runs."""
        if not self.outline.shares_globals:
            return self
        entry = None if self.outline.uncalled else self.outline.entry
        return read(self.source, self.dialect, self.live_out, entry, is_alone=True)

    def doubt_about_the_entry(self) -> list[str]:
        """A warning if it starts at its last function, and so never runs another."""
        entry, others = (
            self.outline.entry,
            [f for f in self.outline.uncalled if f != self.outline.entry],
        )
        if not (entry and others):
            return []
        text = f"there is no `main`, so it starts at its last function, `{entry}`; "
        return [self.source.message("warning", f"{text}--entry {others[-1]} starts elsewhere")]

    @property
    def inputs(self) -> list[str]:
        main = self.runnable().module.functions.get("main")
        return [param.name for param in main.params] if main else []

    def write(self, language: str | None = None) -> str:
        """The text that toyc writes for the IR."""
        language = language or self.language
        comment = " ".join(["ARGS:", *self.default_args]) + "\n" if self.default_args else ""
        if language in ("while", "tac"):
            stream = f"// INPUT: {self.default_input}\n" if self.default_input else ""
            lines = "".join(line.text + "\n" for line in self.written_lines(language))
            defaults = first_values.as_comment(self.outline.first_values)
            return (comment and f"// {comment}") + stream + defaults + lines
        from toyc.languages.bril import json_form, text, writer

        written = writer.write_bril(self.module, self.verbatim)
        if language == "json":
            return json_form.to_json(written)
        return (comment and f"# {comment}") + text.to_text(written)

    def written_lines(self, language: str, with_tests: bool = False) -> list[Line]:
        """Of While or three-address code, each with the line of the source that it comes from."""
        if language == "tac":
            from toyc.languages.listings.writer import tac_lines

            return tac_lines(self.module)
        from toyc.languages.while_.writer import written_lines

        return written_lines(self.module, self.name, with_tests)

    def with_module(self, module: Module) -> Program:
        return replace(self, module=module, outline=self.outline._replace(shares_globals=False))

    def with_traps(self, traps: str) -> Program:
        """If they are "undefined", anything goes in a run that would trap."""
        if traps not in TRAPS:
            raise usage_error(unknown("rule for traps", traps, TRAPS))
        dialect = replace(self.module.dialect, traps_are_undefined=traps == "undefined")
        is_so = dialect == self.module.dialect
        return self if is_so else self.with_module(self.module.in_dialect(dialect))

    def rewritten(self, text: str | None = None) -> Program:
        """This program as whoever reads its written text gets it."""
        source = Source(f"{self.source.name} (optimised)", self.write() if text is None else text)
        program = read(source, "book" if self.language == "while" else self.language)
        program.default_args, program.default_input = self.default_args, self.default_input
        return program.with_module(program.module.in_dialect(self.module.dialect))

    def __str__(self) -> str:
        return self.source.text

    def __repr__(self) -> str:
        return f"<Program {self.source.name}>"

    def _repr_svg_(self) -> str:
        return shown(self)


def read(
    source: Source,
    language: str | None = None,
    live_out: Sequence[str] | None = None,
    entry: str | None = None,
    is_alone: bool = False,
) -> Program:
    """Without a `language`, the ending tells it, or else the text does."""
    if language not in (None, *LANGUAGES):
        raise usage_error(unknown("language", language or "", LANGUAGES))
    dialect, language = language, "while" if language in WHILE_DIALECTS else language
    if not source.text.strip():
        raise source.error("it is empty, so it holds no program", 1, 1)
    language = language or language_of(source)
    comment = _ARGS.search(source.text)
    args = comment[1].split() if comment else None
    if language not in ("bril", "json"):
        from toyc.languages.while_.reader import read_tree

        tree, nodes = _syntax_tree(source, language, dialect)
        module, name, warnings, is_positional, outline = read_tree(
            source, tree, live_out, entry, is_alone
        )
        language, outline = "tac" if tree.is_listing else "while", outline._replace(nodes=nodes)
        if stated := first_values.in_comment(source, module):
            outline = outline._replace(first_values={**stated, **outline.first_values})
        declared = (
            name is not None or outline.lists_inputs,
            name is not None or live_out is not None or outline.lists_results,
        )
        program = Program(language, source, module, args, name or "main", *declared, warnings)
        stream = _INPUT.search(source.text)
        program.default_input, program.is_positional = stream and stream[1].strip(), is_positional
        return replace(program, outline=outline, live_out=live_out)
    if live_out is not None:
        raise usage_error("--live-out is for While programs; a Bril program prints its results")
    from toyc.languages.bril import json_form, reader, writer
    from toyc.languages.bril.entry import starting_at

    if language == "json":
        source, data = json_form.from_json(source)
        module, warnings = reader.read_bril(source, data)
    else:
        module, warnings = reader.read_bril_text(source)
    calls = call_graph(module)
    uncalled = () if entry or "main" in calls else uncalled_in(calls)
    outline = Outline(
        language, tuple(calls), entry or ("main" if "main" in calls else None), uncalled
    )
    if entry is not None and entry not in calls:
        raise source.error("--entry: " + unknown("function", entry, calls))
    module = starting_at(module, entry) if entry else module
    verbatim = writer.wide_constants(module)
    return Program(
        language, source, module, args, warnings=warnings, verbatim=verbatim, outline=outline
    )


def _syntax_tree(
    source: Source, language: str, dialect: str | None
) -> tuple[Tree, tuple[str, ...]]:
    if language == "while":
        from toyc.languages.while_.parsing.parser import parse_while

        return parse_while(source, dialect), ()
    from toyc.languages.listings.reader import form_of, parse_listing

    has_code_on_edges = (language, dialect) == ("cfg", None) and form_of(source) == "edges"
    return parse_listing(source, "edges" if has_code_on_edges else language)


def load(
    path: PathLike,
    *,
    language: str | None = None,
    live_out: Sequence[str] | None = None,
    entry: str | None = None,
) -> Program:
    """Read a program from a file. Its ending tells the language, or else its text does."""
    return read(read_source(path), language, live_out, entry)


def language_of(source: Source) -> str:
    return language_by_ending(source.name) or _language_by_text(source)


def language_by_ending(name: str) -> str | None:
    return LANGUAGE_OF_ENDING.get(Path(name).suffix.lower())


def _language_by_text(source: Source) -> str:
    """No While program starts with `@` or with `{"`."""
    code = (line for line in map(str.strip, source.text.splitlines()) if line and line[0] != "#")
    if next(code, "").startswith("@"):
        return "bril"
    if re.match(r'\s*\{\s*"', source.text):
        return "json"
    if source.name.lower().endswith(_STRUCTURED):
        return "while"
    from toyc.languages.listings.reader import form_of

    return form_of(source) or "while"


def parse(
    text: str,
    *,
    language: str = "while",
    live_out: Sequence[str] | None = None,
    entry: str | None = None,
) -> Program:
    """Read a program from a string."""
    return read(Source("<text>", tidy(text)), language, live_out, entry)
