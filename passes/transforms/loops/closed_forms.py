"""Final-value replacement: a counted loop without effects becomes its closed form.

If the loop runs N times, and each variable that outlives it is a recurrence of degree 3 at most,
then that variable ends as  a + b·N + c·C(N,2) + d·C(N,3)  for invariants a, b, c and d. A loop that
leaves nothing behind just goes. Either needs proof that the loop ends: `i <= n` never fails for the
largest n, so for such inputs the loop is kept.

Where the result is meant to be read, a level takes only a closed form of a line or two.
"""

from __future__ import annotations

from functools import partial, reduce
from math import factorial, gcd
from typing import NamedTuple

from passes.analyses.book.variants.liveness import Liveness, maybe_uninitialised
from passes.analyses.loops.induction import Induction, inductions
from passes.analyses.loops.loop_view import LoopView
from passes.analyses.loops.scalar_evolution import NoRecurrence, ScalarEvolution, at, one_earlier
from passes.analyses.values.polynomials import Polynomial
from passes.ir import operators as op
from passes.ir.editing import assign_together, redirect
from passes.ir.expressions import ONE, ZERO, Const, Expr, Op, Var, operations, rewrite
from passes.ir.functions import Block, Function
from passes.ir.instructions import Assign, Branch, Instr, Jump, Origin, commented
from passes.ir.printer import expression_text
from passes.ir.types import INT, MAX_INT, MIN_INT
from passes.transforms.framework import REGION, ROTATED, Context, transform
from passes.transforms.witness import Witness

#: A loop whose plan clashes with another's waits for fresh facts, this many times at most.
MAX_ROUNDS = 4
LARGEST_STEP = 2**16
#: What a reader can follow: so many lines, each with at most so many operators.
READABLE_LINES, READABLE_SIZE = 2, 10


class _Trips(NamedTuple):
    number: Polynomial
    #: When the number may be wrong, or the loop may not end.
    unless: list[Expr]
    #: When it may be 2⁶³ or more, or is known only modulo 2⁶⁴.
    large_if: list[Expr] | None


class _Plan(NamedTuple):
    loop: LoopView
    kept_if: list[Expr]
    finals: dict[Var, Expr]
    #: What the closed form reads. That may be a variable that was dead until now.
    reads: set[Var]
    #: What the loop wrote, and its closed form does not.
    drops: set[Var]
    may_wrap: bool
    #: As on paper, each final value that takes a division.
    formulas: list[str]
    trips: Expr


@transform("induction", REGION, needs=[ROTATED], witness=Witness.CLOSED_FORMS)
def replace_by_closed_forms(function: Function, context: Context) -> None:
    """Replace a counted loop without effects by what it computes."""
    context.decline(None, "no loop can be entered in one way and repeated in one way")
    for _ in range(MAX_ROUNDS):
        plans = _plans(context)
        chosen = _independent(plans)
        for plan in chosen:
            text, fact = "replaced the loop by its result", "it is counted and has no effect"
            with context.rewriting(plan.loop.test, text, fact):
                _carry_out(plan, function, context)
            if plan.may_wrap:
                fact = "a counter that starts past its bound reaches it only by wrapping"
                context.note(plan.loop.test, "took the loop to end on every input", fact)
        if chosen:
            context.remove_unreachable()
        if len(chosen) == len(plans):
            return
        context.invalidate()


