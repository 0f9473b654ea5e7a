"""Strength reduction, and the induction variables that it makes needless.

- A value a + b·k that takes several operations in iteration k gets a variable that grows by b.
- Of two variables with one start and one increment, the second is read from the first.
- A variable that only counts along, and is read after the loop, is computed there from the counter.
"""

from __future__ import annotations

from contextlib import suppress

from passes.analyses.book.variants.liveness import Liveness, maybe_uninitialised
from passes.analyses.loops.induction import Induction, inductions, is_innermost
from passes.analyses.loops.scalar_evolution import NoRecurrence, ScalarEvolution
from passes.analyses.values.polynomials import Polynomial
from passes.ir import operators as op
from passes.ir.editing import insert_on_edge
from passes.ir.expressions import Op, Var, operations
from passes.ir.functions import Function
from passes.ir.instructions import Assign, Instr
from passes.ir.types import INT
from passes.transforms.framework import FLAT, REGION, ROTATED, Context, transform
from passes.transforms.witness import Witness


@transform("strength", REGION, needs=[ROTATED, FLAT], witness=Witness.INDUCTION_VARIABLES)
def reduce_strength(function: Function, context: Context) -> None:
    """Compute by addition what grows steadily in a loop, and merge counters that move in step."""
    plans = [_Plan(loop, context) for loop in inductions(context, is_innermost)]
    # Later loops come first, so that code after one loop goes in front of that before the next.
    for plan in plans:
        plan.carry_out()
    context.decline(None, "no innermost loop can be entered in one way and repeated in one way")


def _is_a_product(instr: Instr) -> bool:
    """An addition is no cheaper than one product here, but it is in the books."""
    return any(node.operator is op.MUL for node in operations(instr.operands[0]))


class LoopUses:
    """Who writes and who reads each variable in a loop."""

    def __init__(self, induction: Induction, context: Context) -> None:
        self._loop, self._liveness = induction.loop, context.get(Liveness)
        self.writers: dict[Var, list[Instr]] = {}
        self.readers: dict[Var, list[Instr]] = {}
        for instr in induction.instructions:
            for var in instr.writes:
                self.writers.setdefault(var, []).append(instr)
            for var in instr.reads:
                self.readers.setdefault(var, []).append(instr)

    def outlives(self, var: Var) -> bool:
        return any(self._liveness.is_live_into(target, var) for _, target in self._loop.exits)

    def is_carried(self, var: Var) -> bool:
        return self._liveness.is_live_into(self._loop.header, var)

    def others_read(self, var: Var, *known: Instr) -> bool:
        """Apart from these instructions and its own updates."""
        return not {*known, *self.writers[var]}.issuperset(self.readers.get(var, ()))


