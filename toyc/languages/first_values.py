"""The `DEFAULTS:` comment, which keeps the first values of globals that have become inputs."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from itertools import groupby

from passes.ir.functions import Module
from passes.ir.types import INT, wrap
from toyc.support.errors import Source

FirstValues = Mapping[str, int | tuple[int, ...]]

#: So many equal cells in a row are written with their count.
SHORTEST_RUN = 5
_CELLS = r"(?:[0-9]{1,8}\*)?-?[0-9]{1,19}"
_COMMENT = re.compile(rf"^// DEFAULTS:((?: [^\s=]+={_CELLS}(?:,{_CELLS})*)+)[ \t]*$", re.MULTILINE)


def cells_text(cells: Sequence[object]) -> str:
    """`3,1,4`, or `3,100*0` with a hundred zeros."""
    words = []
    for cell, run in groupby(cells):
        count = len(list(run))
        words += [f"{count}*{cell}"] if count >= SHORTEST_RUN else [str(cell)] * count
    return ",".join(words) or "[]"


def value_text(value: int | Sequence[object]) -> str:
    return str(value) if isinstance(value, int) else cells_text(value)


def as_comment(values: FirstValues) -> str:
    words = [f"{name}={value_text(value)}" for name, value in values.items() if value]
    return f"// DEFAULTS: {' '.join(words)}\n" if words else ""


def in_comment(source: Source, module: Module) -> FirstValues:
    comment = _COMMENT.search(source.text) if "main" in module.functions else None
    values: dict[str, int | tuple[int, ...]] = {}
    if comment:
        for word in comment[1].split():
            name, _, text = word.partition("=")
            runs = [run.rpartition("*") for run in text.split(",")]
            cells = tuple(cell for n, _, v in runs for cell in [wrap(int(v))] * int(n or 1))
            if cells and any(p.name == name and p.type is INT for p in module.main.params):
                values[name] = cells[0]
            elif cells and any(array.name == name for array in module.main.arrays):
                values[name] = cells
    return values
