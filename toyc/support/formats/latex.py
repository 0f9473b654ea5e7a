"""Tables as LaTeX that fits the line, breaks across pages, and is plain ASCII for pdflatex."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from toyc.support.formats.tables import INDENT, Table, printable

#: In characters: what a line of the standard classes holds in small type, and the widest column
#: that is not wrapped if that is too little.
LINE, NARROW = 62, 10
#: A row cannot break across pages, so one of more lines than this goes on in another.
TALLEST_ROW = 20
#: A longer name may be broken after each so many letters.
LONGEST_WORD = 10

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{longtable}
\begin{document}
"""
_WITHOUT_THE_PACKAGE = r"""% With \usepackage{longtable}, long tables break across pages.
\ifdefined\longtable\else
  \newenvironment{longtable}[2][]{\noindent\begin{tabular}{#2}}{\end{tabular}\par}
  \def\endhead{}
\fi
"""
_SYMBOLS = {
    **{character: f"\\{character}" for character in "#$%&{}"},
    "_": r"\_\penalty900 ",
    ":=": r"\mathrel{:=}", "<=": r"\le ", ">=": r"\ge ", "!=": r"\ne ", "->": r"\to ",
    "=>": r"\Rightarrow ", ", ": r",\allowbreak ", ",": r",\penalty900 ",
    "\\": r"\setminus ", "^": r"\mbox{\^{}}",
    "~": r"\sim ", '"': r"\mbox{\texttt{\char34}}", "'": r"\mbox{\textquoteright}",
    "`": r"\mbox{\textquoteleft}", "∅": r"\emptyset ", "∪": r"\cup ", "∩": r"\cap ",
    "⊔": r"\sqcup ", "⊥": r"\bot ", "⊤": r"\top ", "⊇": r"\supseteq ", "⊒": r"\sqsupseteq ",
    "∈": r"\in ", "⋃": r"\bigcup ", "→": r"\to ", "↦": r"\mapsto ", "…": r"\dots ",
    "∇": r"\nabla ", "∞": r"\infty ", "′": "{}'", "ε": r"\varepsilon ",
    "·": r"\cdot ", "⇒": r"\Rightarrow ", "←": r"\leftarrow ", "≤": r"\le ", "≥": r"\ge ",
    "≠": r"\ne ", "⊆": r"\subseteq ", "⊑": r"\sqsubseteq ", "⊓": r"\sqcap ", "∉": r"\notin ",
    "∖": r"\setminus ", "−": "-", "×": r"\times ", "∗": "*", "⋆": r"\star ", "∘": r"\circ ",
    "¬": r"\neg ", "∧": r"\wedge ", "∨": r"\vee ", "≡": r"\equiv ", "⋂": r"\bigcap ",
    "⨆": r"\bigsqcup ", "⊕": r"\oplus ", "±": r"\pm ", "ϕ": r"\phi ", "≔": r"\mathrel{:=}",
    "⟶": r"\to ", "⟵": r"\leftarrow ", "⩽": r"\le ", "⩾": r"\ge ", "ℤ": r"\mathbf{Z}",
    "==": r"\mathrel{==}", ": ": r"\colon ", "; ": r";\ \allowbreak ",
    " ∇ ": r"\mathbin{\nabla}", " Δ ": r"\mathbin{\Delta}",
}  # fmt: skip
_GREEK = dict(
    zip(
        "αβγδζηθικλμνξπρσςτυφχψωΓΔΘΛΞΠΣΥΦΨΩ",
        "alpha beta gamma delta zeta eta theta iota kappa lambda mu nu xi pi rho sigma varsigma "  # noqa: SIM905
        "tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi "
        "Omega".split(),
    )
)
_SYMBOLS |= {letter: f"\\{name} " for letter, name in _GREEK.items()}
_LETTERS = {"ß": "ss", "æ": "ae", "Æ": "AE", "ø": "o", "Ø": "O", "œ": "oe", "ł": "l", "Ł": "L"}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0308\u030a\u030c\u0327", "`'^~=\"rvc"))
#: Of `x_2` or `x_i`, but of no longer name with a `_` in it.
_SUBSCRIPT = r"(?<=[^\W_])_(?:[0-9]+|[a-z])(?!\w)|(?<=[^\W_])[₀-₉]+"
_TOKEN = re.compile(
    r"(?P<unknown>[A-Z][A-Z-]*(?:entry|exit)(?=\())"
    r"|(?P<temporary>T_\{[^{}]{1,30}\})"
    r"|(?P<label>(?<=\])\^[0-9]+(?:\.[0-9]+|→[0-9]+'*)?)"
    rf"|(?P<subscript>{_SUBSCRIPT})"
    rf"|(?P<indent>^(?:{INDENT})+)"
    r"| [∇Δ] "
    r"|(?P<word>[A-Za-z0-9]+)"
    r"|(?P<gap>(?<=[\w?)\]}]) +(?=[\w(\[{]))"
    r"|:=|<=|>=|!=|==|->|=>|, |: |; |.",
    re.DOTALL,
)


def as_latex(tables: Sequence[Table], standalone: bool = False, before: str = "") -> str:
    """If `standalone`, a whole document; otherwise something to `\\input`. `before` is LaTeX."""
    body = before + "\n".join(map(_table, tables))
    return f"{_PREAMBLE}{body}\\end{{document}}\n" if standalone else _WITHOUT_THE_PACKAGE + body


def _table(table: Table) -> str:
    lines = [rf"\par\medskip\noindent\textbf{{{in_text(table.title)}}}\par\nopagebreak"]
    if table.all_rows:
        cell = in_mathematics if table.is_mathematics else in_text
        layout, room = column_layout(table)
        lines.append(rf"{{\small\hfuzz=2pt\begin{{longtable}}[l]{{{layout}}}")
        lines.append(table_row([in_text(column) for column in table.columns]) + r" \hline\endhead")
        for row in table.all_rows:
            parts = zip_longest(*[_pieces(text, room * TALLEST_ROW) for text in row], fillvalue="")
            lines += [table_row([cell(text) for text in part]) for part in parts]
            if table.is_blank:
                lines[-1] = rf"\rule[-1.4em]{{0pt}}{{2.8em}}{lines[-1]} \hline"
        lines.append(r"\end{longtable}}")
    if table.note:
        lines.append(rf"\noindent {in_text(table.note)}\par")
    return "\n".join([*lines, ""])


def table_row(cells: list[str]) -> str:
    return " & ".join(rf"\raggedright {cell}" for cell in cells) + r" \tabularnewline"


def column_layout(table: Table, line: int = LINE) -> tuple[str, int]:
    """The columns, and about how many characters a line of a wrapped one holds."""
    widths = [max(map(len, column)) for column in zip(table.columns, *table.all_rows)]
    if table.is_blank:
        widths = [w if any(own) else line for w, own in zip(widths, zip(*table.all_rows))]
    gaps = 2 * len(widths)
    if sum(widths) + gaps <= line or max(widths) <= NARROW:
        return "|".join(f"p{{{_em(width)}em}}" for width in widths), line
    narrow = sum(width for width in widths if width <= NARROW)
    # A column's share grows more slowly than its text, so that no wide one starves the others.
    weights = {width: min(width, 4 * line) ** 0.5 for width in widths if width > NARROW}
    total = sum(weights.get(width, 0) for width in widths)
    taken = sum(_em(width) for width in widths if width <= NARROW)
    rest = rf"\linewidth-{taken:.1f}em-{gaps}\tabcolsep-{len(widths)}\arrayrulewidth"
    columns = [
        rf"p{{\dimexpr({rest})*{int(100 * weights[width] / total)}/100\relax}}"
        if width > NARROW
        else f"p{{{_em(width)}em}}"
        for width in widths
    ]
    room = (line - narrow - gaps) * min(weights.values()) / total
    return "|".join(columns), max(int(room), NARROW)


def _em(characters: int) -> float:
    return round(0.5 * characters + 0.6, 1)


def _pieces(text: str, longest: int) -> Iterator[str]:
    """`text` in parts, cut after a comma or at a space where there is one."""
    while len(text) > longest:
        end = text.rfind(", ", 0, longest) + 1 or text.rfind(" ", 1, longest) + 1 or longest
        yield text[:end]
        text = text[end:]
    yield text


def in_text(text: str) -> str:
    def of_character(character: str) -> str:
        if character.isascii() and (character.isalnum() or character in " .,:;()/@-"):
            return character
        return " " if character == "\n" else f"${_symbol(character)}$"

    # A labelled block and a name with a subscript are mathematics in a sentence too.
    parts = re.split(rf"(\[.*?\]\^[0-9]+|\b[^\W_]+(?:{_SUBSCRIPT}))", printable(text))
    return "".join(
        in_mathematics(part) if n % 2 else "".join(map(of_character, part))
        for n, part in enumerate(parts)
    )


def in_mathematics(text: str) -> str:
    return f"${_formula(printable(text))}$" if text.strip() else ""


def _formula(text: str) -> str:
    return "".join(map(_token, _TOKEN.finditer(text)))


def _token(token: re.Match[str]) -> str:
    text = token[0]
    match token.lastgroup:
        case "unknown":
            side = "entry" if text.endswith("entry") else "exit"
            name = text.removesuffix(side)
            return rf"\mbox{{\textsf{{{name}}}}}_{{\mathit{{{side}}}}}"
        case "temporary":
            return rf"\penalty900 {{T_{{{_formula(text[3:-1])}}}}}\penalty900 "
        case "label":
            return f"^{{{_formula(text[1:])}}}"
        case "subscript":
            return f"{{}}_{{{unicodedata.normalize('NFKC', text).lstrip('_')}}}"
        case "indent":
            return rf"\hspace*{{{len(text) // len(INDENT)}em}}"
        case "gap":
            return r"\allowbreak\ "
        case "word":
            parts = [text[n : n + LONGEST_WORD] for n in range(0, len(text), LONGEST_WORD)]
            is_plain = len(text) == 1 or text.isdigit()
            return r"\allowbreak ".join(p if is_plain else rf"\mathit{{{p}}}" for p in parts)
    return _symbol(text)


def _symbol(character: str) -> str:
    """In mathematics mode. What pdflatex has no glyph for is shown by its code point."""
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character.replace("\n", " "))
    if character in _LETTERS:
        return rf"\mbox{{\itshape\{_LETTERS[character]}}}"
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\mbox{{\itshape\{_ACCENTS[marks[0]]}{{{base}}}}}"
    return rf"\langle\mbox{{\scriptsize U+{ord(character):04X}}}\rangle\allowbreak "
