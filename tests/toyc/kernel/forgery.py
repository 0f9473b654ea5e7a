"""Forged certificates: a good one, with one of its fields changed at random."""

import contextlib
import itertools

from passes.ir.expressions import Const
from toyc.kernel.equivalence.admission import parts_of
from toyc.kernel.equivalence.certificate import (
    Advance,
    Arrive,
    Certificate,
    Contract,
    Cut,
    Enter,
    FunctionProof,
    Learn,
    PassOver,
    Split,
    Together,
)
from toyc.kernel.equivalence.memory import Region
from toyc.kernel.equivalence.terms import Term


def copy_of(certificate):
    proofs = {}
    for name, proof in certificate.proofs.items():
        lists, cuts = parts_of(proof.moves or [])
        own = {id(moves): [] for moves in lists}
        twins = {
            cut: Cut(
                tuple(side.copy() for side in cut.sides),
                cut.facts[:],
                own[id(cut.moves)],
                cut.variant,
                cut.effort,
            )
            for cut in cuts
        }
        for moves in lists:
            for move in moves:
                if isinstance(move, Split):
                    move = Split(move.test, own[id(move.if_true)], own[id(move.if_false)])
                elif isinstance(move, Arrive):
                    move = Arrive(twins[move.cut], dict(move.witnesses))
                own[id(moves)].append(move)
        moves = None if proof.moves is None else own[id(lists[0])]
        proofs[name] = FunctionProof(moves, proof.effort, dict(proof.regions))
    return Certificate(dict(certificate.contracts), proofs)


