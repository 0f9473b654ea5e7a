"""A comparison of pipelines as an SVG chart: a bar for each mean, and a tick for each program."""

from __future__ import annotations

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from toyc.support.formats.tables import printable
from toyc.workbench.comparison import MEASURES, Comparison

#: In pixels: where the bars start, the length of the ratio 1, and the height of a bar's row.
LEFT, UNIT, ROW = 380, 320, 18
LARGEST_RATIO = 1.5
_COLOURS = ("#7fb2dd", "#f2b25c", "#bbb")
_CAPTION = "After over before; lower is better. Bars are geometric means, ticks are programs."


def _add(parent: Element, tag: str, text: str = "", **attributes: object) -> Element:
    named = {key.replace("_", "-"): str(value) for key, value in attributes.items()}
    child = SubElement(parent, tag, named)
    child.text = printable(text)
    return child


def _x(ratio: float) -> float:
    return round(LEFT + UNIT * min(ratio, LARGEST_RATIO), 1)


def chart(comparison: Comparison) -> str:
    height = 70 + len(comparison.pipelines) * ROW * (len(MEASURES) + 1)
    size = {"width": str(_x(LARGEST_RATIO) + 30), "height": str(height)}
    font = {"font-family": "sans-serif", "font-size": "13"}
    svg = Element("svg", size | font, xmlns="http://www.w3.org/2000/svg")
    _add(svg, "rect", width="100%", height="100%", fill="white")
    _add(svg, "text", _CAPTION, x=10, y=20, font_weight="bold")
    for ratio in (0, 0.25, 0.5, 0.75, 1, 1.25, LARGEST_RATIO):
        colour = "#333" if ratio == 1 else "#ddd"
        _add(svg, "line", x1=_x(ratio), x2=_x(ratio), y1=34, y2=height - 28, stroke=colour)
        _add(svg, "text", f"{ratio:g}", x=_x(ratio), y=height - 12, text_anchor="middle")
    y = 40
    for name in comparison.pipelines:
        _add(svg, "text", name[:30], x=10, y=y + 12, font_weight="bold")
        if failed := sum(row.cells[name].failed for row in comparison.rows):
            _add(svg, "text", f"{failed} failed", x=10, y=y + 12 + ROW)
        for measure, colour in zip(MEASURES, _COLOURS):
            mean = comparison.mean(name, measure)
            _add(svg, "text", f"{measure} {mean:.3f}", x=LEFT - 8, y=y + 12, text_anchor="end")
            _add(svg, "rect", x=LEFT, y=y, width=round(_x(mean) - LEFT, 1), height=14, fill=colour)
            for row in comparison.rows:
                ratio = row.ratio(name, measure)
                tick = _add(svg, "rect", x=_x(ratio), y=y + 4, width=1, height=6, opacity=0.6)
                _add(tick, "title", f"{row.program}: {ratio:.3f}")
            y += ROW
        y += ROW
    indent(svg)
    return tostring(svg, "unicode") + "\n"
