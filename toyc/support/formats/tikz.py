"""A graph as a TikZ picture. Graphviz places it, and its labels are set as mathematics."""

from __future__ import annotations

import re
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from toyc.support.formats.latex import in_mathematics, in_text
from toyc.support.formats.pictures import WIDEST_LINE, Graph
from toyc.support.formats.tables import shortened

#: `\toycfit{width}{height}{box}` makes a box smaller if it must. TikZ loads what that needs.
FIT = r"""\providecommand{\toycfit}[3]{{\sbox0{#3}%
  \ifdim\wd0>#1\relax\sbox0{\resizebox{#1}{!}{\usebox0}}\fi
  \ifdim\dimexpr\ht0+\dp0\relax>#2\relax\resizebox*{!}{#2}{\usebox0}\else\usebox0\fi}}
"""
_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{tikz}
\pagestyle{empty}
\begin{document}
"""
#: A slide is low, and mathematics is narrower than the typewriter type that Graphviz measures.
_COMPACT = 'graph [ranksep=0.2]; node [height=0.25, margin="0.03,0.04"];'
_LINES = {"dashed": "dashed", "dotted": "dotted", "bold": "very thick"}
_COLOURS = (
    "teal",
    "yellow",
    "violet",
    "red",
    "blue",
    "orange",
    "green",
    "pink",
    "gray",
    "purple",
    "lime",
    "brown",
)
#: Graphviz gives sizes in inches, and positions in these.
_POINTS = 72


def as_tikz(graphs: Sequence[Graph], standalone: bool = False) -> str:
    """If `standalone`, a whole document; otherwise something to `\\input`."""
    body = FIT + "".join(f"{fitted(graph, 0.85)}\n" for graph in graphs)
    if standalone:
        return f"{_PREAMBLE}{body}\\end{{document}}\n"
    return "% This needs \\usepackage{tikz}.\n" + body


def fitted(graph: Graph, height: float) -> str:
    """With its legend, within the line and this share of the page's height."""
    lines = [r"\begin{center}", rf"\toycfit{{\linewidth}}{{{height}\textheight}}{{%"]
    lines += [*_picture(graph), "}"]
    if graph.legend:
        lines.append(rf"\par\smallskip{{\footnotesize {in_text(graph.legend)}\par}}")
    return "\n".join([*lines, r"\end{center}"])


def _picture(graph: Graph) -> Iterator[str]:
    yield r"\begin{tikzpicture}[x=1bp, y=1bp, >=latex, inner sep=0pt, font=\normalsize]"
    placed = graph.laid_out(_COMPACT) if graph.nodes else {}
    objects = placed.get("objects", [])
    titles = {f"cluster_{n}": title for around in graph.clusters.values() for n, title in around}
    for part in objects:
        if part["name"] in graph.nodes:
            yield from _node(part, *graph.nodes[part["name"]])
        elif part["name"] in titles and "bb" in part:
            left, bottom, right, top = part["bb"].split(",")
            yield rf"\draw[gray, rounded corners] ({left},{bottom}) rectangle ({right},{top});"
            yield rf"\node[gray] at ({part['lp']}) {{\small {in_text(titles[part['name']])}}};"
    # Graphviz sorts the edges by their ends, and keeps the order of those with the same.
    names = {part["_gvid"]: part["name"] for part in objects}
    curves: dict[tuple[str, str], deque[Any]] = defaultdict(deque)
    for curve in placed.get("edges", ()):
        curves[names[curve["tail"]], names[curve["head"]]].append(curve)
    for source, target, label, style in graph.edges:
        if "pos" in (curve := curves[source, target].popleft()):
            yield from _edge(curve, label, style)
    yield r"\end{tikzpicture}%"


def _node(
    place: Mapping[str, str], lines: Sequence[str], style: Mapping[str, object]
) -> Iterator[str]:
    x, y = map(float, place["pos"].split(","))
    width, height = (float(place[length]) * _POINTS for length in ("width", "height"))
    options = ["rounded corners"] if style.get("style") == "rounded" else []
    if colour := re.search(r"(\d+)\"$", str(style.get("fillcolor"))):
        options.append(f"fill={_COLOURS[int(colour[1]) - 1]}!35")
    if style.get("shape") in ("ellipse", "circle"):
        outline = f"({x},{y}) ellipse ({width / 2:.1f} and {height / 2:.1f})"
    else:
        outline = (
            f"({x - width / 2:.1f},{y - height / 2:.1f}) rectangle +({width:.1f},{height:.1f})"
        )
    yield rf"\draw[{', '.join(options)}] {outline};"
    rows = r" \\ ".join("{}" + in_mathematics(shortened(line, WIDEST_LINE)) for line in lines)
    text = rf"\begin{{tabular}}{{@{{}}l@{{}}}}{rows}\end{{tabular}}"
    yield rf"\node at ({x},{y}) {{\toycfit{{{width - 4:.1f}bp}}{{{height - 2:.1f}bp}}{{{text}}}}};"


def _edge(curve: Mapping[str, str], label: str, style: Mapping[str, object]) -> Iterator[str]:
    """Its position is the tips of its arrows, and then the points of a Bézier curve."""
    words = curve["pos"].split()
    tips = {word[0]: word[2:] for word in words if word[0] in "se"}
    first, *rest = (word for word in words if word[0] not in "se")
    path = f"({tips['s']}) -- ({first})" if "s" in tips else f"({first})"
    for a, b, end in zip(rest[::3], rest[1::3], rest[2::3]):
        path += f" .. controls ({a}) and ({b}) .. ({end})"
    if "e" in tips:
        path += f" -- ({tips['e']})"
    at_the_start = "<" if "s" in tips else ""
    at_the_end = ">" if "e" in tips else ""
    options = [f"{at_the_start}-{at_the_end}"]
    if line := _LINES.get(str(style.get("style"))):
        options.append(line)
    yield rf"\draw[{', '.join(options)}] {path};"
    if label and "lp" in curve:
        text = in_mathematics(shortened(label, WIDEST_LINE))
        yield rf"\node[fill=white, inner sep=1pt] at ({curve['lp']}) {{\small {text}}};"
