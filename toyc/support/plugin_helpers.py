"""The files beside a plugin that it imports. They travel with it to another process or machine."""

from __future__ import annotations

import ast
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib.abc import MetaPathFinder, SourceLoader
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_loader
from pathlib import Path, PureWindowsPath
from typing import NamedTuple


class Helper(NamedTuple):
    #: As `import` names it.
    module: str
    path: str
    code: bytes


def helpers_of(text: str, folder: Path) -> tuple[Helper, ...]:
    """What this text imports from the folder, directly or through others. Nothing is run."""
    helpers: list[Helper] = []
    seen = {"toyc", "passes"}
    unread: list[str | bytes] = [text]
    while unread:
        for name in sorted(_imported_by(unread.pop()) - seen):
            seen.add(name)
            found = list(_modules_of(folder, name))
            helpers += found
            unread += [helper.code for helper in found]
    return tuple(helpers)


def _imported_by(code: str | bytes) -> set[str]:
    """The top-level names. A mistake in the code is reported when it runs."""
    names: set[str] = set()
    with suppress(SyntaxError, ValueError, RecursionError):
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names}


def _modules_of(folder: Path, name: str) -> Iterator[Helper]:
    """The module of this name, or all the modules of the package."""
    if (file := folder / f"{name}.py").is_file():
        yield Helper(name, str(file), file.read_bytes())
        return
    files = sorted((folder / name).rglob("*.py"))
    # A package may do without its `__init__.py`, and then gets an empty one.
    starts = {file.with_name("__init__.py") for file in files}
    if files:
        starts.add(folder / name / "__init__.py")
    for file in sorted({*files, *starts}):
        module = ".".join(file.relative_to(folder).with_suffix("").parts)
        code = file.read_bytes() if file.is_file() else b""
        yield Helper(module.removesuffix(".__init__"), str(file), code)


def make_importable(helpers: Sequence[Helper]) -> None:
    """From now on `import` gives these, and not those that came with an earlier job."""
    for helper in helpers:
        if getattr(sys.modules.get(helper.module), "__loader__", None) is _IMPORTER:
            del sys.modules[helper.module]
        _IMPORTER.helpers[helper.module] = helper
    if helpers and _IMPORTER not in sys.meta_path:
        sys.meta_path.insert(0, _IMPORTER)


class _Importer(MetaPathFinder, SourceLoader):  # type: ignore[misc]
    def __init__(self) -> None:
        self.helpers: dict[str, Helper] = {}

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return spec_from_loader(name, self) if name in self.helpers else None

    def is_package(self, name: str) -> bool:
        # The path may come from another system, and this class reads both kinds of slash.
        return PureWindowsPath(self.helpers[name].path).name == "__init__.py"

    def get_filename(self, name: str) -> str:
        return self.helpers[name].path

    def get_data(self, path: str) -> bytes:
        return next(helper.code for helper in self.helpers.values() if helper.path == path)


_IMPORTER = _Importer()
