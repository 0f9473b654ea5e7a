"""A dot plot of ratios, drawn with matplotlib: a row for each name, and a mark for each series."""

from __future__ import annotations

import io
import itertools
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from toyc.support.errors import either, usage_error
from toyc.support.files import PathLike, write_atomically
from toyc.support.formats.tables import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: By series, the ratio in each row. None stands for a failure.
Panel = Mapping[str, Sequence[float | None]]

#: Each format, with the metadata to leave out so that the same plot is the same file.
FORMATS: dict[str, dict[str, None]] = {
    "pdf": {"CreationDate": None},
    "png": {},
    "svg": {"Date": None},
}
_STYLE: Any = {
    "font.size": 8,
    "text.parse_math": False,  # A `$` in a name is no formula.
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "toyc",
    "pdf.fonttype": 42,  # Publishers refuse the default, which is Type 3.
}
#: The shapes differ too, for a paper in black and white.
_MARKERS = "osD^vP*<>"
#: In inches.
_PANEL_WIDTH, _LETTER_WIDTH, _LINE_HEIGHT = 2.2, 0.07, 0.17
_DOTS_AN_INCH, _MOST_DOTS = 200, 30_000


@dataclass(frozen=True, repr=False)
class Plot:
    """It shows itself in a notebook. Its last row sums the others up."""

    rows: Sequence[str]
    #: By their titles, side by side.
    panels: Mapping[str, Panel]
    caption: str

    def save(self, path: PathLike) -> None:
        """The ending chooses the format."""
        format = Path(path).suffix.lower().removeprefix(".")
        if format not in FORMATS:
            raise usage_error(f"a plot's file ends in {either([f'.{one}' for one in FORMATS])}")
        write_atomically(path, self.rendered(format))

    def rendered(self, format: str) -> bytes:
        import matplotlib

        figure = self.figure()
        file = io.BytesIO()
        dots = min(_DOTS_AN_INCH, _MOST_DOTS / max(figure.get_size_inches()))
        with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure.savefig(file, format=format, dpi=dots, metadata=FORMATS[format])
        return file.getvalue()

    def figure(self) -> Figure:
        """A new figure of matplotlib, to change as you like."""
        import matplotlib
        from matplotlib.figure import Figure

        series = [printable(name) for name in next(iter(self.panels.values()))]
        width = _PANEL_WIDTH * len(self.panels) + _LETTER_WIDTH * max(map(len, self.rows))
        letters = int(width / _LETTER_WIDTH)
        caption = textwrap.wrap(self.caption, letters)
        columns = max(1, letters // (max(map(len, series)) + 8))
        row_height = max(1.2, 0.4 * len(series))
        lines = row_height * len(self.rows) + len(series) / columns + len(caption) + 5

        with matplotlib.rc_context(_STYLE):
            figure = Figure((width, lines * _LINE_HEIGHT), layout="constrained")
            (all_axes,) = figure.subplots(1, len(self.panels), sharey=True, squeeze=False)
            for axes, (title, panel) in zip(all_axes, self.panels.items()):
                marks = self._draw(axes, title, panel)
            all_axes[0].set_yticks(range(len(self.rows)), [printable(row) for row in self.rows])
            all_axes[0].set_ylim(len(self.rows) - 0.5, -0.5)
            figure.legend(marks, series, loc="outside upper center", ncols=columns, frameon=False)
            figure.supxlabel("\n".join(caption), fontsize="medium")
        return figure

    def _draw(self, axes: Axes, title: str, panel: Panel) -> list[Any]:
        """Gives the marks of each series, for the legend."""
        marks = []
        for number, (ratios, marker) in enumerate(zip(panel.values(), itertools.cycle(_MARKERS))):
            # Each series has a line of its own within a row, so that equal ratios hide nothing.
            offset, colour = 0.8 * ((number + 0.5) / len(panel) - 0.5), f"C{number}"
            places = [row + offset for row in range(len(ratios))]
            known = [float("nan") if ratio is None else ratio for ratio in ratios]
            marks += axes.plot(known, places, marker, color=colour, markersize=3.5, clip_on=False)
            failed = [place for place, ratio in zip(places, ratios) if ratio is None]
            axes.plot([1] * len(failed), failed, "x", color=colour, markersize=6)
        for row in range(0, len(self.rows), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="0.95", linewidth=0, zorder=0)
        axes.axhline(len(self.rows) - 1.5, color="black", linewidth=0.8)
        axes.axvline(1, color="0.4", linewidth=0.8, zorder=1)
        axes.set_xlim(0, max(1.1, axes.get_xlim()[1]))
        axes.grid(axis="x", color="0.85", linewidth=0.5)
        axes.set_title(title)
        return marks

    def _repr_svg_(self) -> str:
        return self.rendered("svg").decode()

    def __repr__(self) -> str:
        return f"<Plot of {', '.join(self.panels)}>"
