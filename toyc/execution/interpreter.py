"""The reference interpreter: the meaning of the IR, as plainly as it can be said.

It walks the blocks of a function with a dictionary of its variables. Each way to trap is one
`_require`. Calls are generators on a stack of our own, so a deep recursion does not overflow
Python's. The JIT compiler is tested against it.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import passes.ir.c_operators as c
from passes.analyses.flow_graph import CFG
from passes.ir import operators as op
from passes.ir.c_output import Ending
from passes.ir.cost import cost, operators_evaluated
from passes.ir.expressions import Const, Expr, Op, Var
from passes.ir.functions import C, Function, Module
from passes.ir.instructions import (
    NOWHERE,
    Assert,
    Assign,
    Branch,
    Call,
    Carry,
    Free,
    HasInput,
    Instr,
    Print,
    Read,
    Return,
    Store,
    Undefine,
)
from passes.ir.types import INT, MAX_INT, MIN_INT, REF, wrap
from toyc.execution.arrays import A_REFERENCE, given_arrays, heap_taken, owner
from toyc.execution.outcome import FAILED, Outcome, Stop, Text, value_text
from toyc.execution.stream import stream_in
from toyc.support.limits import BLOCK_OVERHEAD, Limits

Frame = dict[Var, Any]
#: Is shown each instruction, and the variables, just before it runs.
Watcher = Callable[[Instr, Frame], None]


@dataclass(eq=False)
class Storage:
    """An object. A While reference is one of these, and null is 0."""

    size: int
    site: str
    cells: dict[int, Any] = field(default_factory=dict)
    is_freed: bool = False
    #: For an object of C: is it a variable's, and do its cells start at 0?
    is_declared: bool = False
    has_zeros: bool = False

    def __int__(self) -> int:
        """As in the interval analysis, a reference counts as the size of its object."""
        return self.size

    def contents(self) -> tuple[int | str, ...]:
        cells = (self.cells.get(index, 0) for index in range(self.size))
        return tuple([A_REFERENCE if isinstance(cell, Storage) else cell for cell in cells])


class Pointer(NamedTuple):
    storage: Storage
    offset: int


#: What a null pointer of C leads into, once something has been added to it.
_NO_OBJECT = Storage(0, "")
_STOPS = {op.DIV.trap: Stop.DIVISION, op.INT2CHAR.trap: Stop.CODE_POINT, c.COLUMN.trap: Stop.RANGE}
_STOPS |= {c.OVERFLOW: Stop.OVERFLOW, c.BAD_SHIFT: Stop.SHIFT}


class Stopped(Exception):
    """With the `Stop` that says why."""


def _require(condition: object, otherwise: Stop) -> None:
    if not condition:
        raise Stopped(otherwise)


def interpret(
    module: Module, inputs: Mapping[str, Any], limits: Limits, watch: Watcher | None = None
) -> Outcome:
    return Interpreter(module, limits, watch).run(inputs)


class Interpreter:
    def __init__(self, module: Module, limits: Limits, watch: Watcher | None = None) -> None:
        self.module, self.watch, self.cost = module, watch, cache(cost)
        self.cycle_heads = {function: CFG(function).cycle_heads for function in module}
        self.start(limits)

    def start(self, limits: Limits) -> None:
        """Get ready for a run."""
        self.limits = limits
        self.output: list[str] = []
        self.results: dict[str, Any] = {}
        self.instructions = self.operations = self.loops = self.printed = 0
        self.heap = self.unfreed = self.reads = 0
        self.stream: list[int] = []
        self.origin = NOWHERE

    def run(self, inputs: Mapping[str, Any]) -> Outcome:
        main, stop, self.stream = self.module.main, None, stream_in(inputs)
        given = given_arrays(main.params, inputs)
        arrays = {
            name: Storage(len(cells), f"{name}[]", dict(enumerate(cells)), is_declared=True)
            for name, cells in given.items()
        }
        objects = {p: arrays.get(owner(p.name, inputs)) for p in main.params if p.type.is_address}
        values: Frame = {p: inputs[p.name] for p in main.params}
        for param, storage in objects.items():
            if storage and param.type.pointee:
                values[param] = Pointer(storage, 0)
            else:
                values[param] = storage or 0
        self.heap = heap_taken(given)
        # Each open call is a generator that yields the calls it makes.
        stack, value = [self.call(main, list(values.values()))], None
        try:
            _require(self.heap <= self.limits.heap, Stop.HEAP)
            while stack:
                _require(len(stack) <= self.limits.depth, Stop.DEPTH)
                try:
                    stack.append(stack[-1].send(value))
                    value = None
                except StopIteration as returned:
                    stack.pop()
                    value = returned.value
            self.origin = NOWHERE
            _require(not self.unfreed, Stop.LEAK)
            shown = {p.name: objects[p] for p in main.array_results}
            self.results |= {name: own.contents() for name, own in shown.items() if own}
        except Stopped as stopped:
            stop = None if stopped.args[0] is Stop.EXIT else stopped.args[0]
        output = Text("".join(self.output)) if self.module.dialect.name == C.name else self.output
        outcome = Outcome(output, self.results, self.instructions, self.operations, stop)
        outcome.origin = self.origin if outcome.status == "trap" else NOWHERE
        outcome.reads_past_the_end = max(self.reads - len(self.stream), 0)
        return outcome

    def call(self, function: Function, arguments: list[Any]) -> Generator[Any, Any, Any]:
        frame, block = dict(zip(function.params, arguments)), function.entry
        while True:
            if block is function.entry or block.name in self.cycle_heads[function]:
                _require(self.instructions + self.loops <= self.limits.fuel, Stop.FUEL)
                self.loops += block is not function.entry
            for instr in block:
                operands = self.begin(instr, frame)
                if isinstance(instr, Call):
                    operands = [(yield self.call(self.module.functions[instr.callee], operands))]
                self.perform(instr, operands, frame)
            if isinstance(instr, Return):
                _require(operands or not function.return_type, Stop.NO_RESULT)
                return tuple(operands) if operands[1:] else next(iter(operands), None)
            if not block.successors:
                self.results = {var.name: self.value(var, frame) for var in instr.reads}
                return None
            block = function.blocks[block.successors[isinstance(instr, Branch) and not operands[0]]]

    def begin(self, instr: Instr, frame: Frame) -> list[Any]:
        if self.watch:
            self.watch(instr, frame)
        self.origin = instr.origin
        self.charge(*self.cost(instr))
        if isinstance(instr, Carry) and instr.is_lenient and instr.reads[0] not in frame:
            return []
        return [self.value(operand, frame) for operand in instr.operands]

    def charge(self, instructions: int, operations: int) -> None:
        self.instructions += instructions
        self.operations += operations

    def perform(self, instr: Instr, operands: list[Any], frame: Frame) -> None:
        match instr:
            case Carry() | Undefine() if not operands:
                frame.pop(instr.dest, None)
            case Assign() | Carry() | Call() if instr.dest:
                frame[instr.dest] = operands[0]
            case HasInput():
                frame[instr.dest] = int(self.reads < len(self.stream))
            case Read():
                frame[instr.dest] = self.read(*operands)
            case Store():
                storage, index = self.locate(*operands[:2])
                storage.cells[index] = operands[2]
            case Free():
                self.free(instr, operands[0])
            case Print():
                self.show(instr, operands)
            case Assert():
                _require(operands[0], FAILED[instr.word])

    def free(self, instr: Free, pointer: Any) -> None:
        is_of_c = instr.operands[0].type.c_target
        if is_of_c and not pointer:
            return
        _require(pointer and pointer.storage is not _NO_OBJECT, Stop.NULL)
        storage, offset = pointer
        _require(instr.ends_a_scope or not storage.is_declared, Stop.NOT_ALLOCATED)
        _require(not storage.is_freed, Stop.FREED)
        _require(offset == 0, Stop.OFFSET)
        storage.is_freed = True
        self.heap -= storage.size + BLOCK_OVERHEAD
        self.unfreed -= not is_of_c

    def show(self, instr: Print, operands: list[Any]) -> None:
        if isinstance(instr.format, Ending):
            self.results = dict(zip([instr.format.result], operands))
            raise Stopped(FAILED[instr.format.word])
        self.printed += len(operands) or 1
        _require(self.printed <= self.limits.output, Stop.OUTPUT)
        if instr.format:
            self.output.append(instr.format.filled(operands))
        else:
            types = [operand.type for operand in instr.operands]
            self.output.append(" ".join(map(value_text, operands, types)))

    def read(self, low: int = MIN_INT, high: int = MAX_INT) -> int:
        """A number within the range stays as it is."""
        _require(low <= high, Stop.EMPTY_RANGE)
        number = self.stream[self.reads] if self.reads < len(self.stream) else 0
        self.reads += 1
        return low + (number - low) % 2**64 % (high - low + 1)

    def value(self, root: Expr, frame: Frame) -> Any:
        values: list[Any] = []
        # Each node waits here with the number of its arguments that have been evaluated.
        work = [(root, 0)]
        while work:
            node, done = work.pop()
            if isinstance(node, Const):
                values.append(node.value)
            elif isinstance(node, Var):
                _require(node in frame or self.module.dialect.zero_initialised, Stop.UNASSIGNED)
                values.append(frame.get(node, 0))
            elif isinstance(node, Op) and done == len(node.args):
                values[-done:] = [self.apply(node, values[-done:])]
            elif isinstance(node, Op):
                if done and node.operator.skips_at is not None:
                    if values[-1] == node.operator.skips_at:
                        continue
                    self.charge(*[operators_evaluated(node.args[1])] * 2)
                work += [(node, done + 1), (node.args[done], 0)]
        return values[0]

    def apply(self, node: Op, args: list[Any]) -> Any:
        operator = node.operator
        if operator.meaning:
            if operator.trap and (error := op.error_of(operator, *args)):
                raise Stopped(_STOPS[error])
            return operator.meaning(*args)
        if operator is op.FIELD:
            return args[0][args[1]] if args[0] else 0
        if operator is op.PTRADD:
            storage, offset = args[0] or (_NO_OBJECT, 0)
            moved = Pointer(storage, wrap(offset + args[1]))
            return 0 if moved == (_NO_OBJECT, 0) else moved
        if operator is c.DISTANCE:
            (ours, later), (theirs, earlier) = (pointer or (_NO_OBJECT, 0) for pointer in args)
            _require(ours is theirs, Stop.UNRELATED)
            return wrap(later - earlier)
        if operator is op.LOAD:
            return self.load(node, *self.locate(*args))
        return self.allocate(node, args[0])

    def allocate(self, node: Op, size: int) -> Any:
        operator = node.operator
        _require(size >= 1 if operator is op.ALLOC else operator.safe_for(size, size), Stop.SIZE)
        self.heap += size + BLOCK_OVERHEAD
        _require(self.heap <= self.limits.heap, Stop.HEAP)
        self.unfreed += operator is op.ALLOC
        storage = Storage(size, node.site)
        storage.is_declared, storage.has_zeros = (
            operator in c.OF_VARIABLES,
            operator in c.WITH_ZEROS,
        )
        return storage if operator is op.NEW else Pointer(storage, 0)

    def locate(self, pointer: Any, index: int) -> tuple[Storage, int]:
        _require(pointer, Stop.NULL)
        storage, offset = pointer if isinstance(pointer, Pointer) else (pointer, 0)
        _require(storage is not _NO_OBJECT, Stop.NULL)
        _require(not storage.is_freed, Stop.DEAD if storage.is_declared else Stop.FREED)
        index = wrap(offset + index)
        _require(0 <= index < storage.size, Stop.RANGE)
        return storage, index

    def load(self, node: Op, storage: Storage, index: int) -> Any:
        if node.args[0].type is not REF:
            _require(index in storage.cells or storage.has_zeros, Stop.UNWRITTEN)
            return storage.cells.get(index, 0)
        value = storage.cells.get(index, 0)
        if value != 0 and node.type in (INT, REF):
            _require(isinstance(value, Storage) == (node.type is REF), Stop.KIND)
        return value
