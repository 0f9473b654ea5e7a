"""LLVM -O2 as a rival: optimise the plain module, then count what it executes by toyc's rules.

An LLVM instruction counts as one instruction. A phi, a cast and an unconditional branch stand for
copies and jumps, so they are not operations. What toyc gets for nothing is free here too: stack
slots, hints, returning from a function without a result, and the further values of one print.
"""

from __future__ import annotations

import ctypes
import os
import pickle
import re
import struct
import sys
import time
from array import array
from collections import deque
from collections.abc import Callable
from functools import partial
from operator import mul

import llvmlite.binding as llvm

from passes.ir.cost import Cost
from passes.ir.functions import Module
from passes.ir.types import BOOL, FLOAT, REF, Scalar
from toyc.execution.arguments import Inputs
from toyc.execution.arrays import given_arrays, owner
from toyc.execution.native import MachineCode, run_in_thread, target_machine
from toyc.execution.outcome import Outcome
from toyc.execution.plain import plain_module
from toyc.execution.stream import stream_in
from toyc.execution.transcript import Transcript
from toyc.languages.program import load

_FREE = re.compile(
    r"= alloca |^  unreachable|^  ret void|^    |^  \]"
    r"|@(llvm\.(lifetime|assume|experimental)|toyc_print_more|toyc_result)"
)
_COPY_OR_JUMP = re.compile(r"= (phi|zext|sext|trunc|bitcast|freeze|ptrtoint|inttoptr) |^  br label")
_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)
_STACK, _SMALLEST_STACK = 1 << 29, 1 << 20


def optimise_with_llvm(text: str) -> str:
    """-O2 without vectorising, since the count cannot weigh an operation on a vector."""
    machine = target_machine(2)
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = True
    options.loop_vectorization = options.slp_vectorization = False
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
    return str(module)


def _with_counters(text: str) -> tuple[str, list[Cost]]:
    """Adds a counter to each block, after its phis. Returns what each block costs."""
    lines: list[str] = []
    costs: list[Cost] = []
    is_counted = False
    for line in text.split("\n"):
        if not line.startswith("  "):
            is_counted = False
        else:
            if not lines[-1].startswith("  "):
                costs.append(Cost(0, 0))
            if not is_counted and " = phi " not in line:
                is_counted, n = True, len(costs) - 1
                counter = f"ptr getelementptr (i64, ptr @counts, i64 {n})"
                lines += [f"  %old{n} = load i64, {counter}", f"  %new{n} = add i64 %old{n}, 1"]
                lines.append(f"  store i64 %new{n}, {counter}")
            if not _FREE.search(line):
                instructions, operations = costs[-1]
                costs[-1] = Cost(instructions + 1, operations + (not _COPY_OR_JUMP.search(line)))
        lines.append(line)
    return "\n".join([*lines, f"@counts = global [{len(costs)} x i64] zeroinitializer"]), costs


def _call(function: Callable[..., None], arguments: list[Scalar], stack: int) -> None:
    function(*arguments)


def _measure(module: Module, inputs: list[Inputs]) -> tuple[list[Outcome], int, float]:
    """The outcome on each input, the static size, and the seconds that optimising took."""
    text, main = plain_module(module)
    started = time.perf_counter()
    text = optimise_with_llvm(text)
    seconds = time.perf_counter() - started
    text, costs = _with_counters(text)

    printed, results = bytearray(), {}
    print_value = _CALLBACK(lambda tag, bits: printed.extend(struct.pack("qq", tag, bits)))
    give_result = _CALLBACK(lambda n, value: results.update({module.main.results[n].name: value}))
    callbacks = {"print": print_value, "print_more": print_value, "result": give_result}
    unread: deque[int] = deque()
    callbacks["read"] = ctypes.CFUNCTYPE(ctypes.c_int64)(lambda: unread.popleft() if unread else 0)
    for name, callback in callbacks.items():
        llvm.add_symbol(f"toyc_{name}", ctypes.cast(callback, ctypes.c_void_p).value)
    code, c_types = MachineCode(text), {FLOAT: ctypes.c_double, BOOL: ctypes.c_bool}
    run = code.function(main, *[c_types.get(p.type, ctypes.c_int64) for p in module.main.params])
    counts = (ctypes.c_int64 * len(costs)).from_address(code.variable("counts"))
    outcomes = []
    for given in inputs:
        unread.clear()
        unread += stream_in(given)
        params = module.main.params
        arrays = {name: array("q", cells) for name, cells in given_arrays(params, given).items()}
        shared = {p: arrays.get(owner(p.name, given)) for p in params if p.type is REF}
        addresses = {
            p: 0 if cells is None else cells.buffer_info()[0] for p, cells in shared.items()
        }
        job = partial(
            _call, run, [addresses[p] if p.type is REF else given[p.name] for p in params]
        )
        run_in_thread(job, _STACK, _SMALLEST_STACK, interrupt=partial(os._exit, 130))
        totals = [sum(map(mul, counts, column)) for column in zip(*costs)]
        output = list(Transcript(bytes(printed)))
        finals = {
            p.name: tuple(c) for p in module.main.array_results if (c := shared[p]) is not None
        }
        outcomes.append(Outcome(output, results | finals, totals[0], totals[1]))
        printed.clear()
        ctypes.memset(counts, 0, ctypes.sizeof(counts))
    return outcomes, sum(cost.instructions for cost in costs), seconds


def main() -> None:
    """Nothing guards these runs, so they get a process of their own."""
    path, given_inputs = pickle.load(sys.stdin.buffer)
    pickle.dump(_measure(load(path).runnable().module, given_inputs), sys.stdout.buffer)
