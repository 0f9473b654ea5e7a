"""Two runs side by side, and the moves that take them on.

Whatever either has printed so far, the other has too. Each may have trapped since, as its guards
tell. A guard that both have becomes a fact, for if it fails they end alike.

For example, the source evaluates `x := a / b` before a loop's test, and the result does so after
it. In between, only the source has the guard `b != 0`. That is allowed for as long as neither
prints or ends. Before they do, each must have trapped exactly if the other has.

A move is sound because it only does what the instructions do. `Advance` and `Enter` take one side
on, `Together` takes both over a print, a read or a call with equal operands, and `Learn` adds a
fact only if it follows from those that are known.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from passes.ir.c_output import Ending
from passes.ir.functions import Function
from passes.ir.instructions import (
    Branch,
    Call,
    Carry,
    Exit,
    HasInput,
    Instr,
    Jump,
    Print,
    Read,
    Return,
    Terminator,
)
from toyc.kernel.equivalence import call_effects as calls
from toyc.kernel.equivalence.certificate import (
    RESULT,
    SIDES,
    SOURCE,
    Advance,
    Enter,
    Learn,
    Move,
    PassOver,
    Place,
    Side,
    Slot,
    Together,
    Unproved,
)
from toyc.kernel.equivalence.claim import STREAM, Claim
from toyc.kernel.equivalence.frame import pass_over
from toyc.kernel.equivalence.knowledge import Knowledge
from toyc.kernel.equivalence.machine import Machine, constant, first_value, slot_of, sort_of
from toyc.kernel.equivalence.terms import ADDRESS, BOOL, INT, TOKEN, Term

#: After tail calls, a function returns p₀ + p₁·v for the last callee's v; or p₁ if v, else p₀.
PENDING = (("pending", 0), ("pending", 1))
LONGEST_TAIL = 40


class Runs:
    def __init__(
        self, claim: Claim, regions: Mapping[str, str], sides: Sequence[Side], known: Knowledge
    ) -> None:
        self.claim, self.regions, self.terms = claim, regions, claim.terms
        self.sides, self.known = [side.copy() for side in sides], known
        #: Has each side passed an instruction since the last cut?
        self.advanced = [False, False]
        #: Has a symbol been given a new meaning since then?
        self.has_new_unknowns = False
        #: Anything goes once the source reads an unassigned variable, so we may assume that it was
        #: assigned. But not if the source had trapped before: then it never came to that read. So
        #: each such assumption waits here, with the guards that must first be known to hold.
        self._excuses: tuple[tuple[tuple[Term, ...], Term], ...] = ()

    def copy(self) -> Runs:
        twin = object.__new__(Runs)
        twin.__dict__ = self.__dict__.copy()
        twin.sides = [side.copy() for side in self.sides]
        twin.known = self.known.copy()
        twin.advanced = self.advanced[:]
        return twin

    def function(self, index: int) -> Function:
        return self.claim.modules[index].functions[self.sides[index].stack[-1].function]

    def instruction(self, index: int, depth: int = -1) -> Instr:
        place = self.sides[index].stack[depth]
        block = self.claim.modules[index].functions[place.function].blocks[place.block]
        return block.body[place.position] if place.position < len(block.body) else block.terminator

    def operands(self, index: int) -> list[Term]:
        if not self.sides[index].stack[-1].is_ready:
            raise self.failure("the operands have not been evaluated")
        instr, read = self.instruction(index), self.machine(index).read
        count = len(instr.reads if isinstance(instr, Exit) else instr.operands)
        return [read(("operand", position)) for position in range(count)]

    def machine(self, index: int) -> Machine:
        return Machine(self.sides[index], self.known, self.claim.dialect, self.regions)

    def failure(self, reason: str) -> Unproved:
        origins = [self.instruction(index).origin for index in SIDES]
        origin = next((origin for origin in origins if origin.line), origins[SOURCE])
        return Unproved(reason, origin, self.function(SOURCE).name)

    def make(self, move: Move) -> None:
        """Any move that leads to one case."""
        if isinstance(move, Advance):
            is_ready = self.sides[move.side].stack[-1].is_ready
            (self._pass if is_ready else self._run)(move.side)
        elif isinstance(move, Enter):
            self._enter(move.side, move.is_tail)
        elif isinstance(move, Together):
            self._together()
        elif isinstance(move, PassOver) and not self._excuses:
            pass_over(move, self.sides, self.known, self.claim, self.regions)
            self.advanced, self.has_new_unknowns = [True, True], True
        elif isinstance(move, Learn) and move.fact.sort == BOOL and self.known.holds(move.fact):
            self.known.assume(move.fact)
        else:
            raise self.failure("a fact does not follow")
        self.settle()

    def case(self, test: Term) -> Runs:
        twin = self.copy()
        twin.known.assume(test)
        twin.settle()
        return twin

    # Traps and unassigned variables

    def settle(self) -> None:
        source, result = self.sides
        if self.claim.conditions.excepts_traps:
            # If the source has trapped, anything goes. So only the other case needs a proof.
            for guard in source.guards:
                self.known.assume(guard)
            source.guards = ()
        while (source.guards or result.guards or self._excuses) and not self.known.is_infeasible:
            for side in self.sides:
                both = self.terms.all(map(self.known.simplified, side.guards))
                side.guards = both.args if both.op == "and" else (both,)
                side.guards = () if both is self.terms.true else side.guards
            facts = [guard for guard in source.guards if guard in result.guards]
            due = [
                e
                for e in self._excuses
                if self.known.simplified(self.terms.all(e[0])) is self.terms.true
            ]
            self._excuses = tuple([excuse for excuse in self._excuses if excuse not in due])
            if not (facts or due):
                return
            for fact in facts + [test for _, test in due]:
                self.known.assume(fact)

    def trap_alike(self) -> None:
        """Require that either has trapped if the other has. Then go on as if neither had."""
        for index, other in (SIDES, SIDES[::-1]):
            if guards := self.sides[index].guards:
                known = self.known.given(self.sides[other].guards)
                if not all(map(known.holds, guards)):
                    raise self.failure(
                        "could not show that one program traps whenever the other does"
                    )
        for side in self.sides:
            for guard in side.guards:
                self.known.assume(guard)
            side.guards = ()
        self.settle()

    def _require_assigned(self, index: int, instr: Instr) -> None:
        """If the source reads an unassigned variable, anything goes. The result must not."""
        side = self.sides[index]
        for var in instr.reads:
            if test := side.assigned.get(slot_of(var, len(side.stack) - 1)):
                self.settle()
                if index == SOURCE and self.claim.conditions.excepts_ill_formed:
                    self._excuses += ((side.guards, test),)
                elif not self.known.given(side.guards).holds(test):
                    reason = f"could not show that {var} has been assigned"
                    raise Unproved(reason, instr.origin, self.function(index).name)

    # One side

    def _run(self, index: int) -> None:
        side = self.sides[index]
        function = self.function(index)
        machine = self.machine(index)
        place = side.stack[-1]
        block = function.blocks[place.block]
        position, cost = place.position, 0
        while True:
            instr = block.body[position] if position < len(block.body) else block.terminator
            if side.assigned and not (isinstance(instr, Carry) and instr.is_lenient):
                self._require_assigned(index, instr)
            expressions = instr.reads if isinstance(instr, Exit) else instr.operands
            operands = [machine.value(expr) for expr in expressions]
            stops = isinstance(instr, Terminator | Print | Read | Call)
            if not stops:
                machine.perform(instr, operands)
            if isinstance(instr, Read) and operands:
                machine.guards.append(self.terms.at_most(*operands))
            if isinstance(instr, Return) and function.return_type and not operands:
                machine.guards.append(self.terms.false)
            if machine.guards:
                side.guards += tuple([g for g in machine.guards if g is not self.terms.true])
                machine.guards.clear()
            cost += 1 + sum([expr.size for expr in expressions])
            if stops:
                break
            position += 1
        if isinstance(instr, Return) and len(side.stack) == 1 and len(operands) == 1:
            operands[0] = self._with_pending(machine, operands[0])
        side.values.update({("operand", n): operand for n, operand in enumerate(operands)})
        side.stack = (*side.stack[:-1], Place(place.function, place.block, position, True))
        self.claim.spend(cost)

    def _with_pending(self, machine: Machine, value: Term) -> Term:
        if value.sort not in (INT, BOOL):
            return value
        terms, (first, second) = self.terms, map(machine.read, PENDING)
        if value.sort == INT:
            return terms.add(first, terms.multiply(second, value))
        return terms.any([terms.all([value, second]), terms.all([terms.negation(value), first])])

    def _pass(self, index: int) -> None:
        side = self.sides[index]
        instr = self.instruction(index)
        operands = self.operands(index)
        if isinstance(instr, Jump | Branch):
            way = self.known.simplified(operands[0]) if operands else self.terms.true
            if way.op != "constant":
                raise self.failure("a test is not decided")
            target = instr.targets[0 if way.data else 1]
            side.stack = (*side.stack[:-1], Place(side.stack[-1].function, target))
            self.advanced[index] = True
        elif isinstance(instr, Return) and len(side.stack) > 1:
            side.stack = side.stack[:-1]
            self._go_on(index, [self.terms.bundle(*operands)] if operands[1:] else operands)
        elif isinstance(instr, Call):
            if not self.is_unseen(index):
                raise self.failure(f"the call of {instr.callee} has no partner")
            call = self._call(index)
            self._go_on(index, self.claim.perform_call(index, instr, call, self.machine(index)))
        else:
            raise self.failure("one side cannot pass this alone")

    def _go_on(self, index: int, results: Sequence[Term]) -> None:
        """Past a print, or past a call that gave these results."""
        side, instr = self.sides[index], self.instruction(index)
        if instr.dest:
            # A callee that gave nothing has trapped, and then any value will do.
            nothing = first_value(self.terms, instr.dest)
            self.machine(index).write(instr.dest, results[0] if results else nothing)
        place = side.stack[-1]
        side.stack = (*side.stack[:-1], Place(place.function, place.block, place.position + 1))
        self.advanced[index] = True

    def _call(self, index: int) -> Term:
        instr = self.instruction(index)
        assert isinstance(instr, Call)
        return self.claim.call(index, instr, self.operands(index), self.machine(index))

    def is_unseen(self, index: int) -> bool:
        """Is the call here sure to print nothing, and to return or trap?"""
        call = self._call(index)
        effects = self.claim.effects.of(call.data[0])
        has_returned = self.known.truths.get(self.terms.node("returned", (call,), BOOL), False)
        return calls.SEEN not in effects and (calls.ENDLESS not in effects or has_returned)

    def _enter(self, index: int, is_tail: bool) -> None:
        side = self.sides[index]
        instr = self.instruction(index)
        arguments = self.operands(index)
        if not isinstance(instr, Call):
            raise self.failure("there is no call to enter")
        callee = self.claim.modules[index].functions[instr.callee]
        if callee.open_name:
            raise self.failure(f"nothing is known of the function {callee.open_name}")
        if is_tail:
            side.values |= self._after_tail_call(index, callee)
            side.stack = ()
        self.claim.open_frame(side, callee, arguments)
        self.advanced[index] = True

    def _after_tail_call(self, index: int, callee: Function) -> dict[object, Term]:
        """The rest of the caller must only compute a function of the result that PENDING can
        hold.
        """
        terms, rest, returns = self.terms, self.copy(), callee.return_type
        side, refusal = rest.sides[index], self.failure("this is no tail call")
        if len(side.stack) > 1 or returns is not self.function(index).return_type:
            raise refusal
        # Without the heap, and with no guards to match, any effect shows.
        side.values = {slot: v for slot, v in side.values.items() if not self.claim.is_heap(slot)}
        rest.sides[SOURCE].guards = rest.sides[RESULT].guards = rest._excuses = ()
        result = self.claim.unknown(returns, self.regions)
        rest._go_on(index, [result])
        for _ in range(LONGEST_TAIL):
            rest._run(index)
            if not isinstance(rest.instruction(index), Jump | Branch):
                break
            rest._pass(index)
        if side.guards or not isinstance(rest.instruction(index), Return):
            raise refusal
        value = rest.operands(index)[0] if returns else result
        if returns and returns.fields:
            own = [terms.field(result, n, sort_of(type)) for n, type in enumerate(returns.fields)]
            value = result if rest.operands(index) == own else value
        if not returns or sort_of(returns) not in (INT, BOOL):
            if value is not result:
                raise refusal
            return {}
        samples = (terms.zero, terms.one) if result.sort == INT else (terms.false, terms.true)
        first, second = (terms.substitution({result: sample})(value) for sample in samples)
        second = terms.add(second, first, -1) if result.sort == INT else second
        side.values.update(zip(PENDING, (first, second)))
        if result.sort == INT and self._with_pending(rest.machine(index), result) is not value:
            raise refusal
        return {slot: side.values[slot] for slot in PENDING}

    # Both sides

    def _together(self) -> None:
        self.trap_alike()
        if self.known.is_infeasible:
            return
        a, b = instrs = [self.instruction(index) for index in SIDES]
        if isinstance(a, Print) and isinstance(b, Print):
            shapes = [[e.type.is_address or e.type for e in instr.operands] for instr in instrs]
            ours, theirs = ([v for v in self.operands(i) if v.sort != ADDRESS] for i in SIDES)
            is_alike = shapes[SOURCE] == shapes[RESULT] and _shown(a) == _shown(b)
            if not (is_alike and self.all_equal(ours, theirs)):
                raise self.failure("could not show that both print the same")
            for index in SIDES:
                self._go_on(index, [])
        elif isinstance(a, Read) and isinstance(b, Read):
            if a.name and b.name and a.name != b.name:
                raise self.failure(f"one program tests {a.name} where the other tests {b.name}")
            if isinstance(a, HasInput) != isinstance(b, HasInput):
                raise self.failure("could not show that both read the same")
            self._read_together(takes_a_number=not isinstance(a, HasInput))
        elif isinstance(a, Call) and isinstance(b, Call):
            call, other = self._call(SOURCE), self._call(RESULT)
            if call.data != other.data or not self.all_equal(call.args, other.args):
                raise self.failure(f"could not show that both call {a.callee} alike")
            self.known.assume(self.terms.node("returned", (call,), BOOL))
            for index, instr in enumerate((a, b)):
                self._go_on(index, self.claim.perform_call(index, instr, call, self.machine(index)))
        else:
            raise self.failure(
                "could not show that both programs next print, read or call the same"
            )

    def _read_together(self, takes_a_number: bool) -> None:
        terms, bounds = self.terms, self.operands(SOURCE)
        if not self.all_equal(bounds, self.operands(RESULT)):
            raise self.failure("could not show that both read the same")
        # Every read is made together, so both have the same stream left.
        stream = self.machine(SOURCE).read(STREAM)
        if not takes_a_number:
            for index in SIDES:
                self._go_on(index, [terms.number(terms.node("has input", (stream,), BOOL))])
            return
        number = terms.node("read", (stream, *bounds), INT)
        if bounds:
            self.known.assume(terms.at_most(bounds[0], number))
            self.known.assume(terms.at_most(number, bounds[1]))
        for index in SIDES:
            self.sides[index].values[STREAM] = terms.node("rest", (stream,), TOKEN)
            self._go_on(index, [number])

    def all_equal(self, ours: Sequence[Term], theirs: Sequence[Term]) -> bool:
        return len(ours) == len(theirs) and all(map(self.known.are_equal, ours, theirs))

    def end_alike(self, name: str) -> None:
        """Require that both runs of the function `name` end here with one outcome."""
        if not self.known.is_infeasible:
            self.trap_alike()
        if self.known.is_infeasible:
            return None
        ends = [self.instruction(index) for index in SIDES]
        is_last = [len(side.stack) == 1 for side in self.sides]
        if not all(is_last) or {type(end) for end in ends} not in ({Exit}, {Return}):
            raise self.failure("could not show that the two programs finish together")
        ours, theirs = self.operands(SOURCE), self.operands(RESULT)
        if isinstance(ends[SOURCE], Exit):
            results = [dict(zip(end.reads, values)) for end, values in zip(ends, (ours, theirs))]
            for var in results[SOURCE] | results[RESULT]:
                # What is no result of one program still has the value that it came with.
                if not self.known.are_equal(
                    *[r.get(var) or self.claim.input(var) for r in results]
                ):
                    raise self.failure(f"could not show that {var} ends the same")
            return self._require_equal(self.claim.resulting(self.sides))
        contract = self.claim.contracts[name]
        if not self.claim.modules[RESULT].functions[name].return_type:
            theirs = [constant(self.terms, contract.returns)] if contract.returns else []
            ours = ours if contract.returns else []
        if not self.all_equal(ours, theirs):
            raise self.failure("could not show that both return the same")
        return self._require_equal(
            self.claim.outliving(self.sides, self.operands(SOURCE), self.regions)
        )

    def _require_equal(self, parts_of_the_heap: Iterable[Slot]) -> None:
        for slot in parts_of_the_heap:
            if not self.known.are_equal(*[self.machine(index).read(slot) for index in SIDES]):
                raise self.failure("could not show that both leave the heap the same")


def _shown(instr: Print) -> object:
    """What a print shows besides its operands. All ways in which C gives up are one outcome.

    Where it ends the run, both sides are led on all the same. That proves more than is needed.
    """
    if isinstance(instr.format, Ending):
        return "ending", instr.format.result
    return instr.format
