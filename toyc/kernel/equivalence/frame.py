"""The frame rule: both sides pass over code that they share, and it is not evaluated.

If the same instructions start from the same values, they print, trap and loop alike, and write the
same values. So what they write becomes one unknown for both sides. All else stays as it was, and
what was known of it still holds.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from passes.ir.expressions import Var
from passes.ir.functions import Block
from passes.ir.instructions import Call, Carry, Free, Instr, Read, Store, Undefine
from toyc.kernel.equivalence.certificate import PassOver, Place, Side, Slot, Unproved
from toyc.kernel.equivalence.claim import Claim
from toyc.kernel.equivalence.knowledge import Knowledge
from toyc.kernel.equivalence.terms import Term


def pass_over(
    move: PassOver,
    sides: Sequence[Side],
    known: Knowledge,
    claim: Claim,
    regions: Mapping[str, str],
) -> None:
    """Lead both sides to the move's exit. If that is refused, they stay as they are."""
    source, result = sides
    start = source.stack[0]
    _require(source.stack == result.stack == (Place(start.function, start.block),))
    _require(start.block in move.blocks and not (source.guards or result.guards))
    blocks = _shared_blocks(move, start.function, claim)
    instrs = [instr for block in blocks.values() for instr in block]
    claim.spend(len(instrs) // 4)

    def agree(slot: Slot) -> bool:
        has_value = all(slot in side.values and slot not in side.assigned for side in sides)
        return has_value and known.are_equal(source.values[slot], result.values[slot])

    written = {instr.dest: None for instr in instrs if instr.dest}
    read = {var for instr in instrs for var in instr.reads}
    differing = {var for var in read.union(written) if not agree(var)}
    still_differing = _differing_at_the_exit(blocks, start.block, move.exit, differing)

    name = ("after", start.block)
    unknowns: dict[Slot, Term] = {
        var: claim.unknown(var.type, regions, (name, var))
        for var in written
        if var not in still_differing
    }
    own: list[dict[Slot, Term]] = [
        {
            var: claim.unknown(var.type, regions, (name, var, index))
            for var in written
            if var in still_differing and var in side.values and var not in side.assigned
        }
        for index, side in enumerate(sides)
    ]
    if any(map(_uses_the_heap, instrs)):
        heap = claim.unknown_heap(regions, name)
        _require(all(map(agree, heap)))
        unknowns |= heap if any(map(_changes_the_heap, instrs)) else {}
    new = {symbol for values in (unknowns, *own) for symbol in values.values()}
    _require(not _mentions(_terms_of(sides, known), new))

    callees = [instr.callee for instr in instrs if isinstance(instr, Call)]
    _require(all(map(claim.is_unchanged, callees)))
    _require(not (claim.dialect.structured and "main" in callees))
    claim.assumed |= dict.fromkeys(callees)
    for side, unshared in zip(sides, own):
        for var in written:
            side.values.pop(var, None)
            side.assigned.pop(var, None)
        side.values |= unknowns | unshared
        side.stack = (Place(start.function, move.exit),)


def _require(condition: bool) -> None:
    if not condition:
        raise Unproved("could not show that unchanged code starts from the same values")


def _shared_blocks(move: PassOver, function: str, claim: Claim) -> dict[str, Block]:
    """Instructions never change, so the same objects mean the same."""
    ours, theirs = (module.functions[function].blocks for module in claim.modules)
    inside = {*move.blocks, move.exit}
    _require(move.exit not in move.blocks and all(b in ours and b in theirs for b in inside))
    for name in move.blocks:
        block, twin = ours[name], theirs[name]
        _require(block.body == twin.body and block.terminator is twin.terminator)
        _require(bool(block.successors) and inside.issuperset(block.successors))
        _require(not any(isinstance(instr, Carry | Undefine) for instr in block.body))
    return {name: ours[name] for name in move.blocks}


def _differing_at_the_exit(
    blocks: Mapping[str, Block], start: str, exit: str, at_first: set[Var]
) -> set[Var]:
    """A variable may differ until it is written, and until then it must not be read."""
    before, work = {start: at_first}, [start]
    while work:
        block = blocks[work.pop()]
        differing = before[block.name].copy()
        for instr in block:
            _require(differing.isdisjoint(instr.reads))
            differing.difference_update(instr.writes)
        for target in block.successors:
            if target not in before or not differing <= before[target]:
                before[target] = differing.union(before.get(target, ()))
                work += [target] if target != exit else []
    return before.get(exit, at_first)


def _changes_the_heap(instr: Instr) -> bool:
    """The input stream counts as a part of it."""
    return isinstance(instr, Store | Free | Call | Read) or any(e.allocates for e in instr.operands)


def _uses_the_heap(instr: Instr) -> bool:
    return _changes_the_heap(instr) or any(e.loads for e in instr.operands)


def _terms_of(sides: Sequence[Side], known: Knowledge) -> Iterator[Term]:
    yield from known.truths
    for side in sides:
        yield from (*side.values.values(), *side.assigned.values())


def _mentions(roots: Iterable[Term], symbols: set[Term]) -> bool:
    """An unknown must be new, or what was known of it would be believed of its new value."""
    oldest = min([symbol.number for symbol in symbols], default=None)
    seen = set()
    work = [] if oldest is None else list(roots)
    while work:
        if (term := work.pop()).newest >= (oldest or 0) and term not in seen:
            seen.add(term)
            work += term.args
    return not seen.isdisjoint(symbols)
