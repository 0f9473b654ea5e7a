"""The files that the page starts from and follows. They are only ever read."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from toyc.page.answers import ENDINGS, LARGEST_PROGRAM
from toyc.support.errors import ToycError
from toyc.support.files import read_source
from toyc.views.drawing import Json


def document(path: str | Path) -> Json:
    name, ending = Path(path).name, Path(path).suffix.lower()
    source = read_source(path)
    if len(source.text) > LARGEST_PROGRAM:
        raise source.error(f"it is over the page's limit of {LARGEST_PROGRAM:,} characters")
    return {"name": name, "text": source.text, "ending": ending if ending in ENDINGS else ""}


def examples() -> list[Json]:
    """A file's number gives its place in the menu, and the rest of its name its title."""
    paths = sorted((Path(__file__).parent / "examples").iterdir())
    return [
        document(path) | {"name": path.stem.partition("_")[2].replace("_", " ")} for path in paths
    ]


def as_saved(path: str | None) -> Json | None:
    """None while an editor is replacing it."""
    try:
        return document(path) if path else None
    except ToycError:
        return None


def stamp(paths: Sequence[str]) -> str:
    """It changes when one of them is saved."""
    times = []
    for path in paths:
        try:
            status = os.stat(path)
            times.append((status.st_mtime_ns, status.st_size))
        except OSError:
            times.append((0, 0))
    return str(times)
