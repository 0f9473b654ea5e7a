"""Two forms that show how a program was read: a numbered listing, and the book's labelled text."""

from __future__ import annotations

from toyc.checker.two_programs import check
from toyc.languages.listings.writer import tac_lines
from toyc.languages.outline import Purpose
from toyc.languages.program import Program, read
from toyc.languages.reading import read_tree
from toyc.languages.registry import NAMES, language_of
from toyc.languages.while_.labelled import labelled_text
from toyc.support.errors import Source, ToycError, first_line, usage_error


def as_a_listing(program: Program) -> str:
    """A listing can say less than the other languages, so it is read back and checked."""
    try:
        text = "".join(f"{line.text}\n" for line in tac_lines(program.module, is_numbered=True))
        listing = read(Source("the listing", text), "tac")
        if check(program, listing, runs=20, prove=False).mismatch:
            raise ValueError("what it prints, or how its functions share variables")
    except (ToycError, ValueError) as error:
        reason = first_line(error).rpartition("error: ")[2]
        raise usage_error(
            f"three-address code cannot say all of {program.source.name}: {reason}"
        ) from None
    return text


def with_its_labels(program: Program) -> str:
    if program.is_bril:
        raise usage_error("Bril has no labelled form; --emit ir shows its instructions' numbers")
    source, options = (
        program.source,
        program.options._replace(is_alone=True, purpose=Purpose.ANALYZE),
    )
    tree = (NAMES[options.dialect] if options.dialect else language_of(source)).tree(
        source, options
    )
    return labelled_text(read_tree(source, tree, options))
