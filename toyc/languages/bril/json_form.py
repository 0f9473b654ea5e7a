"""Bril's JSON form as text. Each object read is given a `pos`, so that errors can point at it."""

from __future__ import annotations

import json
import json.decoder
import json.scanner
import re
from bisect import bisect_right
from typing import Any

from toyc.errors import Source
from toyc.languages.bril.text import Json


def from_json(source: Source) -> Any:
    line_starts = [0, *(match.end() for match in re.finditer("\n", source.text))]

    def positioned_object(state: tuple[str, int], *rest: Any) -> tuple[Json, int]:
        found, end = json.decoder.JSONObject(state, *rest)  # type: ignore[attr-defined]
        if "ptr" not in found:
            row = bisect_right(line_starts, state[1] - 1)
            found["pos"] = {"row": row, "col": state[1] - line_starts[row - 1]}
        return found, end

    def integer(digits: str) -> int | float:
        return int(digits) if len(digits) < 400 and digits != "-0" else float(digits)

    decoder: Any = json.JSONDecoder(parse_int=integer)
    decoder.parse_object = positioned_object
    decoder.scan_once = json.scanner.py_make_scanner(decoder)  # type: ignore[attr-defined]
    try:
        return decoder.decode(source.text)
    except json.JSONDecodeError as error:
        text = f"this is not JSON: {error.msg.lower().removesuffix(' at')}"
        raise source.error(text, error.lineno, error.colno) from None
    except RecursionError:
        raise source.error("it is over the nesting limit for JSON", 1, 1) from None


def to_json(program: Json) -> str:
    return json.dumps(program, indent=2) + "\n"
