"""The sheet for paper, in LaTeX: the labelled program, its flow graph, and the empty table."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from passes.analyses.book.label_flow import LabelFlow
from toyc.grader.exercises.lettering import lettered
from toyc.support.formats.latex import as_latex, in_mathematics, in_text
from toyc.support.formats.tables import Table
from toyc.views.drawing import Box, Json, Point, drawing

#: In points: the em of the drawing, which is also the size of its type.
_EM = 7


def paper_sheet(
    student: str, analysis: str, text: str, flow: LabelFlow, blanks: Sequence[Table]
) -> str:
    lines = [
        rf"\hspace*{{{len(x) - len(x.lstrip())}ex}}{_line(x.strip())}\par"
        for x in text.splitlines()
    ]
    title = f"{lettered(student)}: {in_text(analysis)}"
    before = [
        rf"\noindent\textbf{{\large {title}}}\par\bigskip\noindent",
        r"\begin{minipage}[c]{0.6\linewidth}\small",
        *lines,
        r"\end{minipage}\begin{minipage}[c]{0.39\linewidth}",
        *_flow_graph(flow),
        r"\end{minipage}\par",
    ]
    return as_latex(blanks, standalone=True, before="\n".join([*before, ""]))


def _line(text: str) -> str:
    parts = re.split(r"(\[.*?\]\^\d+)", text)
    return "".join(
        in_mathematics(x) if n % 2 else rf"\textsf{{{in_text(x)}}}" for n, x in enumerate(parts)
    )


def _flow_graph(flow: LabelFlow) -> list[str]:
    """In LaTeX's own `picture`, which needs no package."""
    texts = {label: f"[{flow.text(label)}]^{label}" for label in flow.blocks}
    boxes = {label: Box(len(text) - 2, 1, {"text": text}) for label, text in texts.items()}
    ways = {True: "true", False: "false", None: ""}
    graph = drawing(boxes, [(edge.source, edge.target, ways[edge.outcome]) for edge in flow.edges])
    width, height = graph["size"]
    lines = [rf"\setlength{{\unitlength}}{{{_EM}pt}}\scriptsize"]
    lines.append(rf"\begin{{picture}}({width:.1f},{height:.1f})(0,{-height:.1f})")
    for box in graph["boxes"]:
        (x, y), (w, h) = box["at"], box["size"]
        frame = rf"\framebox({w},{h}){{{in_mathematics(box['text'])}}}"
        lines.append(rf"\put{_at((x - w / 2, y + h / 2))}{{{frame}}}")
    return [*lines, *(line for edge in graph["edges"] for line in _arrow(edge)), r"\end{picture}"]


def _arrow(edge: Json) -> Iterator[str]:
    points, tip = edge["points"], edge["tip"]
    for a, b, c, d in zip(points[::3], points[1::3], points[2::3], points[3::3]):
        # The quadratic curve that is closest to a cubic one.
        x, y = ((3 * (b[n] + c[n]) - a[n] - d[n]) / 4 for n in (0, 1))
        yield rf"\qbezier{_at(a)}{_at((x, y))}{_at(d)}"
    x, y = points[-1]
    dx, dy = (tip[0] - x) * 0.35, (tip[1] - y) * 0.35
    for end in (x, y), (x - dy, y + dx), (x + dy, y - dx):
        yield rf"\qbezier{_at(end)}{_at(end)}{_at(tip)}"
    if edge["label"]:
        x, y = points[1]
        side = "r" if points[-1][0] < points[0][0] - 0.3 else "l"
        text = rf"\makebox(0,0)[{side}]{{\tiny {edge['label']}}}"
        yield rf"\put{_at((x + (0.3 if side == 'l' else -0.5), y))}{{{text}}}"


def _at(point: Point) -> str:
    return f"({point[0]:.2f},{-point[1]:.2f})"
