"""A user's own analyses and transforms: loading a file of them, and finding each by its name.

A plugin is the path of a Python file. Two other things can stand where such a path does: a file
that has been read already, and an object that a script or a notebook has defined.
"""

from __future__ import annotations

import importlib
import os
import sys
import traceback
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from passes.analyses.framework.monotone import Analysis
from passes.analyses.values.domains.state_domain import StateDomain
from passes.analyses.values.domains.value_analysis import analysis_of
from passes.analyses.values.domains.value_domain import Domain
from passes.transforms.framework import LATEST_DEFINED, Transform
from toyc.support.errors import Source, usage_error
from toyc.support.files import PathLike, read_as_saved
from toyc.support.time_limit import TimedOut, within

if TYPE_CHECKING:
    from toyc.support.plugin_helpers import Helper

#: A class that `toyc analyze` can run.
AnalysisClass = type[Analysis[Any]] | type[Domain[Any]] | type[StateDomain[Any]]
Definition = Transform | AnalysisClass


@dataclass(frozen=True)
class PluginFile:
    """With its text, so that it can be loaded where the file is not."""

    source: Source
    #: Absolute, as tracebacks have it.
    path: str
    helpers: tuple[Helper, ...] = ()

    def __fspath__(self) -> str:
        return self.source.name


@dataclass(frozen=True)
class PluginObject:
    definition: Definition

    @property
    def path(self) -> str:
        """The file or the notebook's cell that its code is in."""
        definition = self.definition
        members = (
            [definition.run] if isinstance(definition, Transform) else vars(definition).values()
        )
        files = (member.__code__.co_filename for member in members if hasattr(member, "__code__"))
        return next(files, "<unknown>")

    def __fspath__(self) -> str:
        return os.path.basename(self.path)


def as_plugin(given: PathLike | Definition) -> PathLike:
    if isinstance(given, str | os.PathLike):
        return given
    return PluginObject(given)


def with_its_text(plugin: PathLike) -> PathLike:
    """The plugin as it is now, with the files beside it that it imports."""
    from toyc.support.plugin_helpers import helpers_of

    if isinstance(plugin, PluginFile | PluginObject):
        return plugin
    source = read_as_saved(plugin)
    path = os.path.abspath(plugin)
    return PluginFile(source, path, helpers_of(source.text, Path(path).parent))


def describe(error: BaseException, plugins: Iterable[PathLike]) -> str:
    """An exception in one line, with the last place in these plugins that it passed through."""
    return f"{type(error).__name__}{_place(error, plugins)}: {error}".removesuffix(": ")


def what_it_did(error: BaseException, plugins: Iterable[PathLike]) -> str:
    """The rest of a sentence about a user's code that has failed."""
    if isinstance(error, TimedOut):
        return f"{error}{_place(error, plugins)}; --timeout raises that"
    return f"raised {describe(error, plugins)}"


def _place(error: BaseException, plugins: Iterable[PathLike]) -> str:
    names = {_path_of(plugin): os.fspath(plugin) for plugin in plugins}
    frames = [frame for frame in _stack_of(error) if frame.filename in names]
    return f" at {names[frames[-1].filename]}:{frames[-1].lineno}" if frames else ""


def _stack_of(error: BaseException) -> traceback.StackSummary:
    return error.stack if isinstance(error, TimedOut) else traceback.extract_tb(error.__traceback__)


def _path_of(plugin: PathLike) -> str:
    return plugin.path if isinstance(plugin, PluginFile | PluginObject) else os.path.abspath(plugin)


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


@contextmanager
def _keeping_names_apart() -> Iterator[None]:
    """The passes of a file can be named only where that file is given."""
    before = LATEST_DEFINED.copy()
    try:
        yield
    finally:
        LATEST_DEFINED.clear()
        LATEST_DEFINED.update(before)


