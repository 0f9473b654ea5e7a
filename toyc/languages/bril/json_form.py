"""Bril's JSON form as text. Each object read has a `pos`, so that errors can point at it.

A program that brings positions of its own keeps them; otherwise they are those of the JSON text.
"""

from __future__ import annotations

import json
import re
from bisect import bisect_right
from collections.abc import Iterator
from typing import Any

from toyc.languages.bril.text import Json
from toyc.support.errors import Source


def from_json(source: Source) -> tuple[Source, Any]:
    """The program, and the source that its positions refer to."""
    #: Each object, inner ones first, with its place in the JSON text.
    places: list[tuple[Json, Json]] = []
    line_starts = [0, *(match.end() for match in re.finditer("\n", source.text))]

    starts = _object_starts(source.text)

    def positioned(found: Json) -> Json:
        start = next(starts)
        if "ptr" not in found:
            row = bisect_right(line_starts, start)
            places.append((found, {"row": row, "col": start + 1 - line_starts[row - 1]}))
        return found

    def integer(digits: str) -> int | float:
        return int(digits) if len(digits) < 400 and digits != "-0" else float(digits)

    try:
        program = json.loads(source.text, parse_int=integer, object_hook=positioned)
    except json.JSONDecodeError as error:
        text = f"this is not JSON: {error.msg.lower().removesuffix(' at')}"
        raise source.error(text, error.lineno, error.colno) from None
    except RecursionError:
        raise source.error("it is over the nesting limit for JSON", 1, 1) from None
    placed = [item for item, _ in places if _is_position(item.get("pos"))]
    if not placed:
        for item, place in places:
            item["pos"] = place
        return source, program
    for item, _ in reversed(places):
        if not _is_position(item.get("pos")):
            item["pos"] = {"row": 0, "col": 0}
        args = item.get("args")
        if isinstance(args, list):
            for arg in args:
                if isinstance(arg, dict):
                    arg.setdefault("pos", item["pos"])
    names = [item["src"] for item in placed if isinstance(item.get("src"), str)]
    compiled_from = names[0] if names and names[0].isprintable() else ""
    return source._replace(compiled_from=compiled_from), program


def _object_starts(text: str) -> Iterator[int]:
    """Where each object starts, in the order in which they end, and so are given to a hook."""
    openers = []
    for match in re.finditer(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"|[{}]', text):
        if match[0] == "{":
            openers.append(match.start())
        elif match[0] == "}":
            yield openers.pop()


def _is_position(value: object) -> bool:
    numbers = [value.get("row"), value.get("col")] if isinstance(value, dict) else [None]
    return all(type(number) is int and 0 < number < 2**31 for number in numbers)


def to_json(program: Json) -> str:
    return json.dumps(program, indent=2) + "\n"
