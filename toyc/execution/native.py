"""LLVM itself: machine code from a module's text, and a thread with a stack of any size for it."""

from __future__ import annotations

import _thread
import contextlib
import ctypes
import os
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite.binding as llvm

#: In characters.
_LONG_MODULE = 500_000
_MIB = 1 << 20
_LARGEST_ON_WINDOWS = 255 * _MIB
_starting = threading.Lock()


@cache
def _target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_default_triple()


def target_machine(level: int = 0) -> Any:
    # LLVM's quick instruction selector gives up on calls in the large code model.
    is_x86 = _target().triple.startswith("x86") and "linux" in _target().triple
    model = {"codemodel": "small", "reloc": "pic"} if is_x86 else {}
    return _target().create_target_machine(opt=level, **model)


@cache
def _compiler(process: int) -> Any:
    """One thread for each process, so that the memory of one compilation serves the next."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(1)


class MachineCode:
    """A module compiled with none of LLVM's optimisations. `close` gives all its memory back.

    LLVM needs no interpreter lock, so a long module is compiled while the caller goes on.
    """

    def __init__(self, text: str) -> None:
        self._context = llvm.create_context()
        self._engine: Callable[[], Any]
        if len(text) > _LONG_MODULE:
            self._engine = _compiler(os.getpid()).submit(self._compile, text).result
        else:
            engine = self._compile(text)
            self._engine = lambda: engine

    def _compile(self, text: str) -> Any:
        module = llvm.parse_assembly(text, self._context)
        engine = llvm.create_mcjit_compiler(module, target_machine())
        engine.finalize_object()
        # The machine code stays. LLVM's own form of the module is many times as large.
        engine.remove_module(module)
        module.close()
        return engine

    def function(self, name: str, *parameters: Any, result: Any = None) -> Callable[..., Any]:
        return ctypes.CFUNCTYPE(result, *parameters)(self._engine().get_function_address(name))

    def variable(self, name: str) -> int:
        return int(self._engine().get_global_value_address(name))

    def close(self) -> None:
        self._engine().close()
        self._context.close()


def _stack_sizes(wanted: int, least: int) -> list[int]:
    """What to try, in whole MiB and largest first."""
    # Not a generator: Python drops a Ctrl-C that strikes while it closes one.
    size, sizes = (wanted // _MIB + 1) * _MIB, []
    while size > least:
        sizes.append(size)
        halved = size // 2 // _MIB * _MIB
        size = max(halved, _LARGEST_ON_WINDOWS) if size > _LARGEST_ON_WINDOWS else halved
    return sizes


def _start(job: Callable[[int], None], stack: int) -> bool:
    """False if the system refuses a stack of this size, or has no room for it."""
    with _starting:
        usual = threading.stack_size()
        try:
            threading.stack_size(stack)
            _thread.start_new_thread(job, (stack,))
        except (ValueError, RuntimeError):
            return False
        finally:
            threading.stack_size(usual)
    return True


def run_in_thread(
    job: Callable[[int], None], wanted: int, least: int, interrupt: Callable[[], None]
) -> None:
    """Run `job` on the largest stack to be had, up to the one `wanted`, and tell it that size.

    On Ctrl-C, `interrupt` must make it end. Only plain locks are used, as Ctrl-C can leave the one
    inside a `Thread` or an `Event` held for ever.
    """
    running, unfinished, is_wanted = threading.Lock(), threading.Lock(), True
    unfinished.acquire()

    def run(stack: int) -> None:
        try:
            with running:
                if is_wanted:
                    job(stack)
        finally:
            unfinished.release()

    try:
        for stack in _stack_sizes(wanted, least):
            if _start(run, stack):
                break
        else:
            raise MemoryError
        while not unfinished.acquire(timeout=0.1):
            pass
    finally:
        is_wanted = False
        while running.locked():
            with contextlib.suppress(KeyboardInterrupt):
                interrupt()
                unfinished.acquire(timeout=0.1)
