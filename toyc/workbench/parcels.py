"""Packing a job for another process, which may be on a machine that has none of the user's files.

So a parcel holds the text of each program and plugin, and the code of a pass that a script or a
notebook has defined. cloudpickle does the packing.
"""

from __future__ import annotations

import io
import pickle
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import fields, replace
from functools import lru_cache, partial
from types import ModuleType
from typing import Any
from uuid import uuid4

import cloudpickle

from passes.driver.forking import how_to_remake
from toyc.languages.outline import Options
from toyc.languages.program import Program, read_with
from toyc.optimizer.pipelines import Pipeline
from toyc.support.errors import Source, usage_error
from toyc.support.plugin_files import with_its_text
from toyc.workbench.jobs import Attempt, reason_for


def packed(value: object, is_going_far: bool = False) -> bytes:
    """If it `is_going_far`, it also takes along what it uses of the user's own modules."""
    parcel = io.BytesIO()
    try:
        with _own_modules_by_value() if is_going_far else nullcontext():
            _Packer(parcel).dump(value)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise usage_error(
            f"your pass or analysis cannot be sent to another process: {error}; "
            "make that object inside the function, or leave out `jobs` and `executor`"
        ) from error
    return parcel.getvalue()


def job_of(packed_work: bytes, item: object) -> Callable[[], Attempt]:
    """Plain `pickle` can send it. Its own number keeps any cache from answering in its place."""
    return partial(_do, packed_work, packed(item), uuid4().hex)


def _do(packed_work: bytes, packed_item: bytes, number: str) -> Attempt:
    try:
        return Attempt(_unpacked(packed_work)(pickle.loads(packed_item)))
    except BaseException as error:  # Even a KeyboardInterrupt is only a plugin's, out here.
        return Attempt(reason=reason_for(error))


_unpacked = lru_cache(maxsize=1)(pickle.loads)


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        """How to make the value again: a function, and its arguments."""
        if isinstance(value, Pipeline):
            whole = replace(value, plugins=[with_its_text(plugin) for plugin in value.plugins])
            return Pipeline, tuple(getattr(whole, field.name) for field in fields(whole))
        if isinstance(value, Program):
            return _program, (value.source, value.options, value.default_args, value.default_input)
        remade = how_to_remake(value)
        return super().reducer_override(value) if remade is NotImplemented else remade


def _program(
    source: Source, options: Options, args: list[str] | None, numbers: str | None
) -> Program:
    return replace(read_with(source, options), default_args=args, default_input=numbers)


@contextmanager
def _own_modules_by_value() -> Iterator[None]:
    """Otherwise cloudpickle would send only their names, for the other side to import."""
    already = cloudpickle.list_registry_pickle_by_value()
    modules = {
        module
        for name, module in list(sys.modules.items())
        if name not in already and _is_the_users(name, module)
    }
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


_INSTALLED = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())


def _is_the_users(name: str, module: object) -> bool:
    if type(module) is not ModuleType or module.__name__ != name:
        return False
    file = vars(module).get("__file__") or ""
    is_ours = name.partition(".")[0] in ("toyc", "passes")
    return file.endswith(".py") and not is_ours and not file.startswith(_INSTALLED)
