"""The invariants of a certificate, as a student would write them down.

The second program's variables have a prime. x₀ is a value that x had earlier, and k is the number
of trips that a loop has made.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence

from passes.ir.expressions import Var
from passes.solvers.graph_algorithms import depth_first
from toyc.kernel.equivalence.admission import parts_of
from toyc.kernel.equivalence.certificate import Arrive, Certificate, Cut, Move, Side, Split
from toyc.kernel.equivalence.claim import Claim
from toyc.kernel.equivalence.terms import INT, Term
from toyc.prover.search.points import OpenCut
from toyc.prover.status import Progress

DEEPEST, LONGEST = 5, 90
_GHOSTS = {"trips": "k", "half": "(k / 2)", "odd": "(k mod 2)"}
_FLOAT_SYMBOLS = {"fadd": "+", "fsub": "-", "fmul": "*", "fdiv": "/", "feq": "=", "flt": "<"}
_FLOAT_SYMBOLS |= {"fle": "<="}


class _Unsayable(Exception):
    """The term is too long, or speaks of what the source has no words for."""


def invariants_of(
    claim: Claim, certificate: Certificate, is_swapped: bool
) -> Iterator[tuple[str, int, str, bool]]:
    """For each loop: its function, its line, its invariant, and whether that is trivial."""
    for name, proof in certificate.proofs.items():
        start = Cut((None, None), [], proof.moves or [])  # type: ignore[arg-type]
        arrivals = {cut: list(_arrivals(cut.moves)) for cut in (start, *parts_of(start.moves)[1])}
        graph = {cut: [arrival.cut for arrival in found] for cut, found in arrivals.items()}
        number = {cut: n for n, cut in enumerate(depth_first(graph, [start])[0])}
        closing = {a.cut: a for cut in graph for a in arrivals[cut] if number[a.cut] <= number[cut]}
        found = [
            (
                name,
                _line(claim, cut, int(is_swapped)),
                *_Notation(claim, arrival, is_swapped).text(),
            )
            for cut, arrival in closing.items()
        ]
        yield from sorted(set(found))


def progress_of(claim: Claim, point: OpenCut) -> Progress:
    assert point.values
    entering, cut = point.entering[0].runs, point.cut
    notation = _Notation(claim, Arrive(cut, point.values.witnesses(entering)), is_swapped=False)

    def equal_in(sides: Sequence[Side]) -> list[str]:
        ours, theirs = (side.values for side in sides)
        return [v.name for v in ours if isinstance(v, Var) and ours[v] is theirs.get(v)]

    in_both = {
        v.name for v in cut.sides[0].values if isinstance(v, Var) and v in cut.sides[1].values
    }
    lost = in_both.intersection(equal_in(entering.sides)) - set(equal_in(cut.sides))
    lines = _line(claim, cut, 0), _line(claim, cut, 1)
    return Progress(lines, notation.text()[0], tuple(sorted(lost)))


def _arrivals(moves: list[Move]) -> Iterator[Arrive]:
    lists = [moves]
    for moves in lists:
        if moves and isinstance(moves[-1], Split):
            lists += moves[-1][1:]
        elif moves and isinstance(moves[-1], Arrive):
            yield moves[-1]


def _line(claim: Claim, cut: Cut, side: int) -> int:
    place = cut.sides[side].stack[-1]
    blocks = claim.modules[side].functions[place.function].blocks
    ahead = list(blocks[place.block])[place.position :]
    ahead += [instr for name in blocks[place.block].successors for instr in blocks[name]]
    return next((instr.origin.line for instr in ahead if instr.origin.line), 0)


def _ghost(symbol: Term) -> str:
    name = symbol.data[1] if isinstance(symbol.data, tuple) else None
    return name if isinstance(name, str) and name in _GHOSTS else ""


class _Notation:
    def __init__(self, claim: Claim, arrival: Arrive, is_swapped: bool) -> None:
        self._terms, self._cut = claim.terms, arrival.cut
        self._varying = set(arrival.witnesses)
        self._in_trips = self._with_whole_counts()
        self._held: list[dict[str, Term]] = []
        for side in self._cut.sides[:: -1 if is_swapped else 1]:
            slots = {s[1] if isinstance(s, tuple) else s: term for s, term in side.values.items()}
            self._held.append(
                {s.name: self._in_trips(t) for s, t in slots.items() if isinstance(s, Var)}
            )
        self._names = {term: f"{name}'" for name, term in reversed(self._held[1].items())}
        self._names |= {term: name for name, term in reversed(self._held[0].items())}

    def _with_whole_counts(self) -> Callable[[Term], Term]:
        """The search keeps k as 2h + r, but a reader wants to see k."""
        terms, ghosts = self._terms, {_ghost(symbol): symbol for symbol in self._varying}
        if "odd" not in ghosts:
            return lambda term: term
        trips = terms.symbol((None, "trips"), INT)
        self._varying.add(trips)
        return terms.substitution({ghosts["odd"]: terms.add(trips, ghosts["half"], -2)})

    def text(self) -> tuple[str, bool]:
        first, second = self._held
        same = [name for name, term in second.items() if first.get(name) is term]
        parts = [f"{name}' = {name}" for name in same if first[name] in self._varying]
        trivial = len(parts)
        for name, term in first.items():
            if self._varies(term):
                parts += self._equation(name, term)
        for name, term in second.items():
            if name not in same and (name not in first or not self._cut.variant):
                parts += self._equation(f"{name}'", term)
        facts = filter(self._varies, map(self._in_trips, self._cut.facts))
        said = [text for fact in facts for text in self._sayable("", fact)]
        # The bounds on k only serve to rule out wrapping.
        parts += [text for text in said if not (self._cut.variant and re.search(r"\bk\b", text))]
        text = ", ".join(dict.fromkeys(parts)) or "the live variables are equal"
        if not self._cut.variant:
            return text, len(parts) == trivial
        moving = self._terms.polynomial(self._in_trips(self._cut.variant))
        moving.pop(self._terms.one, None)
        falling = self._sayable("", self._terms.sum(moving))
        return f"{text}; it ends, as {falling[0]} falls" if falling else text, False

    def _varies(self, root: Term) -> bool:
        oldest = min([symbol.number for symbol in self._varying], default=root.newest + 1)
        seen, work = set(), [root]
        while work:
            if (term := work.pop()).newest >= oldest and term not in seen:
                seen.add(term)
                work += term.args
        return not seen.isdisjoint(self._varying)

    def _equation(self, name: str, term: Term) -> list[str]:
        if self._names[term] != name and term.op != "constant":
            return [f"{name} = {self._names[term]}"]
        return [] if term in self._varying else self._sayable(f"{name} = ", term, True)

    def _sayable(self, prefix: str, term: Term, spelled_out: bool = False) -> list[str]:
        try:
            text = self._operation(term, 0) if spelled_out else self._text(term, 0)
        except _Unsayable:
            return []
        return [prefix + text] if len(text) <= LONGEST else []

    def _text(self, term: Term, depth: int) -> str:
        is_named = term.op != "constant" and term in self._names
        return self._names[term] if is_named else self._operation(term, depth)

    def _operand(self, term: Term, depth: int) -> str:
        text = self._text(term, depth)
        return f"({text})" if " " in text and text not in _GHOSTS.values() else text

    def _operation(self, term: Term, depth: int) -> str:
        if depth > DEEPEST:
            raise _Unsayable
        depth += 1
        match term.op, term.args:
            case "constant", _:
                return str(float.fromhex(term.data) if term.sort == "float" else term.data).lower()
            case "symbol", _:
                return self._symbol(term)
            case "sum", _:
                return self._sum(self._terms.polynomial(term), depth)
            case "product", factors:
                return "*".join(self._operand(factor, depth) for factor in factors)
            case "whole" | "content" | "holding", [inner]:
                return self._text(inner, depth)
            case "div", [a, b]:
                return f"{self._operand(a, depth)} / {self._operand(b, depth)}"
            case "load", [_, address]:
                base, offset = self._terms.base_and_offset(address)
                return f"{self._operand(base, depth)}[{self._text(offset, depth)}]"
            case "moved", [base, offset]:
                return f"{self._text(base, depth)} + {self._operand(offset, depth)}"
            case "size", [block]:
                return f"|{self._text(block, depth)}|"
            case op, [a, b] if op in _FLOAT_SYMBOLS:
                return f"{self._operand(a, depth)} {_FLOAT_SYMBOLS[op]} {self._operand(b, depth)}"
            case "not", [test]:
                return self._test(test, False, depth)
        return self._test(term, True, depth)

    def _test(self, test: Term, holds: bool, depth: int) -> str:
        if test.op == "and":
            parts = test.args if holds else map(self._terms.negation, test.args)
            text = (" and " if holds else " or ").join(self._text(part, depth) for part in parts)
            return f"({text})"
        if test.op == "zero":
            parts_of = self._terms.polynomial(test.args[0]).items()
            left = self._sum({m: k for m, k in parts_of if k > 0}, depth)
            right = self._sum({m: -k for m, k in parts_of if k < 0}, depth)
            return f"{left} {'=' if holds else '!='} {right}"
        if test.op in ("less", "same"):
            a, b = (self._text(arg, depth) for arg in test.args)
            if test.op == "same":
                return f"{a} {'=' if holds else '!='} {b}"
            return f"{a} < {b}" if holds else f"{b} <= {a}"
        if not holds:
            return f"not {self._operand(test, depth)}"
        raise _Unsayable

    def _sum(self, polynomial: dict[Term, int], depth: int) -> str:
        text, one = "", self._terms.one
        for monomial in sorted(polynomial, key=lambda m: (polynomial[m] < 0, m is one)):
            size = abs(polynomial[monomial])
            sign = "-" if polynomial[monomial] < 0 else "+"
            part = self._text(monomial, depth) if size == 1 else str(size)
            if size != 1 and monomial is not one:
                part += f"*{self._operand(monomial, depth)}"
            text += f" {sign} {part}" if text else sign.strip("+") + part
        return text or "0"

    def _symbol(self, symbol: Term) -> str:
        if ghost := _ghost(symbol):
            return _GHOSTS[ghost]
        name = symbol.data[1] if isinstance(symbol.data, tuple) else None
        name = getattr(name, "slot", name)
        if isinstance(name, Var):
            return f"{name}₀"
        raise _Unsayable
