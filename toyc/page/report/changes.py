"""What one pass did to one function: a diff, and the flow graph before and after with marks."""

from __future__ import annotations

import difflib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from passes.analyses.flow_graph import CFG
from passes.ir.functions import Block, Function
from passes.ir.instructions import Instr
from toyc.support.errors import plural
from toyc.views.drawing import Box, Json, drawing
from toyc.views.flow_graphs import edge_labels, instruction_line, shown_instructions

MAX_BLOCKS, MAX_ROWS, WIDEST_ROW, LONGEST_DIFF = 30, 40, 48, 150


class FunctionAtStage(NamedTuple):
    """A function, if it exists at this stage, and how often each of its instructions ran."""

    function: Function | None
    counts: Mapping[Instr, int]

    @property
    def blocks(self) -> list[Block]:
        if self.function is None:
            return []
        return [self.function.blocks[name] for name in CFG(self.function).order]


def _listing(blocks: Sequence[Block]) -> list[str]:
    return [line for b in blocks for line in (f"{b.name}:", *(f"  {instr}" for instr in b))]


def change(name: str, before: FunctionAtStage, after: FunctionAtStage) -> Json | None:
    old, new = before.blocks, after.blocks
    diff = list(difflib.unified_diff(_listing(old), _listing(new), lineterm="", n=2))[3:]
    if not diff:
        return None
    lines = ["…" if line.startswith("@@") else line[:200] for line in diff[:LONGEST_DIFF]]
    if len(diff) > LONGEST_DIFF:
        lines.append(f"… and {plural(len(diff) - LONGEST_DIFF, 'more line')}")
    old_marks, new_marks = _marks(old, new)
    return {
        "name": name,
        "diff": lines,
        "before": _graph(old, old_marks, before.counts),
        "after": _graph(new, new_marks, after.counts),
    }


def _identity(instr: Instr) -> tuple[str, str]:
    return instr.label, instruction_line(instr)


def _marks(old: list[Block], new: list[Block]) -> tuple[dict[Instr, str], dict[Instr, str]]:
    """An instruction that is deleted in one place and inserted in another has moved."""
    was, now = ({block.name: shown_instructions(block) for block in side} for side in (old, new))
    before = {instr: "deleted" for instrs in was.values() for instr in instrs}
    after = {instr: "inserted" for instrs in now.values() for instr in instrs}
    for name in was.keys() & now.keys():
        texts = [list(map(_identity, side[name])) for side in (was, now)]
        for i, j, size in difflib.SequenceMatcher(None, texts[0], texts[1]).get_matching_blocks():
            for a, b in zip(was[name][i : i + size], now[name][j : j + size]):
                del before[a], after[b]
    arrivals: dict[tuple[str, str], list[Instr]] = {}
    for instr in reversed(after):
        arrivals.setdefault(_identity(instr), []).append(instr)
    for name, instrs in was.items():
        for instr in instrs:
            if instr in before and (places := arrivals.get(_identity(instr))):
                twin = places.pop()
                before[instr] = after[twin] = "moved"
                if name not in now:  # Its whole block was merged into another.
                    del before[instr], after[twin]
    return before, after


def _window(marked: list[bool], size: int) -> slice:
    """At most `size` items, from just before the first that is marked."""
    first = marked.index(True) if True in marked else 0
    start = max(0, min(first - 2, len(marked) - size))
    return slice(start, start + size)


def _graph(
    blocks: list[Block], marks: dict[Instr, str], counts: Mapping[Instr, int]
) -> Json | None:
    if not blocks:
        return None
    is_marked = [any(instr in marks for instr in block) for block in blocks]
    shown = blocks[_window(is_marked, MAX_BLOCKS)]
    edges = [(block.name, target, way) for block in shown for target, way in edge_labels(block)]
    graph = drawing({block.name: _box(block, marks, counts) for block in shown}, edges)
    if len(shown) < len(blocks):
        graph["note"] = f"Showing {len(shown)} of {len(blocks):,} blocks, from the first change."
    return graph


def _box(block: Block, marks: dict[Instr, str], counts: Mapping[Instr, int]) -> Box:
    instrs = shown_instructions(block)
    shown = instrs[_window([instr in marks for instr in instrs], MAX_ROWS)]
    lines = [(instruction_line(instr)[:300], marks.get(instr, ""), instr.label) for instr in shown]
    if len(shown) < len(instrs):
        lines.append((f"({len(instrs) - len(shown):,} more left out)", "", ""))
    rows = [{"text": text, "mark": mark, "label": label} for text, mark, label in lines]
    count = f"×{counts.get(next(iter(block)), 0):,}" if counts else ""
    widths = [len(block.name) + len(count) + 1, *(len(row["text"]) + 2 for row in rows)]
    content = {"name": block.name, "count": count, "rows": rows}
    return Box(min(max(widths), WIDEST_ROW), 1 + len(rows), content)
