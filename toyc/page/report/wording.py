"""toyc's messages as the page says them. It has fields and menus, but no options."""

from __future__ import annotations

import re

#: Where the page has its own way to do the same.
_INSTEAD = {
    "see --live-out": "name those that count under Results",
    "--live-out: ": "Results: ",
    "--live-out is for": "Results is for",
    "--entry: ": "",
    "--no-prove was given": "it was not asked for",
    "--context needs": "A context needs",
    "so --check has nothing": "so there is nothing",
    "--from tac": "the language “three-address code”",
    "--from while": "the language “automatic”",
    "name the function that the arguments are for with --entry": (
        "there are several functions, so it is open which one the arguments are for"
    ),
    "choose one with --match name or --match position": "give them the same names in both",
    "Try more inputs with --runs, or get": "Get",
    "Use --prove to search for longer, or --runs to try more inputs.": "The commands try longer.",
}
#: They are listed, since in a message about C, `--count` may be the user's own text.
_OPTION = re.compile(
    r"(?<![\w-])(toyc -O\d|--(prove|runs|entry|match|live-out|from|unset|timeout|traps|context|"
    r"passes|external|fuel|heap|depth|max-output|integers|emit|explain-all|check|by)\b(?!`))"
)
_SENTENCE_END, _CLAUSE_END = re.compile(r"(?<=\.) "), re.compile(r"(?=[;,] )")


def without_options(text: str) -> str:
    for words, instead in _INSTEAD.items():
        text = text.replace(words, instead)
    return "\n".join(map(_of_a_line, text.split("\n")))


def _of_a_line(line: str) -> str:
    if not _OPTION.search(line):
        return line
    indent = line[: len(line) - len(line.lstrip())]
    return indent + " ".join(filter(None, map(_of_a_sentence, _SENTENCE_END.split(line.strip()))))


def _of_a_sentence(sentence: str) -> str:
    """The advice starts at the first clause that names an option."""
    kept = ""
    for clause in _CLAUSE_END.split(sentence):
        if _OPTION.search(clause):
            return f"{kept}." if kept and sentence.endswith(".") else kept
        kept += clause
    return kept