def _plans(context: Context) -> list[_Plan]:
    """The last loop first, since one loop's exit may be the next one's entry."""
    plans = []
    for loop in inductions(context, lambda loop: _is_plain(loop, context)):
        try:
            chains = ScalarEvolution(loop)
            trips = _trips(loop, chains)
            finals, kept_if, formulas = _final_values(loop, chains, trips, context)
        except NoRecurrence:
            context.decline(loop.test, "the loop is not counted, or its results are no polynomials")
            continue
        if kept_if and context.copies_made("induction", loop.test):
            context.decline(loop.test, "the loop is one that was kept beside its closed form")
            continue
        if context.function.dialect.structured and not context.is_asked_for:
            # With a step of 1, all that is left of the kept loop is `while true do skip`.
            counter = loop.counter()
            steps_over = kept_if == trips.unless and counter and abs(counter.step) > 1
            if (kept_if and not steps_over) or not _is_readable(finals, trips.number.expression()):
                continue
        reads = {var for e in [*finals.values(), *kept_if] for var in e.variables}
        context.decline(loop.test, "its result would read a variable that may have no value")
        if reads.isdisjoint(context.get(maybe_uninitialised)):
            drops = {var for var in loop.present.values() if var not in finals}
            counter = loop.counter()
            may_wrap = bool(counter and counter.compare is op.NE and loop.constant_trips() is None)
            plans.append(
                _Plan(
                    loop,
                    kept_if,
                    finals,
                    reads,
                    drops,
                    may_wrap,
                    formulas,
                    trips.number.expression(),
                )
            )
    return plans


def _is_readable(finals: dict[Var, Expr], trips: Expr) -> bool:
    """Halving the number of trips takes a line of its own, and a mere copy hardly counts."""
    formulas = [value for value in finals.values() if isinstance(value, Op)]
    halves = any(_pairs(trips) in operations(value) for value in formulas)
    is_short = all(value.size <= READABLE_SIZE for value in formulas)
    return is_short and len(formulas) + halves <= READABLE_LINES


def _independent(plans: list[_Plan]) -> list[_Plan]:
    """All were made from the same facts, so none may read what another drops."""
    chosen: list[_Plan] = []
    read: set[Var] = set()
    dropped: set[Var] = set()
    for plan in plans:
        if read.isdisjoint(plan.drops) and dropped.isdisjoint(plan.reads):
            chosen.append(plan)
            read |= plan.reads
            dropped |= plan.drops
    return chosen


def _carry_out(plan: _Plan, function: Function, context: Context) -> None:
    loop, latch = plan.loop, plan.loop.test
    body = _in_steps(plan, context)
    start = function.add(Block(context.names.block("closed"), body, Jump(loop.exit)))
    if plan.kept_if:
        context.count_copy("induction", latch)
        guard = Branch(
            reduce(partial(Op, op.OR), plan.kept_if), loop.header, start.name, _why_kept(plan)
        )
        start = function.add(Block(context.names.block("endless"), [], guard))
    redirect(function.blocks[loop.loop.entries[0]], loop.header, start.name)


def _in_steps(plan: _Plan, context: Context) -> list[Instr]:
    """For a reader, the parts of a cubic get names."""
    n, finals, origin = plan.trips, plan.finals, _what_it_stands_for(plan)
    parts = {
        "sixths": _sixths(n)[0],
        "rest": _sixths(n)[1],
        "pairs": _pairs(n),
        "triples": _triples(n),
    }
    is_cubic = any(parts["triples"] in operations(value) for value in finals.values())
    steps: list[Instr] = []
    names: dict[Expr, Expr] = {}

    def named(expr: Expr) -> Expr:
        for part, name in names.items():
            expr = rewrite(expr, partial(_swapped, part, name))
        return expr

    if is_cubic and context.function.dialect.structured:
        for name, part in parts.items():
            var = context.names.variable(name, INT)
            steps.append(Assign(var, named(part), Origin(*origin) if steps else origin))
            names[steps[-1].operands[0]] = var
    finals = {var: named(value) for var, value in finals.items()}
    return steps + assign_together(context.names, finals, Origin(*origin) if steps else origin)


def _swapped(old: Expr, new: Expr, node: Expr) -> Expr:
    return new if node is old else node


def _what_it_stands_for(plan: _Plan) -> Origin:
    origin = plan.loop.test.origin
    lines = [f"The loop of line {origin.line} in closed form{':' if plan.formulas else '.'}"]
    if plan.formulas:
        lines += [*plan.formulas, "It divides first, so that nothing is lost when a product wraps."]
    if any(formula.endswith(("/ 3", "/ 6")) for formula in plan.formulas):
        lines.append("Of N = 6 * sixths + rest iterations, there are N(N-1)(N-2)/6 triples.")
    return commented(origin, "\n".join(lines))


