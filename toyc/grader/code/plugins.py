"""Finding the plugin among a student's files. None of their code runs here."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from toyc.grader.answers import NOTHING
from toyc.grader.students import Submission
from toyc.grader.uploads import Upload
from toyc.support.errors import ToycError
from toyc.support.plugin_files import PluginFile
from toyc.support.plugin_helpers import Helper, helpers_of


def plugin_of(student: Submission, names: Sequence[str]) -> PluginFile:
    """The file that defines one of these names, with those of the student's that it imports."""
    files = [file for file in student.files if file.ending == ".py"]
    if not files:
        for file in student.files:
            file.read()  # A damaged archive says so.
        others = ", ".join(file.path.name for file in student.files)
        raise ToycError(f"handed in no .py file, only {others}" if others else NOTHING)
    chosen = files[0] if len(files) == 1 else _defining(names, files)
    source = chosen.text()
    return PluginFile(source, os.path.abspath(chosen.name), _helpers(chosen, files))


def _defining(names: Sequence[str], files: Sequence[Upload]) -> Upload:
    name = "|".join(map(re.escape, names))
    definition = rf"""(transform\(|\bname\b[\w, ]*=)\s*["']({name})["']|class (?i:{name})\b"""
    texts = {file.read(): file for file in files}
    found = [file for text, file in texts.items() if re.search(definition.encode(), text)]
    if len(found) != 1:
        paths = ", ".join(str(file.path) for file in found or files)
        raise ToycError(f"{'each' if found else 'none'} of {paths} defines `{names[0]}`")
    return found[0]


def _helpers(plugin: Upload, files: Sequence[Upload]) -> tuple[Helper, ...]:
    """They may lie in an archive, or under Canvas's names, so they are laid out in a folder."""
    with tempfile.TemporaryDirectory() as folder:
        for file in files:
            if file is plugin or not file.path.is_relative_to(plugin.path.parent):
                continue
            parts = file.path.relative_to(plugin.path.parent).with_suffix("").parts
            if all(part.isidentifier() for part in parts):
                copy = Path(folder, *parts).with_suffix(".py")
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(file.read())
        return helpers_of(plugin.text().text, Path(folder))
