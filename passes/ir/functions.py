"""Modules, functions and basic blocks.

A module has functions, a function has basic blocks, and a block has instructions and then one
terminator. Passes edit blocks in place. Instructions never change, so a copy of a function needs
only new blocks.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from passes.ir.expressions import Expr, Var
from passes.ir.instructions import Call, Instr, Skip, Terminator
from passes.ir.text import text_of
from passes.ir.types import BOOL, CELL, IntegerType, Type


@dataclass(frozen=True)
class Dialect:
    """What the source language can say, so that passes make only code that can be written in it."""

    name: str
    #: Statements nest and operands are trees. If not, there are only labels, and every operand
    #: must be a variable.
    structured: bool
    #: Variables start at 0. If not, reading one that was never assigned is an error.
    zero_initialised: bool
    no_variables_of: tuple[Type, ...]
    #: Does anything go in a run that would trap, as in C? If not, a trap is an outcome to keep.
    traps_are_undefined: bool = False
    #: A pointer may lead into the middle of its object, which can be freed and whose cells may
    #: have no value. If not, there are only While's references.
    has_pointers: bool = False

    def can_keep(self, type: Type) -> bool:
        return type not in self.no_variables_of and not type.fields


WHILE = Dialect("while", structured=True, zero_initialised=True, no_variables_of=(BOOL, CELL))
BRIL = Dialect(
    "bril", structured=False, zero_initialised=False, no_variables_of=(), has_pointers=True
)
C = Dialect(
    "c",
    structured=True,
    zero_initialised=False,
    no_variables_of=(BOOL,),
    traps_are_undefined=True,
    has_pointers=True,
)


@dataclass(eq=False, slots=True)
class Block:
    name: str
    body: list[Instr]
    terminator: Terminator

    @property
    def successors(self) -> tuple[str, ...]:
        return self.terminator.targets

    def __iter__(self) -> Iterator[Instr]:
        return iter([*self.body, self.terminator])

    def __reversed__(self) -> Iterator[Instr]:
        return reversed([*self.body, self.terminator])

    def map(self, change: Callable[[Instr], Instr]) -> None:
        """Replace each instruction, the terminator too, by `change` of it."""
        self.replace_all([change(instr) for instr in self])

    def replace_all(self, instrs: Sequence[Instr]) -> None:
        *self.body, terminator = instrs
        assert isinstance(terminator, Terminator), "a block must end in a terminator"
        self.terminator = terminator


class Interface(NamedTuple):
    """The IR has no globals. A procedure takes those that it needs as further parameters, and gives
    those that it may change as further results."""

    #: The names of all its results, and how many of them and of its parameters the source lists.
    results: tuple[str, ...]
    own_results: int
    own_params: int
    #: The variable for each global that it may touch, by its name in the source: `x`, or `&x`.
    globals: Mapping[str, Var]
    #: Its locals. One that no instruction mentions still hides a global of its name.
    locals: tuple[Var, ...] = ()


@dataclass(eq=False)
class Function:
    """A flow graph. Blocks stand in text order; the first is the entry, and nothing jumps to it."""

    name: str
    dialect: Dialect
    params: tuple[Var, ...] = ()
    blocks: dict[str, Block] = field(default_factory=dict)
    return_type: Type | None = None
    results: tuple[Var, ...] = ()
    #: Is it a region that goes on from others? Then all that is live at its start is a parameter.
    continues: bool = False
    #: For a region, the parameters that may be uninitialised.
    doubtful: frozenset[Var] = frozenset()
    #: For a While procedure: what the source calls its results, and how its header reads.
    interface: Interface | None = None
    #: By label, the source's text for a block that the IR spells differently.
    captions: Mapping[str, str] = field(default_factory=dict)
    #: The blocks that start what the source names as a basic block, each with that name.
    block_names: Mapping[str, str] = field(default_factory=dict)
    #: In a graph with code on its edges, the nodes. Each names a block and the first label in it.
    graph_nodes: tuple[str, ...] = ()
    #: Does each label stand for one instruction, so that a call has one and an entry none?
    labels_instructions: bool = False
    #: For a function that the source calls but leaves undefined, its name there. Its body only
    #: stands in for the real one, so nothing may be concluded from it.
    open_name: str = ""
    #: Of the references that `main` is given: those that each have an array of integers to
    #: themselves, and those whose final contents are results. The others may point anywhere.
    arrays: tuple[Var, ...] = ()
    array_results: tuple[Var, ...] = ()
    #: In C, the type of each integer variable. A pass may give one a value outside its type.
    integer_types: Mapping[Var, IntegerType] = field(default_factory=dict)
    #: Is it a function of C's library? Its body is true to it, but a call must stay a call.
    is_of_the_library: bool = False

    @property
    def entry(self) -> Block:
        return next(iter(self.blocks.values()))

    def only_holds_a_label(self, instr: Instr) -> bool:
        """Is it a `skip` that nobody wrote? A procedure's `is` and a graph's end each have one."""
        return isinstance(instr, Skip) and instr.label in self.captions

    @property
    def size(self) -> int:
        return sum([len(block.body) + 1 for block in self.blocks.values()])

    @property
    def result_types(self) -> tuple[Type, ...]:
        return (self.return_type.fields or (self.return_type,)) if self.return_type else ()

    def instructions(self) -> list[Instr]:
        found: list[Instr] = []
        for block in self.blocks.values():
            found += block.body
            found.append(block.terminator)
        return found

    def variables(self) -> list[Var]:
        """Every variable, in order of first mention."""
        found = list(self.params)
        for instr in self.instructions():
            found += instr.reads
            if instr.dest:
                found.append(instr.dest)
        # A result keeps its name even if no path leads to the exit that reads it.
        return list(dict.fromkeys([*found, *self.results]))

    def add(self, block: Block) -> Block:
        self.blocks[block.name] = block
        return block

    def map(self, change: Callable[[Instr], Instr]) -> None:
        """Replace each instruction by `change` of it."""
        for block in self.blocks.values():
            block.map(change)

    def replace(self, replacements: Mapping[Instr, Sequence[Instr]]) -> None:
        """Put any number of instructions in the place of each of these."""
        if replacements:
            for block in self.blocks.values():
                block.replace_all([new for old in block for new in replacements.get(old, (old,))])

    def seal(self) -> None:
        for instr in self.instructions():
            instr.seal()

    def copy(self) -> Function:
        """The copy has blocks of its own, and shares the instructions."""
        self.seal()
        blocks = self.blocks.items()
        return replace(self, blocks={n: Block(n, b.body[:], b.terminator) for n, b in blocks})

    def __str__(self) -> str:
        return text_of(self)


@dataclass(eq=False)
class Module:
    """A whole program. It starts in the function `main`."""

    dialect: Dialect
    functions: dict[str, Function]

    @property
    def main(self) -> Function:
        return self.functions["main"]

    def __iter__(self) -> Iterator[Function]:
        return iter(list(self.functions.values()))

    def instructions(self) -> list[Instr]:
        return [instr for function in self for instr in function.instructions()]

    def operands(self) -> list[Expr]:
        return [operand for instr in self.instructions() for operand in instr.operands]

    def copy(self) -> Module:
        return Module(self.dialect, {function.name: function.copy() for function in self})

    def in_dialect(self, dialect: Dialect) -> Module:
        if dialect == self.dialect:
            return self
        return Module(dialect, {f.name: replace(f.copy(), dialect=dialect) for f in self})

    def renamed(self, names: Mapping[str, str]) -> Module:
        """A copy in which functions have other names."""

        def calling_anew(instr: Instr) -> Instr:
            if isinstance(instr, Call) and instr.callee in names:
                return Call(instr.dest, names[instr.callee], instr.operands, instr.origin)
            return instr

        functions = [replace(f.copy(), name=names.get(f.name, f.name)) for f in self]
        for function in functions:
            function.map(calling_anew)
        return Module(self.dialect, {function.name: function for function in functions})

    def __str__(self) -> str:
        return "\n".join(map(str, self))
