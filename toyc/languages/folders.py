"""The programs in the files and folders that a user names."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from toyc.languages.registry import LIKE_C, by_ending
from toyc.support.errors import usage_error
from toyc.support.files import PathLike, expanded


def program_files(paths: Iterable[PathLike]) -> list[Path]:
    """The files named, and the programs anywhere below the folders named."""
    found: list[Path] = []
    for path in (Path(name) for pattern in paths for name in expanded(pattern)):
        if not path.exists():
            raise usage_error(f"there is no file or folder {path}")
        if not path.is_dir():
            found.append(path)
            continue
        for file in sorted(path.rglob("*")):
            hidden = any(part.startswith(".") for part in file.relative_to(path).parts)
            is_a_program = by_ending(file.name) and file.suffix.lower() not in LIKE_C
            if is_a_program and not (hidden or file.is_dir() or _is_a_setup_file(file)):
                found.append(file)
    return list(dict.fromkeys(found))


def _is_a_setup_file(path: Path) -> bool:
    """Other programs keep their settings in `.cfg` files, under headings such as `[metadata]`."""
    with suppress(OSError):
        return path.suffix.lower() == ".cfg" and bool(
            re.search(rb"(?m)^\[[A-Za-z][\w.: -]*\]", path.read_bytes())
        )
    return False