def _why_kept(plan: _Plan) -> Origin:
    origin, loop = plan.loop.test.origin, f"the loop of line {plan.loop.test.origin.line}"
    match plan.kept_if:
        case [Op(op.EQ)]:
            return commented(origin, f"No integer lies beyond this bound, so {loop} never ends.")
    return commented(origin, f"The count may wrap for such a bound, so {loop} is kept for it.")


def _is_plain(loop: LoopView, context: Context) -> bool:
    """Has it no inner cycle, no effect, and one exit, at its latch?"""
    if context.flow.cycle_heads.intersection(loop.loop.blocks) != {loop.header}:
        context.decline(loop.test, "the loop has another in it")
        return False
    if effect := next(filter(context.effects, loop.instructions), None):
        context.decline(effect, "`{0}` in the loop has an effect, or may trap", effect)
    elif not loop.exits_only_at_its_latch:
        context.decline(loop.test, "the loop is not left just by a test at its end")
    return not effect and loop.exits_only_at_its_latch


def _trips(loop: Induction, chains: ScalarEvolution) -> _Trips:
    if (constant := loop.constant_trips()) is not None:
        return _Trips(Polynomial.of(constant), [], [] if constant <= MAX_INT else None)
    counter = loop.counter()
    if counter is None or abs(counter.step) > LARGEST_STEP:
        raise NoRecurrence
    step = abs(counter.step)
    sign = 1 if counter.step > 0 else -1
    start = chains.invariant(counter.first) - Polynomial.of(counter.step)
    bound = chains.invariant(counter.bound)
    distance = (bound - start).times(sign)
    if counter.compare is op.NE and step == 1:
        return _Trips(distance, [], None)
    if not loop.is_guarded(counter):
        raise NoRecurrence
    is_inclusive = "=" in counter.compare.holds_for
    # The counter must not wrap as it steps over the bound.
    furthest = (MAX_INT if sign > 0 else MIN_INT) - sign * (step - 1 + is_inclusive)
    unless: list[Expr] = []
    is_structured = loop.numbers.facts.function.dialect.structured
    if bound.constant is not None and sign * bound.constant > sign * furthest:
        raise NoRecurrence
    if bound.constant is None and step + is_inclusive > 1 and not is_structured:
        # Bril has no constant for the exact limit, and no run gets that far.
        unless.append(Op(op.GT if sign > 0 else op.LT, bound.expression(), Const(sign * 2**62)))
    elif bound.constant is None and step - 1 + is_inclusive == 1:
        unless.append(Op(op.EQ, bound.expression(), Const(furthest + sign)))
    elif bound.constant is None and step > 1:
        unless.append(Op(op.GT if sign > 0 else op.LT, bound.expression(), Const(furthest)))
    span = distance + Polynomial.of(int(is_inclusive))
    low = (start if sign > 0 else bound).constant
    is_small = low is not None and (low >= is_inclusive or (low == 0 and sign > 0))
    large_if: list[Expr] = [] if is_small else [Op(op.LE, span.expression(), ZERO)]
    if step == 1:
        return _Trips(span, unless, large_if)
    steps = Op(op.DIV, (span - Polynomial.of(1)).expression(), Const(step))
    return _Trips(Polynomial.of(steps) + Polynomial.of(1), unless, large_if)