class Forger:
    """Each method whose name starts with `change_` spoils one kind of field."""

    def __init__(self, certificate, claim, choose):
        self.certificate, self.terms, self.pick = copy_of(certificate), claim.terms, choose.choice
        self.name = self.pick(list(self.certificate.proofs))
        self.proof = self.certificate.proofs[self.name]
        self.blocks = claim.modules[0].functions[self.name].blocks
        self.lists, self.cuts = parts_of(self.proof.moves or [])
        self.moves = self.pick(self.lists)
        self.position = choose.randint(0, len(self.moves))
        self.arrivals = [m for moves in self.lists for m in moves if isinstance(m, Arrive)]
        terms = self.terms
        self.known = [terms.zero, terms.one, terms.true, terms.false, terms.null, terms.blank]
        self.known += [v for cut in self.cuts for side in cut.sides for v in side.values.values()]
        self.known += [v for side in claim.start(self.name, {}) for v in side.values.values()]

    def term(self, sort=None):
        term = self.pick([term for term in self.known if sort in (None, term.sort)])
        if term.sort == "int":
            return self.pick([term, term, self.terms.add(term, self.terms.one)])
        return self.pick([term, term, term, self.lying(term)])

    def test(self):
        terms, a, b = self.terms, self.term("int"), self.term("int")
        return self.pick([terms.false, terms.true, terms.less(a, b), terms.equal(a, b)])

    def lying(self, term):
        """A term that no constructor would make."""
        fake = Term()
        for field in Term.__slots__:
            setattr(fake, field, getattr(term, field))
        field, value = self.pick(
            [
                ("targets", frozenset()),
                ("targets", frozenset(["null"])),
                ("sort", "int"),
                ("op", self.pick(["constant", "symbol", "sum", "load", "result"])),
                ("args", term.args[::-1]),
                ("data", None),
            ]
        )
        setattr(fake, field, value)
        return fake

    def side(self):
        return self.pick(self.pick(self.cuts).sides)

    def change_a_contract(self):
        kept, constants, returns = self.certificate.contracts[self.name]
        self.certificate.contracts[self.name] = self.pick(
            [
                Contract(kept[::-1], constants, returns),
                Contract(kept[1:], constants, returns),
                Contract(tuple(position - len(kept) for position in kept), constants, returns),
                Contract(kept, {self.pick([0, 1, -1]): Const(0)}, returns),
                Contract(kept, constants, Const(0)),
            ]
        )

    def change_which_parameters_are_dropped(self):
        name = self.pick(list(self.certificate.contracts))
        kept, constants, returns = self.certificate.contracts[name]
        dropped = self.pick(kept)
        others = tuple(position for position in kept if position != dropped)
        constants = self.pick([constants, {**constants, dropped: Const(0)}])
        self.certificate.contracts[name] = Contract(others, constants, self.pick([returns, None]))

    def change_the_sort_of_a_cell(self):
        """Three values go through cells as another sort, and are said to stay apart."""
        terms, arrival, is_while = self.terms, self.pick(self.arrivals), self.pick([True, False])
        sort = self.pick(["bool", "float", "int"])
        symbols = [terms.symbol(("held", number), sort) for number in range(3)]
        token = terms.symbol("token", "token")
        for number, symbol in enumerate(symbols):
            cell = terms.holding(terms.block(token, Region(f"r{number}", "ref")), is_while)
            arrival.witnesses[symbol] = terms.content(cell, sort, is_while)
        back = [terms.content(terms.holding(s, is_while), "address", is_while) for s in symbols]
        pairs = itertools.combinations(back, 2)
        arrival.cut.facts += [terms.negation(terms.equal(*pair)) for pair in pairs]
        arrival.cut.moves[:], arrival.cut.effort = [Learn(terms.false)], 2

    def change_the_kind_of_proof(self):
        self.proof.moves = self.pick([None, []])

    def change_the_effort(self):
        self.pick([self.proof, *self.cuts]).effort = self.pick([-1, 0, 1, 2, 9])

    def change_the_regions(self):
        self.proof.regions[self.pick([*self.proof.regions, "(called)"])] = self.pick("?ab")

    def change_which_moves_there_are(self):
        del self.moves[self.position : self.position + self.pick([1, 1, 99])]

    def change_a_move(self):
        side = self.pick([0, 1, 0, 1, -1, -2])
        new = [Advance(side), Enter(side), Enter(side, True), Together(), Learn(self.test())]
        self.moves[self.position : self.position + self.pick([0, 1])] = [self.pick(new)]

    def change_what_is_passed_over(self):
        """Code that differs is claimed to be shared, or shared code is left at another block."""
        names = tuple(self.blocks)
        start = self.pick([0, *range(len(names))])
        inside = self.pick([names[start:-1], names[start : start + 1], names[start : start + 3]])
        shared = [m for moves in self.lists for m in moves if isinstance(m, PassOver)]
        inside = self.pick([inside, *(move.blocks for move in shared)])
        new = PassOver(inside, self.pick([names[-1], self.pick(names)]))
        self.moves[self.position : self.position + self.pick([0, 1, 99])] = [new]

    def change_a_split(self):
        rest = self.moves[self.position :]
        self.moves[self.position :] = [Split(self.test(), *self.pick([(rest, []), ([], rest)]))]

    def change_where_it_arrives(self):
        self.moves[self.position :] = [
            Arrive(self.pick(self.cuts), self.pick(self.arrivals).witnesses)
        ]

    def change_a_witness(self):
        witnesses = self.pick(self.arrivals).witnesses
        symbol = self.pick([*witnesses, *(t for t in self.known if t.op == "symbol")])
        witnesses[symbol] = self.term(symbol.sort)

    def change_which_witnesses_there_are(self):
        witnesses = self.pick(self.arrivals).witnesses
        del witnesses[self.pick(list(witnesses))]

    def change_a_value(self):
        values = self.side().values
        slot = self.pick(list(values))
        values[slot] = self.term(self.pick([values[slot].sort, None]))

    def change_both_values(self):
        source, result = (side.values for side in self.pick(self.cuts).sides)
        slot = self.pick([slot for slot in source if slot in result])
        result[slot] = source[slot]

    def change_which_values_there_are(self):
        values = self.side().values
        del values[self.pick(list(values))]

    def change_what_is_assigned(self):
        side = self.side()
        side.assigned[self.pick(list(side.values))] = self.test()

    def change_the_guards(self):
        side = self.side()
        side.guards = self.pick([(), (*side.guards, self.test())])

    def change_the_place(self):
        self.side().stack = self.side().stack

    def change_the_facts(self):
        facts = self.pick(self.cuts).facts
        facts[:] = self.pick([facts[1:], [*facts, self.test()], [*facts, self.term()]])

    def change_the_variant(self):
        self.pick(self.cuts).variant = self.term()


CHANGES = [name for name in vars(Forger) if name.startswith("change_")]


def forgeries(certificate, claim, choose):
    """The certificate as it is, and then with each kind of field changed, alone and with others."""
    yield "nothing", certificate
    for change in CHANGES:
        for further in (0, 2):
            forger = Forger(certificate, claim, choose)
            for name in [change, *choose.choices(CHANGES, k=further)]:
                with contextlib.suppress(IndexError):  # It has no such field.
                    getattr(forger, name)()
            yield change, forger.certificate
