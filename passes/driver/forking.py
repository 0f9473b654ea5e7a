"""Doing a job on a second core, in a forked process, and bringing the IR that it made back."""

from __future__ import annotations

import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from passes.ir import types
from passes.ir.expressions import Const, Op, Var
from passes.ir.operators import OPERATORS, Operator

T = TypeVar("T")
_PLAIN_TYPES = {kind.name: kind for kind in vars(types).values() if isinstance(kind, types.Type)}


def has_second_core() -> bool:
    """Windows cannot fork, and on macOS it is not safe."""
    return sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1


@contextmanager
def started(job: Callable[[], T]) -> Iterator[Callable[[], T | None]]:
    """Gives a function that waits for the result. That is None if anything went wrong."""
    reading, writing = os.pipe()
    with open(reading, "rb") as replies, open(writing, "wb") as reply:
        child = _fork()
        if child == 0:
            try:
                replies.close()
                _Pickler(reply).dump(job())
                reply.flush()
            finally:
                os._exit(0)
        reply.close()
        try:
            yield lambda: _loaded(replies.read())
        finally:
            if child:
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def _fork() -> int | None:
    # The child takes no lock that the progress bar's thread could hold.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        try:
            # Where SIGCHLD is ignored, a child's number may go to another process at any time.
            if sys.platform == "linux" and signal.getsignal(signal.SIGCHLD) == signal.SIG_DFL:
                return os.fork()
            return None
        except OSError:
            return None


def _loaded(data: bytes) -> Any:
    try:
        return pickle.loads(data)
    except (EOFError, pickle.UnpicklingError):
        return None


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        return how_to_remake(value)


def how_to_remake(value: object) -> Any:
    """For a pickler. IR is compared by identity, and its constructors find the one object."""
    match value:
        case Op():
            return _operation, (value.operator, value.args, value.type, value.site)
        case Var():
            return Var, (value.name, value.type)
        case Const():
            return Const, (value.value, value.type)
        case Operator():
            return _operator, (value.name,)
        case types.Type(c_target=target) if target:
            return types.c_pointer, (target, value.name.removeprefix(f"{target.name}*"))
        case types.Type():
            return _type, (value.name, value.pointee, value.fields)
    return NotImplemented


def _operation(operator: Operator, args: tuple[Any, ...], kind: types.Type, site: str) -> Op:
    return Op(operator, *args, type=kind, site=site)


def _operator(name: str) -> Operator:
    return OPERATORS[name]


def _type(name: str, pointee: types.Type | None, fields: tuple[types.Type, ...]) -> types.Type:
    if pointee:
        return types.pointer_to(pointee)
    return types.results_of(*fields) if fields else _PLAIN_TYPES[name]