def _final_values(
    loop: Induction, chains: ScalarEvolution, trips: _Trips, context: Context
) -> tuple[dict[Var, Expr], list[Expr], list[str]]:
    """And the tests under which the loop must run after all, and the formulas for a reader."""
    (way_out,) = loop.loop.exits
    if (state := loop.numbers.on_edge.get(way_out)) is None:
        raise NoRecurrence
    finals: dict[Var, Expr] = {}
    needs_few, formulas = False, []
    for var in loop.present.values():
        if not context.get(Liveness).is_live_into(way_out[1], var):
            continue
        if (last := state.variables.get(var)) is None:
            raise NoRecurrence
        chain = chains.of(last)
        if var.type is not INT and chain[1:]:
            raise NoRecurrence
        if trips.number.constant is not None and trips.large_if is not None:
            # A count of 2⁶³ or more has wrapped to a negative number.
            finals[var] = at(chain, (trips.number.constant - 1) % 2**64).expression()
            continue
        # The last iteration is number N-1.
        total, halves = _in_terms_of(one_earlier(chain), trips.number)
        needs_few |= halves or (len(chain) > 1 and _divides(trips.number))
        finals[var] = total.expression()
        if chain[2:] and (formula := _on_paper(one_earlier(chain), trips.number)):
            formulas.append(f"  {var} = {formula}")
    if needs_few and trips.large_if is None:
        raise NoRecurrence
    return finals, trips.unless + (trips.large_if or [] if needs_few else []), formulas


def _divides(number: Polynomial) -> bool:
    return any(isinstance(atom, Op) for monomial in number.terms for atom in monomial)


def _in_terms_of(chain: list[Polynomial], n: Polynomial) -> tuple[Polynomial, bool]:
    """The chain's value at n, and whether that took a division, which needs an unwrapped n."""
    a, b, c, d = (*chain, *[Polynomial()] * (4 - len(chain)))
    if any(k % 3 for k in d.terms.values()):
        pairs, triples = (Polynomial.of(count(n.expression())) for count in (_pairs, _triples))
        return a + b * n + c * pairs + d * triples, True
    # C(n,3) = C(n,2)·(n-2)/3
    times_pairs = c + d.divided(3) * (n - Polynomial.of(2))
    if not any(k % 2 for k in times_pairs.terms.values()):
        return a + b * n + times_pairs.divided(2) * n * (n - Polynomial.of(1)), False
    return a + b * n + times_pairs * Polynomial.of(_pairs(n.expression())), True


def _on_paper(chain: list[Polynomial], n: Polynomial) -> str | None:
    """The chain's value at n over a common denominator, if it needs one."""
    sixfold = Polynomial()
    falling = Polynomial.of(1)
    for k, coefficient in enumerate(chain):
        sixfold += (coefficient * falling).times(6 // factorial(k))
        falling *= n - Polynomial.of(k)
    common = gcd(6, *sixfold.terms.values())
    above = sixfold.divided(common).expression()
    quotient = Op(op.DIV, above, Const(6 // common))
    return None if common == 6 else expression_text(quotient, spaced=True)


def _pairs(n: Expr) -> Expr:
    """n(n-1)/2 for n ≥ 0. It halves first, so that wrapping loses nothing."""
    half = Op(op.DIV, n, Const(2))
    return Op(op.MUL, half, Op(op.SUB, Op(op.MUL, Op(op.SUB, n, half), Const(2)), ONE))


def _sixths(n: Expr) -> tuple[Expr, Expr]:
    quotient = Op(op.DIV, n, Const(6))
    return quotient, Op(op.SUB, n, Op(op.MUL, Const(6), quotient))


def _triples(n: Expr) -> Expr:
    """f(n)/6 for f(n) = n(n-1)(n-2) and n ≥ 0. With n = 6q + r, f(n) - f(r) is a multiple of 6q."""
    sixths, rest = _sixths(n)
    x, r, one = Polynomial.of(n), Polynomial.of(rest), Polynomial.of(1)
    factor = x * x + x * r + r * r - (x + r).times(3) + one.times(2)
    small = Op(op.MUL, Op(op.MUL, rest, Op(op.SUB, rest, ONE)), Op(op.SUB, rest, Const(2)))
    return Op(op.ADD, Op(op.MUL, sixths, factor.expression()), Op(op.DIV, small, Const(6)))
