"""A program: its IR, and what is needed to write it in the language that it came in.

`load` and `parse` make one. It keeps its source and the options that it was read with, because some
jobs need another reading of the same text: from another function, with its annotations, or in the
form that the passes take.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from passes.ir.expressions import Expr
from passes.ir.functions import Module
from toyc.languages import first_values
from toyc.languages.outline import UNSET, Options, Outline, Purpose
from toyc.languages.registry import LANGUAGES, NAMES, language_of
from toyc.support.display import shown
from toyc.support.errors import Source, unknown, usage_error
from toyc.support.files import PathLike, read_source, tidy

if TYPE_CHECKING:
    from toyc.languages.writing.statements import Line

#: What `--traps` can name. The first is the default.
TRAPS = ("defined", "undefined")

_ARGS = re.compile(r"(?:#|//|%|/\*)[ \t]*ARGS:(.*?)(?:\*/|$)", re.MULTILINE)
#: Only numbers, since `INPUT: a number` is a common remark.
_INPUT = re.compile(r"(?:#|//|%|/\*)[ \t]*INPUT:([-+0-9, \t]*)(?:\*/|$)", re.MULTILINE)


@dataclass(eq=False, repr=False)
class Program:
    """`str(program)` is its text. In a notebook it shows as its flow graph."""

    #: "while", "c", "bril" or "json"; "edges" for a graph with code on its edges; or "tac" for any
    #: other listing, since that is what it is written as.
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
    #: All that its reader was told.
    options: Options = Options()  # noqa: RUF009

    @property
    def dialect(self) -> str:
        """How it was read, as `--from` would name it."""
        return self.outline.dialect

    @property
    def is_bril(self) -> bool:
        return self.language in ("bril", "json")

    @property
    def is_c(self) -> bool:
        """Does it have C's meaning? A fragment and a look-alike have While's."""
        return self.module.dialect.name == "c"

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
        if self.outline.linkage:
            return self.rewritten().runnable(like)
        if self.is_bril or "main" in self.module.functions or like.outline.has_globals:
            return self
        from toyc.languages.main_for_references import with_driver

        model = like.module.functions[like.start]
        return replace(self, module=with_driver(self.module, self.start, model), is_positional=True)

    def starting_at(self, entry: str) -> Program:
        """The same text, with this function as the program."""
        if entry == self.outline.entry and not self.outline.uncalled[1:]:
            return self
        program = self.read_again(entry=entry)
        if entry == self.outline.entry:
            return program
        return replace(program, default_args=None, default_input=None)

    def alone(self) -> Program:
        """As an analysis takes it: the function that it starts at is all that ever runs."""
        if self.outline.linkage:
            return self.rewritten().alone()
        if not (self.outline.shares_globals or self.is_c) or self.options.is_alone:
            return self
        entry = None if self.outline.uncalled else self.outline.entry
        return self.read_again(entry=entry, is_alone=True, purpose=Purpose.ANALYZE)

    def read_again(self, **changes: Any) -> Program:
        """The same text, with other options."""
        return read_with(self.source, self.options._replace(**changes))

    def to_verify(self) -> Program:
        """With its annotations, and any value in a local of C that is not set."""
        if self.options.purpose is Purpose.VERIFY or self.is_bril:
            return self
        return self.read_again(purpose=Purpose.VERIFY)

    def to_optimise(self) -> Program:
        """As the passes get it. For them C is a library of functions, which cannot be run."""
        return self._as_a_library if self.is_c and not self.outline.linkage else self

    @cached_property
    def _as_a_library(self) -> Program:
        if self.options.unset:
            raise usage_error("C cannot say what --unset does; write the program as While first")
        given = self.options.given.union(self.outline.globals)
        library = self.read_again(purpose=Purpose.OPTIMIZE, given=given)
        return replace(library, default_args=self.default_args, default_input=self.default_input)

    def as_while(self) -> Program:
        """A program in C as one in While. It is an error if While cannot say it."""
        plain = self.read_again(purpose=Purpose.ANALYZE, unset=self.options.unset or "zero")
        return replace(plain.with_module(plain._in_while()), language="while")

    def _in_while(self) -> Module:
        from toyc.languages.c.as_while import BeyondWhile, as_while

        try:
            return as_while(self.module)
        except BeyondWhile as beyond:
            raise self.source.error(
                f"{beyond}, so it cannot say this", *beyond.origin[1:]
            ) from None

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
        if LANGUAGES[language].lines:
            stream = f"// INPUT: {self.default_input}\n" if self.default_input else ""
            lines = "".join(line.text + "\n" for line in self.written_lines(language))
            defaults = first_values.as_comment({} if language == "c" else self.outline.first_values)
            return (comment and f"// {comment}") + stream + defaults + lines
        from toyc.languages.bril import json_form, text, writer

        written = writer.write_bril(self.module, self.verbatim)
        if language == "json":
            return json_form.to_json(written)
        return (comment and f"# {comment}") + text.to_text(written)

    def written_lines(self, language: str, with_tests: bool = False) -> list[Line]:
        """Of any language but Bril, each with the line of the source that it comes from."""
        write = LANGUAGES[language].lines
        if write and language == "c":
            library = self.to_optimise()
            return write(library.module, library.outline.linkage)
        module = self._in_while() if self.is_c else self.module
        return write(module, self.name, with_tests) if write else []

    def with_module(self, module: Module) -> Program:
        return replace(self, module=module, outline=self.outline._replace(shares_globals=False))

    def with_traps(self, traps: str) -> Program:
        """If they are "undefined", anything goes in a run that would trap. In C they always are."""
        if traps not in TRAPS:
            raise usage_error(unknown("rule for traps", traps, TRAPS))
        dialect = replace(
            self.module.dialect, traps_are_undefined=traps == "undefined" or self.is_c
        )
        is_so = dialect == self.module.dialect
        return self if is_so else self.with_module(self.module.in_dialect(dialect))

    def rewritten(self, text: str | None = None) -> Program:
        """This program as whoever reads its written text gets it."""
        source = Source(f"{self.source.name} (optimised)", self.write() if text is None else text)
        options = Options("book" if self.language == "while" else self.language)
        if self.is_c:
            # It keeps the interface of this one, whatever code has gone.
            options = options._replace(
                entry=self.options.entry,
                live_out=self.live_out,
                exposed=self.to_optimise().outline.linkage.exposed,
                given=self.options.given.union(self.outline.globals),
            )
        program = read_with(source, options)
        program.default_args, program.default_input = self.default_args, self.default_input
        if self.is_c:
            return program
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
    unset: str | None = None,
    is_alone: bool = False,
    purpose: Purpose = Purpose.RUN,
) -> Program:
    """Without a `language`, the ending tells it, or else the text does."""
    if language not in (None, *NAMES):
        raise usage_error(unknown("language", language or "", NAMES))
    if unset and unset not in UNSET:
        raise usage_error(unknown("rule for unset variables", unset, UNSET))
    if not source.text.strip():
        raise source.error("it is empty, so it holds no program", 1, 1)
    return read_with(source, Options(language, live_out, entry, unset, is_alone, purpose))


def read_with(source: Source, options: Options) -> Program:
    own = NAMES[options.dialect] if options.dialect else language_of(source)
    reading = own.read(source, options)
    args = _ARGS.search(source.text)
    stream = _INPUT.search(source.text)
    has_header, outline = reading.name is not None, reading.outline
    written_as = "edges" if outline.dialect == "edges" else own.written_as
    return Program(
        "c" if reading.module.dialect.name == "c" else written_as,
        reading.source,
        reading.module,
        default_args=args[1].split() if args else None,
        name=reading.name or "main",
        names_inputs=has_header or outline.lists_inputs,
        names_results=has_header or options.live_out is not None or outline.lists_results,
        warnings=reading.warnings,
        verbatim=reading.verbatim,
        default_input=stream[1].strip() if stream and own.parse else None,
        is_positional=reading.is_positional,
        outline=outline,
        live_out=options.live_out,
        options=options,
    )


def load(
    path: PathLike,
    *,
    language: str | None = None,
    live_out: Sequence[str] | None = None,
    entry: str | None = None,
    unset: str | None = None,
) -> Program:
    """Read a program from a file. Its ending tells the language, or else its text does."""
    return read(read_source(path), language, live_out, entry, unset)


def parse(
    text: str,
    *,
    language: str = "while",
    live_out: Sequence[str] | None = None,
    entry: str | None = None,
    unset: str | None = None,
) -> Program:
    """Read a program from a string."""
    return read(Source("<text>", tidy(text)), language, live_out, entry, unset)