class _Plan:
    def __init__(self, loop: Induction, context: Context) -> None:
        self._loop, self._context, self._uses = loop, context, LoopUses(loop, context)
        self._chains = ScalarEvolution(loop)
        self._before: list[Instr] = []
        #: It comes after `_before`, which may still read the variable that it overwrites.
        self._restart: list[Instr] = []
        self._first: list[Instr] = []
        self._last: list[Instr] = []
        self._after: list[Instr] = []
        self._replacements: dict[Instr, list[Instr]] = {}
        #: The start and the increment of each variable that grows steadily.
        self._basic: dict[Var, tuple[Polynomial, Polynomial]] = {}
        for value, var in loop.present.items():
            with suppress(NoRecurrence):
                if self._uses.is_carried(var) and len(chain := self._chains.of(value)) == 2:
                    self._basic[var] = chain[0], chain[1]
        if self._basic and not (self._merge_twins() or self._compute_afterwards()):
            self._reduce()

    def carry_out(self) -> None:
        names, loop = self._context.names, self._loop
        if not (self._replacements or self._first):
            self._context.decline(loop.test, "nothing in the loop grows steadily by two operations")
        if self._replacements:
            for block in loop.blocks:
                block.body = [
                    new for old in block.body for new in self._replacements.get(old, [old])
                ]
        loop.blocks[0].body[:0] = self._first
        loop.latch.body += self._last
        if setup := self._before + self._restart:
            loop.preheader(names).body += setup
        if self._after:
            insert_on_edge(loop.function, names, loop.latch.name, loop.exit, self._after)

    def _may_read(self, *values: Polynomial) -> bool:
        atoms = [atom for value in values for monomial in value.terms for atom in monomial]
        return self._context.get(maybe_uninitialised).isdisjoint(atoms)

    def _merge_twins(self) -> bool:
        seen: dict[object, Var] = {}
        for var in sorted(self._basic, key=lambda var: not self._is_tested(var)):
            key = tuple(frozenset(part.terms.items()) for part in self._basic[var])
            if (twin := seen.setdefault(key, var)) is not var:
                update = self._uses.writers[var][0]
                self._first.append(Assign(var, twin, update.origin))
                text, fact = "read {0} from {1}", "they move in step"
                self._context.remark(update, text, fact, var, twin, new=self._first[-1:])
        return bool(self._first)

    def _is_tested(self, var: Var) -> bool:
        test = self._loop.test
        writers = [instr for read in test.reads for instr in self._uses.writers.get(read, ())]
        return any(var in instr.reads for instr in (test, *writers))

    def _compute_afterwards(self) -> bool:
        uses = self._uses
        counters = [
            v for v, (_, step) in self._basic.items() if step.constant in (1, -1) and v.type is INT
        ]
        counter = next((var for var in counters if uses.others_read(var)), None)
        if not counter or not self._loop.exits_only_at_its_latch:
            return False
        for var, (start, step) in self._basic.items():
            if var.type is not INT or uses.others_read(var) or not uses.outlives(var):
                continue
            if step.constant is None or any(map(self._context.effects, uses.writers[var])):
                continue
            factor = step * self._basic[counter][1]
            offset = start - factor * self._basic[counter][0]
            if self._may_read(offset):
                update = uses.writers[var][0]
                final = Polynomial.of(var) + factor * Polynomial.of(counter)
                self._before.append(Assign(var, offset.expression(), update.origin))
                self._after.append(Assign(var, final.expression(), update.origin))
                self._replacements |= {instr: [] for instr in uses.writers[var]}
                text, fact = "computed {0} after the loop", "it follows {1}"
                old, new = uses.writers[var], [self._before[-1], self._after[-1]]
                self._context.remark(update, text, fact, var, counter, old=old, new=new)
                break  # Its new value must not get into another's offset.
        return bool(self._after)

    def _reduce(self) -> None:
        loop, steady = self._loop, dict[Instr, list[Polynomial]]()
        for instr in (i for block in loop.blocks if loop.always_runs(block) for i in block.body):
            if (
                isinstance(instr, Assign)
                and not instr.value.can_trap
                and instr in loop.numbers.operands
            ):
                with suppress(NoRecurrence):
                    if len(chain := self._chains.of(loop.numbers.operands[instr][0])) == 2:
                        steady[instr] = chain
        absorbed: set[Instr] = set()
        for instr in reversed(steady):
            if instr not in absorbed and instr.dest not in self._basic:
                feeding = self._feeding(instr, steady)
                saved = sum(one.operands[0].size for one in feeding)
                start, step = steady[instr]
                setup = start.expression().size + step.expression().size
                is_textbook = self._context.is_asked_for and _is_a_product(instr)
                is_worthwhile = is_textbook or (saved >= 2 and setup <= saved + 1)
                if is_worthwhile and self._may_read(start, step):
                    absorbed.update(feeding)
                    self._give_a_variable(instr, start, step)

    def _feeding(self, root: Instr, steady: dict[Instr, list[Polynomial]]) -> list[Instr]:
        """`root`, and what is computed for it alone."""
        uses, found = self._uses, [root]
        for instr in found:
            for var in instr.reads:
                writer, *others = uses.writers.get(var, [root])
                is_spare = var in self._basic or not uses.is_carried(var)
                if writer in steady and writer not in found and not others and is_spare:
                    found += [] if uses.outlives(var) or uses.others_read(var, *found) else [writer]
        return found

    def _may_grow_in_place(self, instr: Instr, start: Polynomial, step: Polynomial) -> bool:
        """`k := k + b` reads best. It needs a k of its own, which starts one step early."""
        var, uses = instr.dest, self._uses
        assert var
        is_own = uses.writers[var] == [instr] and not uses.is_carried(var)
        always_runs = self._loop.exits_only_at_its_latch
        is_simpler = (start - step).expression().size < start.expression().size
        return is_own and always_runs and is_simpler and not self._restart

    def _give_a_variable(self, instr: Instr, start: Polynomial, step: Polynomial) -> None:
        assert instr.dest
        names, origin, increment = self._context.names, instr.origin, step.expression()
        in_place = self._may_grow_in_place(instr, start, step)
        var = instr.dest if in_place else names.variant_of(instr.dest)
        new: list[Instr] = [Assign(var, (start - step if in_place else start).expression(), origin)]
        if in_place:
            self._restart = new[:]
        else:
            self._before += new
        if step.constant is None:
            self._before.append(Assign(held := names.numbered_temporary(INT), increment, origin))
            new.append(self._before[-1])
            increment = held
        grow = Assign(var, Op(op.ADD if var.type is INT else op.PTRADD, var, increment), origin)
        self._replacements[instr] = [grow if in_place else Assign(instr.dest, var, origin)]
        self._last += [] if in_place else [grow]
        new += self._replacements[instr] if in_place else [*self._replacements[instr], grow]
        text, fact = "computed {0} by addition", "it grows by {1}"
        self._context.remark(instr, text, fact, instr.dest, step.expression(), old=[instr], new=new)
