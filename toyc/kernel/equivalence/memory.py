"""Terms for the heap.

Each block belongs to a region for good, and the certificate may choose which. A region has three
values: its `cells`, an array from addresses to contents; a token for the `blocks` that it has been
given, which also names the next one; and in Bril a token for those `freed`. An address knows the
regions that it may lead into, so that an access leaves all the others alone.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from toyc.kernel.equivalence.terms import (
    ADDRESS,
    BOOL,
    BUNDLE,
    CELL,
    CELLS,
    INT,
    TOKEN,
    Term,
    Terms,
)

#: Among the `targets` of a term: it may be null; it may hold an integer other than 0.
NULL, INTEGER = "null", "integer"
#: How many stores are looked through.
LONGEST_HISTORY = 200


class Region(NamedTuple):
    name: str
    #: The type of the pointers into it. Objects of two types never meet.
    type: str


def regions_in(term: Term) -> list[Region]:
    return sorted(target for target in term.targets if isinstance(target, Region))


class HeapTerms(Terms):
    def __init__(self, spend: Callable[[int], None] = lambda steps: None) -> None:
        super().__init__(spend)
        self.null = self.node("constant", (), ADDRESS, NULL, frozenset([NULL]))
        #: What a cell holds at first: 0 and null in While, and nothing in Bril.
        self.empty = self.node("constant", (), CELL, "empty")
        self.blank = self.node("constant", (), CELLS, "blank")

    # Objects and addresses

    def allocation(
        self, blocks: Term, size: Term, region: Region, kind: str | None = None
    ) -> tuple[Term, Term]:
        """The new token, and the new object. That of a variable of C has the `kind` "declared"."""
        after = self.node("allocated", (blocks, size), TOKEN, kind)
        return after, self.block(after, region)

    def block(self, token: Term, region: Region) -> Term:
        return self.node("block", (token,), ADDRESS, region, frozenset([region]))

    def size(self, reference: Term) -> Term:
        if reference is self.null:
            return self.zero
        if reference.op == "block" and reference.args[0].op == "allocated":
            return reference.args[0].args[1]
        return self.node("size", (reference,), INT)

    def moved(self, pointer: Term, offset: Term) -> Term:
        """A Bril pointer, so many cells on."""
        if pointer.op == "moved":
            pointer, offset = pointer.args[0], self.add(pointer.args[1], offset)
        if offset is self.zero:
            return pointer
        return self.node("moved", (pointer, offset), ADDRESS, None, pointer.targets)

    def indexed(self, reference: Term, index: Term) -> Term:
        """The address of a While cell."""
        return self.node("indexed", (reference, index), ADDRESS, None, reference.targets)

    def base_and_offset(self, address: Term) -> Sequence[Term]:
        return address.args if address.op in ("moved", "indexed") else (address, self.zero)

    def equal(self, a: Term, b: Term) -> Term:
        return self.false if a.sort == ADDRESS and self.are_apart(a, b) else super().equal(a, b)

    def are_in_two_objects(self, a: Term, b: Term) -> bool:
        p, q = self.base_and_offset(a)[0], self.base_and_offset(b)[0]
        return p.targets.isdisjoint(q.targets) or _is_older(p, q) or _is_older(q, p)

    def distance(self, a: Term, b: Term) -> tuple[Term, Term]:
        """How many cells a lies past b, and the test that both are in one object."""
        (p, i), (q, j) = self.base_and_offset(a), self.base_and_offset(b)
        if p is q:
            return self.add(i, j, -1), self.true
        between = self.node("distance", (p, q), INT)
        return self.add(between, self.add(i, j, -1)), self.node("related", (p, q), BOOL)

    def are_apart(self, a: Term, b: Term) -> bool:
        (p, i), (q, j) = self.base_and_offset(a), self.base_and_offset(b)
        if self.are_in_two_objects(a, b):
            return True
        # A While reference is the start of its object, so other indices mean other cells.
        return (p is q or a.op == b.op == "indexed") and self.equal(i, j) is self.false

    def exists(self, address: Term, *freed: Term) -> Term:
        """May this Bril cell be accessed? Within its object, only `freed` decides that."""
        block, offset = self.base_and_offset(address)
        size = self.size(block)
        is_within = offset.op == size.op == "constant" and 0 <= offset.data < size.data
        return self.node("exists", (block if is_within else address, *freed), BOOL)

    # What a cell holds

    def holding(self, value: Term, zero_is_empty: bool) -> Term:
        if zero_is_empty and value in (self.zero, self.null):
            return self.empty
        if (
            value.op == "content"
            and self.fits(value.args[0], *value.data) is self.true
            and value.data[1] == zero_is_empty
        ):
            return value.args[0]
        targets = value.targets if value.sort == ADDRESS else frozenset([INTEGER])
        return self.node("holding", (value,), CELL, zero_is_empty, targets)

    def fits(self, cell: Term, sort: str, zero_is_empty: bool) -> Term:
        """Can it be read as this sort? In While it must not be the other; in Bril, not empty."""
        if cell.op == "holding" and cell.args[0].sort == sort:
            return self.true
        may_hold_the_other = regions_in(cell) if sort == INT else INTEGER in cell.targets
        if zero_is_empty and sort in (INT, ADDRESS) and not may_hold_the_other:
            return self.true
        return self.node("fits", (cell,), BOOL, (sort, zero_is_empty))

    def content(self, cell: Term, sort: str, zero_is_empty: bool) -> Term:
        if cell.op == "holding" and cell.args[0].sort == sort:
            return cell.args[0]
        if cell is self.empty and zero_is_empty and sort in (INT, ADDRESS):
            return self.zero if sort == INT else self.null
        targets: frozenset[Any] = frozenset([NULL, *regions_in(cell)] if sort == ADDRESS else [])
        return self.node("content", (cell,), sort, (sort, zero_is_empty), targets)

    # Arrays

    def is_blank(self, cells: Term, block: Term) -> Term:
        """Are all the cells of this object empty?"""
        return self.node("is blank", (cells, block), BOOL)

    def zeroed(self, cells: Term, block: Term) -> Term:
        """With 0 in each cell of a new object. Nothing is concluded from that."""
        return self.node("zeroed", (cells, block), CELLS, None, cells.targets | {NULL, INTEGER})

    def load(
        self, cells: Term, address: Term, is_blank: Callable[[Term], bool] | None = None
    ) -> Term:
        """`is_blank` may know of an array that the object of `address` is blank in it."""
        #: The stores that may have gone to this address, the latest first.
        unsure: list[Term] = []
        for _ in range(LONGEST_HISTORY):
            if cells is self.blank or (is_blank and is_blank(cells)):
                found = self.empty
            elif cells.op == "zeroed" and self.are_in_two_objects(cells.args[1], address):
                cells = cells.args[0]
                continue
            elif cells.op == "zeroed" and self._is_an_integer_of(cells.args[1], address):
                found = self.holding(self.zero, zero_is_empty=False)
            elif cells.op != "store":
                break
            elif cells.args[1] is address:
                found = cells.args[2]
            else:
                if not self.are_apart(cells.args[1], address):
                    unsure.append(cells)
                cells = cells.args[0]
                continue
            if all(store.args[2] is found for store in unsure):
                return found
            break
        cells = unsure[0] if unsure else cells
        return self.node("load", (cells, address), CELL, None, cells.targets)

    def _is_an_integer_of(self, block: Term, address: Term) -> bool:
        """Is the address in this new object of C, whose cells are no pointers?"""
        is_inside = block.op == "block" and self.base_and_offset(address)[0] is block
        return is_inside and block.data.type.count("*") == 1

    def store(self, cells: Term, address: Term, cell: Term) -> Term:
        if self.load(cells, address) is cell:
            return cells
        # An earlier store to this very address leaves no trace.
        root, stores = history(cells)
        if any(earlier is address for earlier, _ in stores):
            cells = root
            for earlier, held in stores:
                cells = cells if earlier is address else self._stored(cells, earlier, held)
            if self.load(cells, address) is cell:
                return cells
        return self._stored(cells, address, cell)

    def _stored(self, cells: Term, address: Term, cell: Term) -> Term:
        return self.node("store", (cells, address, cell), CELLS, None, cells.targets | cell.targets)

    def either(self, address: Term, cells: Sequence[Term], regions: Sequence[Region]) -> Term:
        """The one of `cells` that stands for the region that `address` is in."""
        if address.targets.issubset(regions):
            possible = [pair for pair in zip(cells, regions) if pair[1] in address.targets]
            cells = [cell for cell, _ in possible]
            regions = [region for _, region in possible]
        if len(set(cells)) < 2:
            return cells[0] if cells else self.empty
        targets = frozenset().union(*[cell.targets for cell in cells])
        return self.node("either", (address, *cells), CELL, tuple(regions), targets)

    # The results of a call

    def bundle(self, *parts: Term) -> Term:
        targets = frozenset().union(*[part.targets for part in parts])
        return self.node("bundle", parts, BUNDLE, None, targets)

    def field(self, bundle: Term, position: int, sort: str) -> Term:
        if bundle.op == "bundle" and [p.sort for p in bundle.args[position:][:1]] == [sort]:
            return bundle.args[position]
        targets = bundle.targets | {NULL} if sort == ADDRESS else frozenset()
        return self.node("field", (bundle,), sort, position, targets)

    def rebuilt(self, term: Term, args: list[Term]) -> Term:
        match term.op:
            case "size" | "moved" | "indexed" | "load" | "store" | "bundle" | "exists" | "zeroed":
                rebuilt: Term = getattr(self, term.op)(*args)
                return rebuilt
            case "distance" | "related":
                return self.distance(*args)[term.op == "related"]
            case "holding":
                return self.holding(args[0], term.data)
            case "fits":
                return self.fits(args[0], *term.data)
            case "content":
                return self.content(args[0], *term.data)
            case "field":
                return self.field(args[0], term.data, term.sort)
            case "either":
                return self.either(args[0], args[1:], term.data)
        return super().rebuilt(term, args)


def history(cells: Term) -> tuple[Term, list[tuple[Term, Term]]]:
    """An array, and the addresses and cells of the stores that make `cells` of it, in order."""
    stores: list[tuple[Term, Term]] = []
    while cells.op == "store" and len(stores) < LONGEST_HISTORY:
        stores.append((cells.args[1], cells.args[2]))
        cells = cells.args[0]
    return cells, stores[::-1]


def _is_older(a: Term, b: Term) -> bool:
    """Are both objects, and was `b` allocated after `a`?"""
    if not a.op == b.op == "block":
        return False
    token = b.args[0]
    while token.op == "allocated" and token.number > a.args[0].number:
        token = token.args[0]
        if token is a.args[0]:
            return True
    return False
