"""Admitting a certificate: the kernel makes its own copy, and refuses what is ill formed.

Every term is built anew in the kernel's table, by the constructors that work out its sort and where
it may point. So the kernel believes nothing that a term says of itself, and nothing that the search
does later can reach the copy.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

import toyc.kernel.equivalence.c_terms as c_terms
from passes.ir.expressions import Const, Var
from toyc.kernel.equivalence.certificate import (
    SIDES,
    Advance,
    Arrive,
    Contract,
    Cut,
    Enter,
    FunctionProof,
    Learn,
    Move,
    PassOver,
    Place,
    Side,
    Slot,
    Split,
    Together,
    Unproved,
)
from toyc.kernel.equivalence.claim import INPUT, Claim
from toyc.kernel.equivalence.memory import INTEGER, NULL, Region
from toyc.kernel.equivalence.terms import (
    ADDRESS,
    BOOL,
    BUNDLE,
    CELL,
    CELLS,
    FLOAT,
    INT,
    OUTCOMES_OF_CALLS,
    TOKEN,
    Term,
    by_age,
)

_LETTERS = dict(zip((INT, BOOL, FLOAT, ADDRESS, CELL, CELLS, TOKEN, BUNDLE), "ibfacmtu"))

#: For each operator, the sorts of its arguments and then its own, as a pattern of those letters.
_SIGNATURES = {
    op: re.compile(pattern)
    for ops, pattern in {
        ("symbol", "constant"): ">.",
        ("sum", "product"): "i+>i",
        ("whole",): "i>i",
        ("div", *c_terms.ON_INTEGERS): "ii>i",
        ("cut",): "i>i",
        c_terms.FITTING: "ii>b",
        ("distance",): "aa>i",
        ("related",): "aa>b",
        ("zeroed",): "ma>m",
        ("has input",): "t>b",
        ("less",): "ii>b",
        ("zero",): "i>b",
        ("number",): "b>i",
        ("not",): "b>b",
        ("and",): "b+>b",
        ("same",): r"(.)\1>b",
        ("fadd", "fsub", "fmul", "fdiv"): "ff>f",
        ("feq", "flt", "fle"): "ff>b",
        ("allocated",): "ti>t",
        ("block",): "t>a",
        ("size",): "a>i",
        ("moved", "indexed"): "ai>a",
        ("exists", "can free"): "at*>b",
        ("freed",): "ta>t",
        ("holding",): "[ibfa]>c",
        ("fits",): "c>b",
        ("content",): "c>[ibfa]",
        ("is blank",): "ma>b",
        ("load",): "ma>c",
        ("store",): "mac>m",
        ("either",): "ac+>c",
        ("bundle",): "[ibfa]+>u",
        ("field",): "u>[ibfa]",
        ("call", "whole call"): ".*>t",
        ("no trap", "returned"): "t>b",
        ("after",): "t>[mt]",
        ("result",): "t>[ibfau]",
        ("read",): "t(ii)?>i",
        ("rest",): "t>t",
    }.items()
    for op in ops
}
#: The rules for cells and addresses differ between the languages, so each has only its own.
_HELD_IN_WHILE, _HELD_IN_BRIL = (INT, ADDRESS), (INT, BOOL, FLOAT, ADDRESS)
_ONLY_IN_WHILE, _ONLY_IN_BRIL = ("indexed",), ("moved", "exists", "can free", "freed", "zeroed")


def _require(condition: object, what: str) -> None:
    if not condition:
        raise Unproved(f"the certificate is ill formed: {what}")


def admit_contract(claim: Claim, name: str, contract: Contract) -> Contract:
    _require(all(name in module.functions for module in claim.modules), f"{name} has no partner")
    kept = tuple(contract.kept)
    constants = dict(contract.constants)
    returns = contract.returns
    positions = range(len(claim.modules[0].functions[name].params))
    literals = [*constants.values(), *([] if returns is None else [returns])]
    _require(all(position in positions for position in (*kept, *constants)), "no such parameter")
    _require(all(isinstance(literal, Const) for literal in literals), "a constant is none")
    return Contract(kept, constants, returns)


def admit_proof(claim: Claim, proof: FunctionProof) -> FunctionProof:
    if proof.moves is None:
        return FunctionProof(None)
    lists, cuts = parts_of(proof.moves)
    admission = _Admission(claim, _terms_in(lists, cuts))
    own_lists: dict[int, list[Move]] = {id(moves): [] for moves in lists}
    own_cuts = {cut: admission.cut(cut, own_lists[id(cut.moves)]) for cut in cuts}
    for moves in lists:
        own = own_lists[id(moves)]
        for move in moves:
            if isinstance(move, Split):
                cases = own_lists[id(move.if_true)], own_lists[id(move.if_false)]
                own.append(Split(admission.test(move.test), *cases))
            elif isinstance(move, Arrive):
                own.append(Arrive(own_cuts[move.cut], admission.witnesses(move.witnesses)))
            else:
                own.append(admission.move(move))
    regions = {str(site): str(region) for site, region in proof.regions.items()}
    return FunctionProof(own_lists[id(proof.moves)], proof.effort, regions)


def parts_of(first: list[Move]) -> tuple[list[list[Move]], list[Cut]]:
    """The lists of moves and the cuts that a proof leads to."""
    lists = [first]
    cuts = dict[Cut, None]()
    seen = set[int]()
    for moves in lists:
        # Only a cut may close a cycle, since only there is progress required.
        _require(id(moves) not in seen, "a list of moves stands in two places")
        seen.add(id(moves))
        for move in moves:
            if isinstance(move, Split):
                lists += [move.if_true, move.if_false]
            elif isinstance(move, Arrive) and move.cut not in cuts:
                cuts[move.cut] = None
                lists.append(move.cut.moves)
    return lists, list(cuts)


def _terms_in(lists: Iterable[list[Move]], cuts: Iterable[Cut]) -> Iterator[Term]:
    for move in (move for moves in lists for move in moves):
        if isinstance(move, Learn | Split):
            yield move[0]
        elif isinstance(move, Arrive):
            yield from (*move.witnesses, *move.witnesses.values())
    for cut in cuts:
        yield from [*cut.facts, cut.variant] if cut.variant else cut.facts
        for side in cut.sides:
            yield from (*side.values.values(), *side.assigned.values(), *side.guards)


def _is_variable(slot: Slot) -> bool:
    return isinstance(slot[-1] if isinstance(slot, tuple) and slot else slot, Var)


class _Admission:
    def __init__(self, claim: Claim, roots: Iterable[Term]) -> None:
        self._terms, self._is_while = claim.terms, not claim.dialect.has_pointers
        self._may_be_unassigned = not claim.dialect.zero_initialised
        found = set(roots)
        work = list(found)
        while work:
            unseen = set(work.pop().args) - found
            found |= unseen
            work += unseen
        self._own: dict[Term, Term] = {}
        for term in sorted(found, key=by_age):
            _require(all(arg in self._own for arg in term.args), "a term is older than its parts")
            self._own[term] = own = self._built(term, [self._own[arg] for arg in term.args])
            _require(own.sort == term.sort, f"`{term.op}` is of another sort")

    def _built(self, term: Term, args: list[Term]) -> Term:
        terms, op, data = self._terms, term.op, term.data
        sorts = "".join([_LETTERS[arg.sort] for arg in args]) + ">" + _LETTERS.get(term.sort, "")
        _require(op in _SIGNATURES and _SIGNATURES[op].fullmatch(sorts), f"`{op}` on other sorts")
        _require(self._fits(op, data, term.sort, args), f"`{op}` with other details")
        if op == "constant":
            return self._constant(term)
        if op == "symbol" or op in OUTCOMES_OF_CALLS:
            # An unknown is free to say where it points: whatever stands for it is held to that.
            targets = frozenset(term.targets)
            _require(all(isinstance(t, Region) or t in (NULL, INTEGER) for t in targets), "targets")
            _require(term.sort != ADDRESS or targets - {INTEGER}, "an address points nowhere")
            return terms.node(op, tuple(args), term.sort, data, targets)
        if op == "block":
            return terms.block(args[0], data)
        return terms.rebuilt(terms.blueprint(op, term.sort, data), args)

    def _fits(self, op: str, data: object, sort: str, args: Sequence[Term]) -> bool:
        if op in (_ONLY_IN_BRIL if self._is_while else _ONLY_IN_WHILE):
            return False
        held = _HELD_IN_WHILE if self._is_while else _HELD_IN_BRIL
        match op:
            case "sum":
                return _are_all(data, int, len(args))
            case "either":
                return _are_all(data, Region, len(args) - 1)
            case "block":
                return isinstance(data, Region)
            case "holding":
                return data is self._is_while and args[0].sort in held
            case "content":
                return data == (sort, self._is_while) and sort in held
            case "fits":
                return data in [(sort, self._is_while) for sort in held]
            case "field":
                return isinstance(data, int) and data >= 0
            case "allocated":
                return data in (None, "declared")
            case "cut":
                return data in [
                    (bits, is_signed) for bits in (1, 8, 16, 32) for is_signed in (True, False)
                ]
        return data is None or op in ("symbol", "constant", "call", "after")

    def _constant(self, term: Term) -> Term:
        terms = self._terms
        if term.sort == INT and isinstance(term.data, int):
            return terms.integer(int(term.data))
        if term.sort == FLOAT and re.fullmatch(r"-?(0x[01]\.\w+p.\d+|inf|nan)", str(term.data)):
            return terms.real(float.fromhex(term.data))
        others = {BOOL: terms.truth(bool(term.data)), ADDRESS: terms.null, CELL: terms.empty}
        return (others | {CELLS: terms.blank}).get(term.sort, terms.zero)

    def test(self, term: Term) -> Term:
        _require(term.sort == BOOL, "a test is of another sort")
        return self._own[term]

    def move(self, move: Move) -> Move:
        if isinstance(move, Learn):
            return Learn(self.test(move.fact))
        if isinstance(move, Advance | Enter):
            _require(move.side in SIDES, "there are only two sides")
            side = SIDES[move.side]
            return Enter(side, bool(move.is_tail)) if isinstance(move, Enter) else Advance(side)
        if isinstance(move, PassOver):
            return PassOver(tuple(map(str, move.blocks)), str(move.exit))
        _require(isinstance(move, Together), "a move is none")
        return Together()

    def witnesses(self, witnesses: dict[Term, Term]) -> dict[Term, Term]:
        for name in (symbol.data for symbol in witnesses):
            # The end of a run is compared with the value that an input came with.
            _require(not (isinstance(name, tuple) and name[:1] == (INPUT,)), "an input is rebound")
        return {self._own[symbol]: self._own[value] for symbol, value in witnesses.items()}

    def cut(self, cut: Cut, moves: list[Move]) -> Cut:
        _require(len(cut.sides) == len(SIDES), "there are only two sides")
        source, result = map(self._side, cut.sides)
        variant = self._own[cut.variant] if cut.variant else None
        return Cut((source, result), list(map(self.test, cut.facts)), moves, variant, cut.effort)

    def _side(self, side: Side) -> Side:
        # The value of what is called unassigned is not compared, so it must never be used.
        may_lack_a_value = self._may_be_unassigned and all(map(_is_variable, side.assigned))
        _require(
            may_lack_a_value or not side.assigned, "only a variable of Bril or C can be unassigned"
        )
        return Side(
            tuple(Place(*place) for place in side.stack),
            {slot: self._own[value] for slot, value in side.values.items()},
            {slot: self.test(t) for slot, t in side.assigned.items() if slot in side.values},
            tuple(map(self.test, side.guards)),
        )


def _are_all(data: object, kind: type, count: int) -> bool:
    return isinstance(data, tuple) and len(data) == count and all(isinstance(x, kind) for x in data)
