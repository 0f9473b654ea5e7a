"""What an invariant says of single cells: the heap as some array, with these stored into it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from passes.analyses.memory.overlaps import loads_in, stored_cell
from passes.ir.expressions import Op
from passes.ir.instructions import Store
from passes.solvers.graph_algorithms import depth_first
from toyc.kernel.equivalence.certificate import RESULT, SIDES, SOURCE, Side, Unproved
from toyc.kernel.equivalence.memory import Region, history
from toyc.kernel.equivalence.runs import Runs
from toyc.kernel.equivalence.terms import ADDRESS, CELL, INT, Term
from toyc.prover.search.partitions import InvariantTerms
from toyc.prover.search.samples import Key

MAX_CELLS, MAX_ACCESSES = 12, 40
#: An address in a run, or with None in the invariant.
Address = Callable[[Runs | None], Term | None]


class WatchedCells:
    def __init__(self, values: InvariantTerms) -> None:
        self._values, self._terms = values, values.terms
        self._is_while = not values.setting.claim.dialect.has_pointers
        #: For each region whose cells vary, the addresses to watch, each with a name.
        self._watched: dict[Region, dict[object, Address]] = {}
        varying = [key.slot for key in values.class_of if isinstance(key.slot, tuple)]
        for region in dict.fromkeys(slot[1] for slot in varying if slot[0] == "cells"):
            if all(("cells", region) in slots for slots in values.slots):
                self._watch(region)

    def _watch(self, region: Region) -> None:
        values, seen = self._values, set()
        watched = self._watched[region] = {}
        for name, address in self._addresses(region):
            found = tuple(map(address, values.runs))
            is_here = all(term and region in term.targets for term in found)
            is_refuted = name in values.experience.refuted
            if is_here and found not in seen and not is_refuted and len(watched) < MAX_CELLS:
                seen.add(found)
                watched[name] = address
        if not values.setting.is_related:
            # A cell that moves with the loop is stored last, so that a load of it finds its value.
            moves = {
                name: len({*map(address, values.runs)}) > 1 for name, address in watched.items()
            }
            self._watched[region] = dict(sorted(watched.items(), key=lambda pair: moves[pair[0]]))
        keys = []
        for name, address in watched.items():
            for side in SIDES:
                keys.append(key := Key(side, ("cell", region, name)))
                values.watched[key] = self._reader(side, region, address)
        values.add(keys)

    def _addresses(self, region: Region) -> Iterator[tuple[object, Address]]:
        """Those that the changed instructions name, and those that were stored to on the way."""
        values = self._values
        if len(values.first.sides[SOURCE].stack) == 1:
            for side in SIDES:
                changed = values.setting.changed[side]
                changed = [*changed, *values.setting.feeding_loads] if side == SOURCE else changed
                if not values.setting.is_related:
                    shape, place = values.setting.here(values.first, side)
                    ahead = depth_first(shape.flow.successors, [place.block])[0]
                    changed = [instr for name in ahead for instr in shape.function.blocks[name]]
                cells = [load for instr in changed for load in loads_in(instr)]
                cells += [stored_cell(instr) for instr in changed if isinstance(instr, Store)]
                for cell in list(dict.fromkeys(cells))[:MAX_ACCESSES]:
                    if not values.lacks(side, cell):
                        yield (side, cell), partial(self._address_of, side, cell)
        for runs in values.arrivals:
            for own in runs.sides:
                for address, _ in reversed(history(own.values["cells", region])[1]):
                    yield address, partial(_always, address)

    def _address_of(self, side: int, cell: Op, runs: Runs | None) -> Term | None:
        pointer, index = (self._values.evaluate(side, arg, runs) for arg in cell.args)
        try:
            machine = self._values.machine(side, runs)
            return machine.address(cell.args[0].type, pointer, index) if pointer and index else None
        except Unproved:
            return None

    def _cell(self, side: int, region: Region, address: Address, runs: Runs) -> Term | None:
        found = address(runs)
        cells = runs.sides[side].values.get(("cells", region))
        return runs.known.load(cells, found) if found and cells else None

    def _reader(self, side: int, region: Region, address: Address) -> Callable[[Runs], Term | None]:
        """A cell that always holds one sort of value is read as that, to compare with variables."""
        terms, is_while = self._terms, self._is_while
        cells = [self._cell(side, region, address, runs) for runs in self._values.runs]
        sorts = [cell.args[0].sort for cell in cells if cell and cell.op == "holding"]
        for sort in dict.fromkeys([*sorts, INT, ADDRESS]):
            if all(
                c and terms.holding(terms.content(c, sort, is_while), is_while) is c for c in cells
            ):
                break
        else:
            sort = CELL

        def read(runs: Runs) -> Term | None:
            cell = self._cell(side, region, address, runs)
            return terms.content(cell, sort, is_while) if cell and sort != CELL else cell

        return read

    def names_in(self, region: object) -> list[object]:
        return list(self._watched.get(region, ()))  # type: ignore[call-overload]

    def store_into(self, sides: tuple[Side, Side]) -> None:
        for region, watched in self._watched.items():
            slot = "cells", region
            differing = [name for name in watched if self._differs(region, name)]
            if differing and self._agree_elsewhere(region, differing):
                sides[SOURCE].values[slot] = sides[RESULT].values[slot]
            else:
                differing = []
            telling = [name for name in watched if self._tells(region, name)]
            for index, side in enumerate(sides):
                if Key(index, slot) in self._values.class_of or (differing and index == SOURCE):
                    for name in (name for name in watched if name in telling or name in differing):
                        self._store(side, Key(index, ("cell", region, name)), region, watched[name])

    def _store(self, side: Side, key: Key, region: Region, address: Address) -> None:
        terms, value = self._terms, self._values.term(key)
        cell = value if value.sort == CELL else terms.holding(value, self._is_while)
        if found := address(None):
            side.values["cells", region] = terms.store(side.values["cells", region], found, cell)

    def _differs(self, region: Region, name: object) -> bool:
        address = self._watched[region][name]
        cell = partial(self._cell, region=region, address=address)
        return any(
            cell(SOURCE, runs=runs) is not cell(RESULT, runs=runs) for runs in self._values.runs
        )

    def _tells(self, region: Region, name: object) -> bool:
        """Does the cell keep its value, or hold what a variable does?"""
        values = self._values
        for key in (Key(side, ("cell", region, name)) for side in SIDES):
            if key in values.kept:
                if Key(key.side, ("cells", region)) in values.class_of:
                    return True
            elif any(member not in values.watched for member in values.class_of[key][0].members):
                return True
        return False

    def _agree_elsewhere(self, region: Region, names: list[object]) -> bool:
        for runs in self._values.runs:
            ours, theirs = (side.values["cells", region] for side in runs.sides)
            for name in names:
                if address := self._watched[region][name](runs):
                    theirs = self._terms.store(theirs, address, runs.known.load(ours, address))
            if not runs.known.are_equal(ours, theirs):
                return False
        return True


def _always(address: Term, runs: Runs | None) -> Term:
    return address