def _execute(file: PluginFile, seconds: float | None) -> list[Definition]:
    source, path = file.source, file.path
    if file.helpers:
        from toyc.support.plugin_helpers import make_importable

        make_importable(file.helpers)
    module = ModuleType(f"toyc_plugin_{zlib.crc32(path.encode(errors='replace')):08x}")
    module.__file__, sys.modules[module.__name__] = path, module
    try:
        code = compile(source.text, path, "exec", dont_inherit=True)
        with _importing_from(os.path.dirname(path)), _keeping_names_apart():
            within(seconds, partial(exec, code, vars(module)))
    except (Exception, SystemExit) as error:
        if isinstance(error, SyntaxError) and error.filename == path:
            raise source.error(error.msg, error.lineno or 1, error.offset or 1) from None
        lines = [frame.lineno or 1 for frame in _stack_of(error) if frame.filename == path] or [1]
        raise source.error(f"the plugin {what_it_did(error, [file])}", lines[-1], 1) from error
    found = [value for value in vars(module).values() if _is_own(value, module)]
    if not found:
        raise source.error("the plugin defines no transform and no analysis")
    return found


def _is_own(value: object, module: ModuleType) -> bool:
    """Is it a transform or an analysis, and not one of toyc's that the file imported?"""
    if isinstance(value, type) and issubclass(value, Analysis | Domain | StateDomain):
        return value.__module__ == module.__name__
    return isinstance(value, Transform) and not value.is_built_in


#: Each file runs once, and again only when it has changed.
_LOADED: dict[tuple[object, ...], list[Definition]] = {}


def _definitions(plugin: PathLike, seconds: float | None) -> list[Definition]:
    if isinstance(plugin, PluginObject):
        return [plugin.definition]
    if not isinstance(plugin, PluginFile):
        plugin = PluginFile(read_as_saved(plugin), os.path.abspath(plugin))
    key = plugin.path, plugin.source.text, plugin.helpers
    if key not in _LOADED:
        _LOADED[key] = _execute(plugin, seconds)
    return _LOADED[key]


def name_of(definition: Definition) -> str:
    """A class that gives itself no `name` goes by its own, in lower case."""
    if isinstance(definition, Transform):
        return definition.name
    return str(vars(definition).get("name") or definition.__name__.lower())


def _by_name(plugins: Iterable[PathLike], kind: type, seconds: float | None) -> dict[str, Any]:
    found: dict[str, Definition] = {}
    homes: dict[str, str] = {}
    for plugin in plugins:
        for definition in _definitions(plugin, seconds):
            if not isinstance(definition, kind):
                continue
            name = name_of(definition)
            home = os.fspath(plugin)
            if name in found and not _is_the_same(found[name], definition):
                what = "passes" if kind is Transform else "analyses"
                where = home if home == homes[name] else f"{homes[name]} and in {home}"
                raise usage_error(f"two {what} are called `{name}`, in {where}; rename one")
            found[name], homes[name] = definition, home
    return found


def _is_the_same(a: Definition, b: Definition) -> bool:
    """One plugin may import a pass from another, whose file then runs twice."""
    if a is b or not (isinstance(a, Transform) and isinstance(b, Transform)):
        return a is b
    is_one_file = PluginObject(a).path == PluginObject(b).path
    return is_one_file and a.run.__module__ != b.run.__module__


def transforms_of(
    plugins: Iterable[PathLike], seconds: float | None = None
) -> dict[str, Transform]:
    """A file may take so many seconds to load."""
    return _by_name(plugins, Transform, seconds)


def analyses_of(
    plugins: Iterable[PathLike], seconds: float | None = None
) -> dict[str, type[Analysis[Any]]]:
    return {name: _as_analysis(cls) for name, cls in _by_name(plugins, type, seconds).items()}


@cache
def _as_analysis(cls: Any) -> Any:
    return cls if issubclass(cls, Analysis) else analysis_of(cls)


def summary_of(definition: object) -> str:
    """The first line of the docstring of an analysis, a transform or a solver."""
    return (definition.__doc__ or "").strip().partition("\n")[0]
