"""Writing three-address code. Its first line names the inputs, and its `return` the results.

An instruction may have one operator, so `make_sayable` first gives each inner operation a
temporary. The blocks are then written one after the other, with a `goto` where control does not
fall through.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate

from passes.analyses.book.variants.liveness import initially_zero
from passes.analyses.flow_graph import CFG
from passes.ir.editing import remove_unreachable
from passes.ir.expressions import Const, Expr, Var, negation
from passes.ir.functions import Function, Module
from passes.ir.instructions import (
    NOWHERE,
    Assign,
    Branch,
    Call,
    Exit,
    Instr,
    Origin,
    Print,
    Return,
    Skip,
)
from passes.ir.printer import expression_text, instruction_text
from passes.solvers.graph_algorithms import depth_first
from passes.transforms.control_flow.cleanup import simplify_graph
from passes.transforms.framework import Context
from passes.transforms.redundancy.flatten import flatten
from toyc.languages.lowering.hidden_globals import TEMPORARY
from toyc.languages.lowering.kinds import stores_references
from toyc.languages.parsing import is_word
from toyc.languages.while_.parsing.tokens import RESERVED
from toyc.languages.while_.writing.legalising import legalise_variables, make_kinds_evident
from toyc.languages.while_.writing.writer import declared
from toyc.languages.writing.statements import Line, new_comments

INDENT = 4


def tac_lines(module: Module, *_: object, is_numbered: bool = False) -> list[Line]:
    module = module.copy()
    lines = list[Line]()
    in_main = {var.name for f in module if f.name == "main" for var in f.variables()}
    for function in sorted(module, key=lambda function: function.name == "main"):
        if function.open_name:
            continue
        writer = _Writer(function, module)
        body = writer.numbered_lines() if is_numbered else writer.lines()
        if function.name != "main":
            lines += [Line(f"func {function.name}({declared(function.params)})")]
            lines += [*_locals(function, in_main), *body]
            lines += [Line("endfunc"), Line("")]
        else:
            lines += [*map(Line, Spelling(function, module).live_in()), *body]
    return lines


def _locals(function: Function, in_main: set[str]) -> list[Line]:
    """A reader must be told which names of the main program the function has for itself."""
    own = [var.name for var in function.variables() if var not in function.params]
    names = [name for name in own if name in in_main and not TEMPORARY.fullmatch(name)]
    return [Line(f"{' ' * INDENT}local {', '.join(names)}")] if names else []


def make_sayable(function: Function) -> None:
    legalise_variables(function, is_declaring=False, is_a_name=_is_a_name)
    make_kinds_evident(function)


class Spelling:
    """What all forms of listings write alike."""

    def __init__(self, function: Function, module: Module) -> None:
        self._function, self._module, self._marked = function, module, stores_references(module)

    def value(self, expr: Expr) -> str:
        return in_its_signs(expression_text(expr, spaced=True, marked=self._marked))

    def instruction(self, instr: Instr) -> str:
        return in_its_signs(instruction_text(instr, self._marked))

    def call(self, call: Call) -> tuple[str, list[str]]:
        """The name of the function, and the arguments."""
        callee = self._module.functions[call.callee]
        if callee.result_types[1:]:
            raise ValueError("a procedure with several results, or one that changes a global")
        # The reader gives an open function the program's arrays by itself.
        shared = sum(p.type.is_address for p in self._module.main.params) if callee.open_name else 0
        arguments = call.operands[: len(call.operands) - shared]
        return callee.open_name or callee.name, list(map(self.value, arguments))

    def live_in(self) -> list[str]:
        """That line, if there are inputs."""
        main = self._function
        return [f"({declared(main.params, main.arrays)} live in)"] if main.params else []

    def live_out(self) -> list[str]:
        """A program that prints needs no such line to have no results."""
        main = self._function
        results: list[Var] = [*main.results, *(a for a in main.arrays if a in main.array_results)]
        instrs = [i for f in self._module if not f.open_name for i in f.instructions()]
        if not results and any(isinstance(instr, Print) for instr in instrs):
            return []
        return [f"({declared(results, main.arrays)} live out)" if results else "(live out)"]


class _Writer:
    def __init__(self, function: Function, module: Module) -> None:
        self._function, self._spelling = function, Spelling(function, module)
        remove_unreachable(function)
        simplify_graph(function, Context(function))
        flatten.run(function, Context(function))
        make_sayable(function)
        # A variable that is read before it is assigned would be taken for an input, or a global.
        zeros = initially_zero(Context(function))
        function.entry.body[:0] = [Assign(var, Const(0, var.type)) for var in zeros]

    def _order(self) -> list[str]:
        """Each loop stays together."""
        flow = CFG(self._function)
        graph = {
            a: sorted(bs, key=lambda b: flow.leaves_loop(a, b)) for a, bs in flow.successors.items()
        }
        return depth_first(graph, flow.order[:1])[0]

    def _blocks(self) -> dict[str, list[tuple[str, str, Origin]]]:
        """The instructions of each block, each with the block that it jumps to, if any."""
        order, found = self._order(), {}
        for name, following in zip(order, [*order[1:], ""]):
            block = self._function.blocks[name]
            found[name] = [
                (text, "", i.origin) for i in block for text in self._texts(i, not following)
            ]
            jumps = self._jumps(block.terminator, following)
            found[name] += [
                (f"{test}goto ", target, block.terminator.origin) for test, target in jumps
            ]
        return found

    def lines(self) -> list[Line]:
        blocks = self._blocks()
        targets = {target for own in blocks.values() for _, target, _ in own}
        labels = {name: f"L{n}" for n, name in enumerate(filter(targets.__contains__, blocks), 1)}
        width = max([INDENT, *(len(label) + 2 for label in labels.values())])
        lines = list[Line]()
        said: set[str] = set()
        for name, own in blocks.items():
            head = f"{labels[name]}:" if name in labels else ""
            if head and not own:  # A label needs a line, even if nothing follows it.
                own = [("", "", NOWHERE)]
            for text, target, origin in own:
                lines += [Line(" " * width + comment) for comment in new_comments(origin, said)]
                lines.append(
                    Line(f"{head:<{width}}{text}{labels.get(target, '')}".rstrip(), origin.line)
                )
                head = ""
        return lines

    def numbered_lines(self) -> list[Line]:
        blocks = self._blocks()
        first = dict(zip(blocks, accumulate(map(len, blocks.values()), initial=1)))
        instructions = [instruction for own in blocks.values() for instruction in own]
        width = len(f"({len(instructions)}) ")
        return [
            Line(
                f"{f'({number})':<{width}}{text}{f'({first[target]})' if target else ''}",
                origin.line,
            )
            for number, (text, target, origin) in enumerate(instructions, start=1)
        ]

    def _jumps(self, end: Instr, following: str) -> Iterator[tuple[str, str]]:
        targets: Sequence[str] = getattr(end, "targets", ())
        if isinstance(end, Branch):
            is_inverted = targets[0] == following
            test = negation(end.condition) if is_inverted else end.condition
            targets = targets[::-1] if is_inverted else targets
            yield f"if {self._spelling.value(test)} ", targets[0]
        if targets and targets[-1] != following:
            yield "", targets[-1]

    def _texts(self, instr: Instr, is_last: bool) -> list[str]:
        match instr:
            case Call():
                name, arguments = self._spelling.call(instr)
                call = f"call {name}, {len(arguments)}"
                params = [f"param {argument}" for argument in arguments]
                return [*params, f"{instr.dest} = {call}" if instr.dest else call]
            case Return():
                return [" ".join(["return", *map(self._spelling.value, instr.operands)])]
            case Exit() if results := self._spelling.live_out():
                return [f"return {results[0]}"]
            case Exit():
                return [] if is_last and self._function.size > 1 else ["halt"]
        is_written = not (isinstance(instr, Skip) or hasattr(instr, "targets"))
        return [self._spelling.instruction(instr)] if is_written else []


def _is_a_name(name: str) -> bool:
    """In a listing, most keywords of While are."""
    return is_word(name) or name.lower() in RESERVED.keys() - {"not", "true", "false", "null"}


def in_its_signs(text: str) -> str:
    return text.replace(" = ", " == ").replace(" := ", " = ")
