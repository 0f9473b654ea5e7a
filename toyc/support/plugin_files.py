"""Loading a user's Python file, and finding the analyses and transforms that it defines."""

from __future__ import annotations

import importlib
import os
import sys
import traceback
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from types import ModuleType
from typing import Any

from passes.analyses.framework.monotone import Analysis
from passes.analyses.values.domains.state_domain import StateDomain
from passes.analyses.values.domains.value_analysis import analysis_of
from passes.analyses.values.domains.value_domain import Domain
from passes.transforms.framework import Transform
from toyc.support.errors import Source
from toyc.support.files import PathLike, read_as_saved


def describe(error: BaseException, paths: Iterable[PathLike]) -> str:
    """An exception in one line, with the last place in these files that it passed through."""
    files = {os.path.abspath(path): os.fspath(path) for path in paths}
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in files]
    place = f" at {files[frames[-1].filename]}:{frames[-1].lineno}" if frames else ""
    return f"{type(error).__name__}{place}: {error}".removesuffix(": ")


@contextmanager
def _importing_from(folder: str) -> Iterator[None]:
    """While a plugin loads, the files beside it come first. Later they must not hide a library."""
    sys.path.insert(0, folder)
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(folder)
        if folder not in sys.path:
            sys.path.append(folder)


@cache
def _execute(source: Source, path: str) -> list[Any]:
    module = ModuleType(f"toyc_plugin_{zlib.crc32(path.encode(errors='replace')):08x}")
    module.__file__, sys.modules[module.__name__] = path, module
    try:
        with _importing_from(os.path.dirname(path)):
            exec(compile(source.text, path, "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        raise source.error(error.msg, error.lineno or 1, error.offset or 1) from None
    except (Exception, SystemExit) as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == path]
        message = f"the plugin raised {describe(error, [source.name])}"
        raise source.error(message, lines[-1] or 1 if lines else 1, 1) from None
    found = [value for value in vars(module).values() if _is_own(value, module)]
    if not found:
        raise source.error("the plugin defines no transform and no analysis")
    return found


def _is_own(value: object, module: ModuleType) -> bool:
    """Is it a transform or an analysis, and not one of toyc's that the file imported?"""
    if isinstance(value, type) and issubclass(value, Analysis | Domain | StateDomain):
        return value.__module__ == module.__name__
    return isinstance(value, Transform) and not value.is_built_in


def _definitions(paths: Iterable[PathLike]) -> list[Any]:
    return [value for p in paths for value in _execute(read_as_saved(p), os.path.abspath(p))]


def transforms_of(paths: Iterable[PathLike]) -> dict[str, Transform]:
    return {value.name: value for value in _definitions(paths) if isinstance(value, Transform)}


def analyses_of(paths: Iterable[PathLike]) -> dict[str, type[Analysis[Any]]]:
    """A class that gives itself no `name` goes by its own, in lower case."""
    classes = [value for value in _definitions(paths) if isinstance(value, type)]
    return {vars(cls).get("name") or cls.__name__.lower(): _as_analysis(cls) for cls in classes}


@cache
def _as_analysis(cls: Any) -> Any:
    return cls if issubclass(cls, Analysis) else analysis_of(cls)


def summary_of(definition: object) -> str:
    """The first line of the docstring of an analysis, a transform or a solver."""
    return (definition.__doc__ or "").strip().partition("\n")[0]
