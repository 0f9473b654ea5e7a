"""A student's name in LaTeX, in any script.

pdflatex has only Latin letters. A name with others is drawn from the outlines of a font on this
computer, so the sheet needs no package and no font where it is typeset.
"""

from __future__ import annotations

import unicodedata
import warnings
from collections.abc import Iterator
from functools import cache
from typing import Any

from toyc.support.formats.latex import in_text
from toyc.support.formats.tables import printable

#: In points.
_SIZE = 12
#: How each engine puts drawing commands into its PDF.
_LITERAL = (
    r"\ifdefined\pdfliteral\let\toycdraw\pdfliteral"
    r"\else\ifdefined\pdfextension\def\toycdraw#1{\pdfextension literal{#1}}"
    r"\else\def\toycdraw#1{\special{pdf:content #1}}\fi\fi"
)
_PLAIN_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0308\u030a\u030c\u0327"


def lettered(name: str) -> str:
    name = printable(name)
    if _is_latin(name) or not (fonts := fonts_for(name)):
        return in_text(name)
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import TextPath

    with warnings.catch_warnings(action="ignore"):
        outline = TextPath((0, 0), name.replace("$", r"\$"), _SIZE, FontProperties(family=fonts))
    width = outline.get_extents().x1
    drawing = "\n".join(["q", *_commands(outline), "f Q"])
    return f"% {name}\n{_LITERAL}\\makebox[{width:.1f}bp][l]{{\\toycdraw{{{drawing}}}}}"


def can_letter(name: str) -> bool:
    return _is_latin(name) or bool(fonts_for(name))


def _is_latin(name: str) -> bool:
    """Has each letter at most one accent, and one that LaTeX knows?"""
    letters = (unicodedata.normalize("NFD", letter) for letter in name)
    return all(x[0].isascii() and len(x) < 3 and x[1:] in _PLAIN_ACCENTS for x in letters)


def fonts_for(name: str) -> list[str]:
    """Families that together have all its letters, or else none."""
    from matplotlib.font_manager import fontManager

    missing, families = {ord(letter) for letter in name if not letter.isspace()}, []
    usable = [font for font in fontManager.ttflist if not font.name.startswith(("Last Res", "."))]
    for font in sorted(usable, key=lambda font: (font.name != "DejaVu Sans", font.name)):
        if missing and font.style == "normal" and missing & _letters_of(font.fname):
            missing -= _letters_of(font.fname)
            families.append(font.name)
    return [] if missing else families


@cache
def _letters_of(file: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    try:
        return frozenset(FT2Font(file).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


def _commands(outline: Any) -> Iterator[str]:
    """The outline in the operators of PDF, whose curves are all cubic."""
    here = (0.0, 0.0)
    for numbers, kind in outline.iter_segments():
        points = list(zip(numbers[::2], numbers[1::2]))
        if kind == outline.CLOSEPOLY:
            yield "h"
            continue
        if kind == outline.CURVE3:
            (x, y), end = points
            points = [*(((a + 2 * x) / 3, (b + 2 * y) / 3) for a, b in (here, end)), end]
        operator = {outline.MOVETO: "m", outline.LINETO: "l"}.get(kind, "c")
        yield " ".join([*(f"{x:.2f} {y:.2f}" for x, y in points), operator])
        here = points[-1]
