"""A point of a run as an analysis sees it: its names for the variables, the past and the future."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

from passes.analyses.calls.supergraph import OWNER, RETURN
from passes.ir.expressions import HIDDEN, Expr, Var, substitute
from passes.ir.types import INT, REF
from toyc.analyzer.against_runs.recording import Location, Recorder, RunStep, Visit
from toyc.execution.interpreter import Pointer, Storage


class History:
    """When a run read and wrote each location, and when it evaluated each expression."""

    def __init__(
        self, run: Recorder, names: Mapping[str, Mapping[Var, Var]], names_cells: bool
    ) -> None:
        """`names` has, by function, the analysis's own variable for each, if it spans calls."""
        self.run, self.steps, self.names, self.names_cells = run, run.steps, names, names_cells
        self.reads: dict[Location, list[int]] = defaultdict(list)
        self.writes: dict[Location, list[int]] = defaultdict(list)
        for now, step in enumerate(run.steps):
            if step.label or not (step.store or any(var.is_cell for var in step.instr.reads)):
                # The others only move a variable into its cell or out of it.
                for location in step.reads:
                    self.reads[location].append(now)
                for location in step.writes:
                    self.writes[location].append(now)

    @cached_property
    def evaluations(
        self,
    ) -> dict[tuple[Expr, frozenset[Location]], list[tuple[int, set[Location]]]]:
        """By the expression and its variables: when, and the cells that it loaded."""
        found = defaultdict(list)
        for now, step in enumerate(self.steps):
            names = self.names.get(step.activation.function.name, {})
            for expr, cells in step.evaluated.items():
                variables = frozenset(self.run.location(step.activation, v) for v in expr.variables)
                found[substitute(expr, names), variables].append((now, cells))
        return found

    def last_write(self, location: Location, now: int) -> int | None:
        writes = self.writes[location]
        return writes[at - 1] if (at := bisect_left(writes, now)) else None

    def is_written(self, locations: Iterable[Location], start: int, end: int) -> bool:
        return any((at := self.last_write(x, end)) is not None and at >= start for x in locations)

    def next_read(self, location: Location, now: int) -> int | None:
        """Only if nothing overwrites the location before."""
        reads = self.reads[location]
        read = next(iter(reads[bisect_left(reads, now) :]), None)
        return None if read is None or self.is_written([location], now, read) else read


class Moment:
    def __init__(self, history: History, visit: Visit) -> None:
        self.history, self.visit, self.now = history, visit, visit.now
        self.activation = activation = visit.step.activation
        names = history.names.get(activation.function.name)
        self.spans_calls = names is not None
        self.values: dict[Var, Any] = {}
        self.locations: dict[Var, Location] = {}
        for var in (*activation.function.params, *visit.values):
            own = var if names is None else names[var]
            if var in visit.values and not (self.spans_calls and HIDDEN in own.name):
                self.values[own] = visit.values[var]
                self.locations[own] = history.run.location(activation, var)
        if not history.names_cells:
            return
        for pointer, cell in list(self.values.items()):
            if pointer.is_cell and cell:
                if isinstance(cell, Pointer):  # In C the type says what the cell holds.
                    var = Var(pointer.name[1:], pointer.type.pointee or INT)
                    self.values.pop(var, None)
                    if 0 in cell.storage.cells or cell.storage.has_zeros:
                        self.values[var] = cell.storage.cells.get(0, 0)
                    self.locations[var] = cell.storage, 0
                    continue
                value = cell.cells.get(0, 0)
                for var in Var(pointer.name[1:]), Var(pointer.name[1:], REF):
                    self.values.pop(var, None)
                    if not value or isinstance(value, Storage) == (var.type is REF):
                        self.values[var] = value
                    self.locations[var] = cell, 0

    def definition(self, var: Var) -> str:
        """The label that wrote it last. Within one function, a call stands for all that it does."""
        now = self.history.last_write(self.locations[var], self.now)
        if now is None or (now < self.activation.start and not self.spans_calls):
            return "?"
        step: RunStep | None = self.history.steps[now]
        while step and step.activation is not self.activation and not self.spans_calls:
            step = step.activation.call
        return (step and step.label) or "?"

    def objects(self) -> Iterator[tuple[Var, Storage]]:
        for var, value in self.values.items():
            storage = value.storage if isinstance(value, Pointer) else value
            if isinstance(storage, Storage):
                yield var, storage

    def sites(self, storage: Storage) -> set[str]:
        """What the analysis may call this object. None of its own sites names a foreign one."""
        maker = self.history.run.makers.get(storage)
        if maker and self.spans_calls:
            return {storage.site, storage.site + OWNER + maker.function.name}
        return {storage.site} if maker is self.activation else set()


def bare(label: str) -> str:
    """Without what the supergraph adds to the labels of a listing."""
    return label.partition(OWNER)[0].removesuffix(RETURN)
