"""What is written where. The ending after `-o` picks a format, and no input is overwritten."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

from toyc.checker.verdict import Verdict
from toyc.languages import registry
from toyc.languages.program import Program
from toyc.support.errors import usage_error
from toyc.support.files import PathLike

MISMATCH, UNPROVED, UNFINISHED = 1, 4, 5
#: Endings that promise what no command writes.
_UNWRITABLE = (".pdf", ".png", ".jpg", ".jpeg", ".docx", ".xlsx")


def by_ending(output: str | None, formats: Mapping[str, str]) -> str | None:
    ending = Path(output or "").suffix.lower()
    if ending in _UNWRITABLE and ending not in formats:
        raise usage_error(f"cannot write a {ending} file; the endings are {', '.join(formats)}")
    return formats.get(ending)


def is_same_file(output: str | None, source: PathLike) -> bool:
    """Also through another path, a link, or standard input."""
    try:
        written = os.stat(output) if output not in (None, "-") and output else None
        read = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
    except (OSError, ValueError, AttributeError):
        return False
    return bool(written and stat.S_ISREG(read.st_mode) and os.path.samestat(written, read))


def protect(output: str | None, sources: Iterable[PathLike]) -> None:
    for source in sources:
        if is_same_file(output, source):
            name = "standard input" if source == "-" else os.fspath(source)
            raise usage_error(
                f"writing {output} would overwrite the input {name}; name another file"
            )


def exit_status(verdict: Verdict | None, prove: bool | None) -> int:
    """If it is not 0, there is no program to write."""
    if verdict and verdict.mismatch:
        return MISMATCH
    return UNPROVED if prove and verdict and verdict.proof.status != "proved" else 0


def language_for(output: str | None, program: Program) -> str:
    """The language that a file of this name would be read in. Bril has two forms, and C may become
    While."""
    named = registry.by_ending(output or "")
    language = named.name if named else program.language
    if language == "c" and program.language == "while":
        return "while"  # A file with that ending may hold a look-alike, and so While too.
    if program.language == "edges" and language in ("cfg", "tac"):
        return "edges" if language == "cfg" else "tac"
    others = ["bril", "json"] if program.is_bril else []
    if program.is_c:
        others.append("while")
    if language not in (program.language, *others):
        own = registry.LANGUAGES[program.language].title
        raise usage_error(f"{own} in {output} could not be read back; change the ending")
    return language
