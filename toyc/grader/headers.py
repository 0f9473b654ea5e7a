"""Which column of a student's table is which."""

from __future__ import annotations

import re
from collections.abc import Sequence

from toyc.grader.forms import Form, side_of

#: What people write above the facts on each side of a block, and above the question.
_SIDES = {
    "entry": r"entry|before|\bpre\b|(^|[^a-z]|ae|lv|rd|vb|live)in($|[^a-z])|[◦°∘]",
    "exit": r"exit|after|\bpost\b|(?<!ab)(?<!with)out($|[^a-z])|[•●]",
}
_QUESTION = r"^\W*(statement|stmt|instruction|code|line|label|block|node|comment|note)"


class Ambiguous(Exception):
    pass


def columns_under(header: Sequence[str], form: Form) -> dict[int, int]:
    """Where the form's columns are under this header; none if it does not fit."""
    names = [name.casefold() for name in header]
    found = dict[int, int]()
    for column, own in enumerate(form.table.columns):
        places = [n for n, name in enumerate(names) if name == own.casefold()]
        places = places or [n for n, name in enumerate(names) if n and _names_the_side(name, own)]
        if column in form.asked and places[1:]:
            raise Ambiguous(
                f"both `{header[places[0]]}` and `{header[places[1]]}` may be the column {own}"
            )
        if places and places[0] in found.values():
            raise Ambiguous(f"the column `{header[places[0]]}` may be either side")
        if places:
            found[column] = places[0]
    if 0 not in found.values():
        found.setdefault(0, 0)
    is_keyed = 0 in found and form.second_key in (None, *found)
    return found if is_keyed and found.keys() & form.asked else {}


def _names_the_side(name: str, column: str) -> bool:
    pattern = _SIDES.get(side_of(column))
    is_the_question = re.search(_QUESTION, name) and not re.search("(entry|exit|in|out)$", name)
    return bool(pattern and re.search(pattern, name) and "mop" not in name and not is_the_question)
