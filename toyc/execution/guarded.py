"""LLVM code that cannot crash: every trap is an explicit test, and every limit is watched.

A run that must stop sets STATUS in its state, and each function returns as soon as it sees that.
A While reference is a block's handle. A Bril pointer, and a cell, is two words in an i128: the
offset or value below, and the handle or a mark above.
"""

from __future__ import annotations

from enum import IntEnum
from pathlib import Path
from string import Template

from passes.analyses.book.variants.liveness import maybe_uninitialised
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.ir.c_output import Ending
from passes.ir.expressions import Const, Op, Var
from passes.ir.functions import Block, Module
from passes.ir.instructions import (
    Assert,
    Call,
    Carry,
    Free,
    Instr,
    Print,
    Read,
    Return,
    Store,
    Undefine,
)
from passes.ir.types import BOOL, CELL, INT, REF, Type
from toyc.execution.codegen import Generator
from toyc.execution.outcome import FAILED, Stop
from toyc.support.limits import BLOCK_OVERHEAD

#: The first words of the state. The inputs follow, then the results. A list is three words.
Word = IntEnum(
    "Word",
    "STATUS AT USED FUEL DEPTH STACK HEAP UNFREED SPARE_SLOT OUTPUT_LEFT"
    " SLOTS SLOT_COUNT SLOT_ROOM OUTPUT OUTPUT_COUNT OUTPUT_ROOM STREAM STREAM_LENGTH READS"
    " EXIT_STATUS",
    start=0,
)
#: STATUS is 0, or a position in this list.
STOPS = [None, *Stop]
#: Bits of the handle of an object of C: it is a variable's; its cells start at 0.
_DECLARED, _ZEROS = 1 << 31, 1 << 30
#: Set in the mark of each cell of C that has been written, since a null pointer has no handle.
_WRITTEN = -(1 << 63)


def _may_undefine(instr: Instr) -> bool:
    return isinstance(instr, Undefine) or (isinstance(instr, Carry) and instr.is_lenient)


