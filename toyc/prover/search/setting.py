"""One attempt at one function, and one path of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from passes.ir.expressions import Var
from passes.ir.functions import Function
from passes.ir.instructions import Instr
from toyc.kernel.equivalence.certificate import SIDES, Learn, Move, PassOver, Place, Side, Split
from toyc.kernel.equivalence.claim import Claim
from toyc.kernel.equivalence.runs import Runs
from toyc.kernel.equivalence.terms import Term
from toyc.prover.search.needed_ranges import needed_ranges
from toyc.prover.search.shapes import Shape
from toyc.prover.search.tactics import Tactic
from toyc.prover.search.unchanged import unchanged_stretches


@dataclass(eq=False)
class Setting:
    claim: Claim
    name: str
    tactic: Tactic
    #: Did a pass make the result from the source's IR, so that names and origins mean something?
    is_related: bool
    shape_of: Callable[[Function], Shape]
    recursive: set[str]
    #: The blocks at which both sides always stop.
    borders: frozenset[str] = frozenset()

    def shape(self, side: int, place: Place) -> Shape:
        return self.shape_of(self.claim.modules[side].functions[place.function])

    def here(self, runs: Runs, side: int) -> tuple[Shape, Place]:
        place = runs.sides[side].stack[-1]
        return self.shape(side, place), place

    def is_border(self, side: Side) -> bool:
        place, *calls = side.stack
        return place.block in self.borders and not (calls or place.position or place.is_ready)

    @cached_property
    def unchanged(self) -> Mapping[str, PassOver]:
        if self.tactic.slice is None:
            return {}
        source, result = (self.shape_of(m.functions[self.name]) for m in self.claim.modules)
        return unchanged_stretches((source, result), self.tactic.slice, self.borders)

    @cached_property
    def relevant(self) -> set[Var] | None:
        """The variables that only one side reads in a changed block, and what defines them."""
        if self.tactic.slice is None:
            return None
        ours, theirs = (
            {(name, var) for name, instrs in blocks.items() for i in instrs for var in i.reads}
            for blocks in self.changed_in
        )
        found = {var for _, var in ours ^ theirs}
        instrs = [i for m in self.claim.modules for i in m.functions[self.name].instructions()]
        return found.union(*[instr.reads for instr in instrs if instr.dest in found])

    @cached_property
    def shared_joins(self) -> set[str]:
        """Not those in a loop that has been copied: the result may be in the copy."""
        source, result = (self.shape_of(m.functions[self.name]) for m in self.claim.modules)
        old = source.function.blocks
        new = {
            b.terminator.origin
            for n, b in result.function.blocks.items()
            if n not in old and n in result.stays
        }
        copied = [loop for loop in source.flow.loops.values() if new & source.tests_of(loop)]
        return (source.joins & result.joins).difference(*[loop.own for loop in copied])

    def stretch_at(self, side: Side) -> PassOver | None:
        """The unchanged code that starts where the side stands."""
        place, *calls = side.stack
        is_at_a_start = not (calls or place.position or place.is_ready)
        return (
            self.unchanged.get(place.block)
            if is_at_a_start and place.function == self.name
            else None
        )

    @cached_property
    def changed(self) -> list[list[Instr]]:
        """For each side, the instructions that the other lacks."""
        instrs = [module.functions[self.name].instructions() for module in self.claim.modules]
        shared = set(instrs[0]).intersection(instrs[1])
        return [[instr for instr in instrs[side] if instr not in shared] for side in SIDES]

    @cached_property
    def changed_in(self) -> list[dict[str, list[Instr]]]:
        """The same by block."""
        found = []
        for side, module in enumerate(self.claim.modules):
            changed, blocks = set(self.changed[side]), module.functions[self.name].blocks
            by_block = {name: [i for i in block if i in changed] for name, block in blocks.items()}
            found.append({name: instrs for name, instrs in by_block.items() if instrs})
        return found

    @cached_property
    def feeding_loads(self) -> list[Instr]:
        """The source's instructions that load what a change may depend on."""
        instrs = self.claim.modules[0].functions[self.name].instructions()
        loading = [instr for instr in instrs if any(operand.loads for operand in instr.operands)]
        return [instr for instr in loading if instr.dest in self.concerned]

    @cached_property
    def concerned(self) -> set[Var]:
        """The source's variables that a change may depend on."""
        feeds: dict[Var, list[Var]] = {}
        for instr in self.claim.modules[0].functions[self.name].instructions():
            # A test ties together all that it reads, also where a variable holds it.
            is_test = not instr.dest or instr.dest.type.name == "bool"
            for var in [*instr.writes, *(instr.reads if is_test else ())]:
                feeds.setdefault(var, []).extend(instr.reads)
        found = {var for instr in self.changed[0] for var in instr.reads}
        work = list(found)
        while work:
            new = set(feeds.get(work.pop(), ())) - found
            found |= new
            work += new
        return found

    @cached_property
    def needed_ranges(self) -> Mapping[Instr, frozenset[Var]]:
        """Before each instruction of the source, the variables whose range a change may rest on."""
        facts = self.shape_of(self.claim.modules[0].functions[self.name]).facts
        return needed_ranges(facts, set(self.changed[0]))


@dataclass(eq=False)
class ProductPath:
    """A path from a cut, and the moves that make it."""

    setting: Setting
    runs: Runs
    moves: list[Move]
    is_cut: bool = False
    #: Has it passed a join, or the head of a loop?
    joined: bool = False
    looped: bool = False
    splits: int = 0
    length: int = 0
    #: How often it has come to each head of a loop, by side and call stack.
    visits: dict[tuple[int, tuple[Place, ...]], int] = field(default_factory=dict)
    #: For each side: is it in a cycle that has offered no place to stop? Has it just entered a
    #: loop?
    spins: list[bool] = field(default_factory=lambda: [False, False])
    is_entering: list[bool] = field(default_factory=lambda: [False, False])
    #: The numbers of trips of the loops that it has summarised, and their halves.
    counts: tuple[Term, ...] = ()
    #: The tests at which both sides stood when it began.
    first_tests: tuple[Term, ...] = ()

    @property
    def tactic(self) -> Tactic:
        return self.setting.tactic

    def here(self, side: int) -> tuple[Shape, Place]:
        return self.setting.here(self.runs, side)

    def make(self, move: Move) -> None:
        self.runs.make(move)
        self.moves.append(move)
        self.length += 1

    def learn(self, fact: Term) -> bool:
        """Does the fact hold? If so, it is known from now on."""
        if not self.runs.known.holds(fact):
            return False
        self.make(Learn(fact))
        return True

    def branch(self, runs: Runs, moves: list[Move]) -> ProductPath:
        twin = object.__new__(ProductPath)
        twin.__dict__ = self.__dict__.copy()
        twin.runs, twin.moves, twin.visits = runs, moves, self.visits.copy()
        twin.spins, twin.is_entering = self.spins[:], self.is_entering[:]
        return twin

    def trial(self) -> ProductPath:
        """A copy, to see what would happen."""
        return self.branch(self.runs.copy(), [])

    def split(self, test: Term) -> list[ProductPath]:
        """The case in which the test holds, and the other."""
        move = Split(test, [], [])
        self.moves.append(move)
        self.splits += 1
        tests = (test, self.runs.terms.negation(test))
        return [self.branch(self.runs.case(t), moves) for t, moves in zip(tests, move[1:])]
