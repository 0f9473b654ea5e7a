"""What a table that the page has saved says about itself, in lines below its rows.

    # toyc analysis: lv
    # toyc function: f
    # toyc option by: block
    # toyc revealed: entry(B2)

With these, `toyc grade` sets the same exercise as the page did, and gives the same marks.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from toyc.support.errors import Source

#: A spreadsheet may have put the line in quotation marks, and empty cells after it.
RECORDED = re.compile(r'"?# toyc (analysis|function|revealed|option (\w+)): (.*?)["\t,; ]*')
#: The options that the page offers, each with its type.
_OPTIONS = {"by": str, "context": str, "integers": str, "pruned": bool, "registers": int}
_LONGEST_LINE = 2000


class Record(NamedTuple):
    """All is empty for a table that says nothing about itself."""

    analysis: str = ""
    #: The one function that is asked for, if the program has several.
    function: str = ""
    options: Mapping[str, Any] = {}
    revealed: Sequence[str] = ()

    def lines(self) -> list[str]:
        entries = [("analysis", self.analysis), ("function", self.function)]
        entries += [(f"option {name}", value) for name, value in self.options.items()]
        entries += [("revealed", name) for name in self.revealed]
        return [f"# toyc {key}: {value}" for key, value in entries if value]


def recorded_in(line: str) -> re.Match[str] | None:
    return RECORDED.fullmatch(line[:_LONGEST_LINE])


def record_of(source: Source) -> Record:
    named = dict[str, str]()
    options = dict[str, Any]()
    revealed = list[str]()
    for number, line in enumerate(source.text.split("\n"), start=1):
        if not (entry := recorded_in(line)):
            continue
        key, option, value = entry.groups()
        if key == "revealed":
            revealed.append(value)
        elif not option:
            named[key] = value
        else:
            try:
                options[option] = _OPTIONS[option](value)
            except (KeyError, ValueError):
                raise source.error("the page saves no such option", number, 1) from None
    return Record(named.get("analysis", ""), named.get("function", ""), options, revealed)


def as_flags(options: Mapping[str, Any]) -> str:
    """As they are written on the command line."""
    flags = (f"--{name}" if v is True else f"--{name} {v}" for name, v in options.items())
    return " ".join(flags)