class Guarded(Generator):
    context = ("ptr %state",)
    #: The files of LLVM code that every module needs.
    runtime: tuple[str, ...] = ("output.ll",)

    def __init__(self, module: Module) -> None:
        super().__init__(module)
        self.first_result = len(Word) + len(module.main.params)
        self.words = self.first_result + len(module.main.results)
        #: The instructions that may stop a run. AT holds a position in this list.
        self.sites: list[Instr | None] = [None]
        #: For each function, a bound on its stack frame in bytes.
        self.frames: dict[str, int] = {}
        self.uses_heap = False

    def text(self) -> str:
        for function in self.module:
            first = len(self.lines)
            self.define(function)
            self.frames[function.name] = 256 + 16 * (len(self.lines) - first)
        self._define_entry()
        names = {word.name: str(word.value) for word in Word}
        names |= {f"STOP_{stop.name}": str(STOPS.index(stop)) for stop in Stop}
        parts = [*self.runtime, "heap.ll"] if self.uses_heap else self.runtime
        runtime = "\n".join(Path(__file__).with_name(part).read_text("ascii") for part in parts)
        runtime = Template(runtime).substitute(
            names, BLOCK_OVERHEAD=BLOCK_OVERHEAD, DECLARED=_DECLARED, KINDS=_DECLARED | _ZEROS
        )
        return "\n".join([*self.lines, "", runtime]).lstrip()

    def _define_entry(self) -> None:
        main = self.module.main
        self.emit("\ndefine void @toyc.run(ptr %state) nounwind {")
        # STACK comes in as the number of bytes to spare, and becomes the lowest address allowed.
        here = self.let(f"ptrtoint ptr {self.let('alloca i64')} to i64")
        self.put(Word.STACK, self.let(f"sub i64 {here}, {self.get(Word.STACK)}"))
        arguments = [*self.context]
        for word, param in enumerate(main.params, start=len(Word)):
            value = self.from_bits(self.get(word), param.type)
            if param.type.is_address:
                self.uses_heap = True
                handle = self.let(f"call i64 @toyc.array_in(ptr %state, i64 {value})")
                value = handle if param.type is REF else self._pair("0", handle)
            arguments.append(f"{self.type(param.type)} {value}")
        callee = f"{self.type(main.return_type)} {self.functions['main']}"
        self.emit(f"  call {callee}({', '.join(arguments)})")
        for word, param in enumerate(main.params, start=len(Word)):
            if param in main.array_results:
                self.emit(f"  call void @toyc.array_out(ptr %state, i64 {self.get(word)})")
        if self.uses_heap:
            self.emit("  call void @toyc.free_all(ptr %state)")
        self.emit("  ret void\n}")

    def address_type(self, type: Type) -> str:
        return "i64" if type is REF else "i128"

    def word(self, index: int | str) -> str:
        return self.let(f"getelementptr i64, ptr %state, i64 {index}")

    def get(self, index: int) -> str:
        return self.let(f"load i64, ptr {self.word(index)}")

    def put(self, index: int | str, value: int | str) -> None:
        self.emit(f"  store i64 {value}, ptr {self.word(index)}")

    def add(self, index: int | str, amount: int) -> str:
        word = self.word(index)
        total = self.let(f"add i64 {self.let(f'load i64, ptr {word}')}, {amount}")
        self.emit(f"  store i64 {total}, ptr {word}")
        return total

    def stop_if(self, condition: str, stop: Stop | None = None) -> None:
        """With no `stop`, STATUS has been set already."""
        following = self.new_label()
        self._stops[stop] = target = f"stop.{stop.name.lower()}" if stop else "stop"
        self.emit(f"  br i1 {condition}, label %{target}, label %{following}")
        self.start(following)

    def enter(self) -> None:
        self._stops: dict[Stop | None, str] = {}
        uninitialised = maybe_uninitialised(AnalysisManager(self.function))
        uninitialised.update(
            var
            for i in self.function.instructions()
            if _may_undefine(i)
            for var in (*i.writes, *i.reads)
        )
        self._assigned = {var: self.let("alloca i1") for var in self.slots if var in uninitialised}
        for flag in self._assigned.values():
            self.emit(f"  store i1 false, ptr {flag}")
        here = self.let(f"ptrtoint ptr {self.let('alloca i64')} to i64")
        self.stop_if(self.let(f"icmp slt i64 {self.add(Word.DEPTH, -1)}, 0"), Stop.DEPTH)
        self.stop_if(self.let(f"icmp ult i64 {here}, {self.get(Word.STACK)}"), Stop.STACK)

    def finish(self) -> None:
        for stop, label in self._stops.items():
            self.start(label)
            if stop:
                self.put(Word.STATUS, STOPS.index(stop))
            super().leave()

    def leave(self, value: str = "zeroinitializer") -> None:
        self.add(Word.DEPTH, 1)
        super().leave(value)

    def block(self, block: Block) -> None:
        for instr in block:
            self.step(instr)

    def step(self, instr: Instr) -> None:
        no_result = isinstance(instr, Return) and self.function.return_type and not instr.operands
        risky = no_result or isinstance(instr, Store | Free | Assert | Read)
        risky = risky or (isinstance(instr, Print) and isinstance(instr.format, Ending))
        risky = risky or any([e.can_trap or e.allocates for e in instr.operands])
        if risky or (self._assigned and not self._assigned.keys().isdisjoint(instr.reads)):
            self.put(Word.AT, len(self.sites))
            self.sites.append(instr)
        if no_result:
            self.stop_if("true", Stop.NO_RESULT)
        if instr.dest and _may_undefine(instr):
            self._pass_on(instr.dest, *instr.reads)
            return
        self.instruction(instr, [self.value(operand) for operand in instr.operands])
        if isinstance(instr, Call):
            self.stop_if(self.let(f"icmp ne i64 {self.get(Word.STATUS)}, 0"))

    def _pass_on(self, dest: Var, source: Var | None = None) -> None:
        """`dest` has a value afterwards only if `source` has one."""
        has_value = self.let(f"load i1, ptr {self._assigned[source]}") if source else "false"
        if source:
            super().write(dest, super().read(source))
        self.emit(f"  store i1 {has_value}, ptr {self._assigned[dest]}")

    def next_input(self) -> str:
        """The stream has a 0 after its end, which all later reads get."""
        position, length = self.get(Word.READS), self.get(Word.STREAM_LENGTH)
        self.add(Word.READS, 1)
        is_within = self.let(f"icmp slt i64 {position}, {length}")
        position = self.let(f"select i1 {is_within}, i64 {position}, i64 {length}")
        first = self.let(f"load ptr, ptr {self.word(Word.STREAM)}")
        return self.let(
            f"load i64, ptr {self.let(f'getelementptr i64, ptr {first}, i64 {position}')}"
        )

    def has_input(self) -> str:
        position, length = self.get(Word.READS), self.get(Word.STREAM_LENGTH)
        return self.to_bits(self.let(f"icmp slt i64 {position}, {length}"), BOOL)

    def in_range(self, low: str, high: str) -> str:
        self.stop_if(self.let(f"icmp sgt i64 {low}, {high}"), Stop.EMPTY_RANGE)
        return super().in_range(low, high)

    def read(self, var: Var) -> str:
        if var in self._assigned:
            assigned = self.let(f"load i1, ptr {self._assigned[var]}")
            self.stop_if(self.let(f"xor i1 {assigned}, true"), Stop.UNASSIGNED)
        return super().read(var)

    def write(self, var: Var, value: str) -> None:
        super().write(var, value)
        if var in self._assigned:
            self.emit(f"  store i1 true, ptr {self._assigned[var]}")

    def print_value(self, tag: int, bits: str) -> None:
        self.emit(f"  call void @toyc.print(ptr %state, i64 {tag}, i64 {bits})")

    def special(self, node: Op, args: list[str]) -> str:
        match node.operator.name:
            case "div" | "mod":
                return self._divide(node, *args)
            case "int2char":
                self.stop_if(self.let(f"icmp ugt i64 {args[0]}, 1114111"), Stop.CODE_POINT)
                past_surrogates = self.let(f"sub i64 {args[0]}, 55296")
                self.stop_if(self.let(f"icmp ult i64 {past_surrogates}, 2048"), Stop.CODE_POINT)
                return args[0]
            case "ptradd":
                offset, handle = self._halves(args[0])
                return self._pair(self.let(f"add i64 {offset}, {args[1]}"), handle)
            case "column":
                self.stop_if(self.let(f"icmp slt i64 {args[0]}, 0"), Stop.RANGE)
                self.stop_if(self.let(f"icmp sge i64 {args[0]}, {args[1]}"), Stop.RANGE)
                return args[0]
            case "distance":
                (later, ours), (earlier, theirs) = map(self._halves, args)
                self.stop_if(self.let(f"icmp ne i64 {ours}, {theirs}"), Stop.UNRELATED)
                return self.let(f"sub i64 {later}, {earlier}")
            case "load" if node.args[0].type.c_target:
                return self._load_in_c(node, *args)
            case "load":
                return self._load(self._cell(node.args[0].type, *args), node)
        return self._allocate(node, args[0])

    def _allocate(self, node: Op, size: str) -> str:
        self.uses_heap, name = True, node.operator.name
        self.stop_if(self.let(f"icmp slt i64 {size}, {int(name == 'alloc')}"), Stop.SIZE)
        if node.type.c_target:
            self.stop_if(self.let(f"icmp sgt i64 {size}, {2**37}"), Stop.SIZE)
        kinds = {"declared": _DECLARED, "declared-zeros": _DECLARED | _ZEROS, "calloc": _ZEROS}
        handle = self.let(
            f"call i64 @toyc.allocate(ptr %state, i64 {size}, i64 {kinds.get(name, 0)})"
        )
        self.stop_if(self.let(f"icmp eq i64 {handle}, 0"), Stop.HEAP)
        if name == "alloc":
            self.add(Word.UNFREED, 1)
        return handle if node.type is REF else self._pair("0", handle)

    def _divide(self, node: Op, a: str, b: str) -> str:
        instruction = "sdiv" if node.operator.name == "div" else "srem"
        if isinstance(node.args[1], Const) and node.args[1].value not in (0, -1):
            return self.let(f"{instruction} i64 {a}, {b}")
        self.stop_if(self.let(f"icmp eq i64 {b}, 0"), Stop.DIVISION)
        # The processor faults on the smallest integer over -1, so that is done as -a over 1.
        flips = self.let(f"icmp eq i64 {b}, -1")
        a = self.let(f"select i1 {flips}, i64 {self.let(f'sub i64 0, {a}')}, i64 {a}")
        return self.let(f"{instruction} i64 {a}, {self.let(f'select i1 {flips}, i64 1, i64 {b}')}")

    def _halves(self, pair: str) -> tuple[str, str]:
        high = self.let(f"lshr i128 {pair}, 64")
        return self.let(f"trunc i128 {pair} to i64"), self.let(f"trunc i128 {high} to i64")

    def _pair(self, low: str, high: str) -> str:
        shifted = self.let(f"shl i128 {self.let(f'zext i64 {high} to i128')}, 64")
        return self.let(f"or i128 {shifted}, {self.let(f'zext i64 {low} to i128')}")

    def _cell(self, type: Type, handle: str, index: str) -> tuple[str, str]:
        """The addresses of the two words of a cell."""
        self.uses_heap = True
        if type is not REF:
            offset, handle = self._halves(handle)
            index = self.let(f"add i64 {offset}, {index}")
        cell = self.let(f"call ptr @toyc.cell(ptr %state, i64 {handle}, i64 {index})")
        self.stop_if(self.let(f"icmp eq ptr {cell}, null"))
        return cell, self.let(f"getelementptr i64, ptr {cell}, i64 1")

    def _load(self, cell: tuple[str, str], node: Op) -> str:
        """In While the mark is set for a reference other than null, in Bril for any value."""
        value, mark = (self.let(f"load i64, ptr {word}") for word in cell)
        if node.args[0].type is not REF:
            self.stop_if(self.let(f"icmp eq i64 {mark}, 0"), Stop.UNWRITTEN)
        elif node.type is not CELL:
            expected = "0" if node.type is INT else value
            self.stop_if(self.let(f"icmp ne i64 {mark}, {expected}"), Stop.KIND)
        if self.type(node.type) == "i128":
            return self._pair(value, mark)
        return self.from_bits(value, node.type)

    def _load_in_c(self, node: Op, pointer: str, index: str) -> str:
        cell = self._cell(node.args[0].type, pointer, index)
        value, mark = (self.let(f"load i64, ptr {word}") for word in cell)
        has_zeros = self.let(f"and i64 {self._halves(pointer)[1]}, {_ZEROS}")
        is_set = self.let(f"or i64 {mark}, {has_zeros}")
        self.stop_if(self.let(f"icmp eq i64 {is_set}, 0"), Stop.UNWRITTEN)
        return (
            self._pair(value, self.let(f"and i64 {mark}, {~_WRITTEN}"))
            if node.type.pointee
            else value
        )

    def _store(self, store: Store, pointer: str, index: str, value: str) -> None:
        type = store.value.type
        if self.type(type) == "i128":
            value, mark = self._halves(value)
        else:
            is_in_bril = store.pointer.type.pointee and not store.pointer.type.c_target
            mark = value if type is REF else "0"
            if is_in_bril:  # There a mark says only that the cell has been written.
                mark = "1"
            value = self.to_bits(value, type)
        if store.pointer.type.c_target:
            mark = self.let(f"or i64 {mark}, {_WRITTEN}")
        for address, word in zip(self._cell(store.pointer.type, pointer, index), (value, mark)):
            self.emit(f"  store i64 {word}, ptr {address}")

    def _free(self, free: Free, pointer: str) -> None:
        self.uses_heap, (offset, handle) = True, self._halves(pointer)
        is_of_c, after = free.operands[0].type.c_target, self.new_label()
        if is_of_c:  # There, freeing null does nothing.
            freeing = self.new_label()
            is_null = self.let(f"icmp eq i128 {pointer}, 0")
            self.emit(f"  br i1 {is_null}, label %{after}, label %{freeing}")
            self.start(freeing)
        self.stop_if(self.let(f"icmp eq i64 {handle}, 0"), Stop.NULL)
        if not free.ends_a_scope:
            is_declared = self.let(f"and i64 {handle}, {_DECLARED}")
            self.stop_if(self.let(f"icmp ne i64 {is_declared}, 0"), Stop.NOT_ALLOCATED)
        self.stop_if(self.let(f"call i1 @toyc.free(ptr %state, i64 {handle}, i64 {offset})"))
        if is_of_c:
            self.emit(f"  br label %{after}")
            self.start(after)
        else:
            self.add(Word.UNFREED, -1)

    def effect(self, instr: Instr, operands: list[str]) -> None:
        if isinstance(instr, Store):
            self._store(instr, *operands)
        elif isinstance(instr, Free):
            self._free(instr, operands[0])
        elif isinstance(instr, Print) and isinstance(instr.format, Ending):
            self.put(Word.EXIT_STATUS, operands[0] if operands else 0)
            self.stop_if("true", FAILED[instr.format.word])
        elif isinstance(instr, Assert):
            self.stop_if(self.let(f"xor i1 {operands[0]}, true"), FAILED[instr.word])
        else:
            for index, var in enumerate(instr.reads, start=self.first_result):
                self.put(index, self.read(var))
            self.leave()
