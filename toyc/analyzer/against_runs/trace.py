"""The state at each label of a run."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from passes.ir.types import INT, Type
from passes.solvers.lattices import natural_order
from toyc.analyzer.against_runs.moments import History, Moment
from toyc.analyzer.against_runs.recording import Recorder
from toyc.execution.interpreter import Pointer, Storage
from toyc.execution.outcome import Stop, value_text
from toyc.languages.program import Program
from toyc.support.limits import Limits

#: In instructions. A longer run is traced only this far.
LONGEST_TRACED = 5000


class StateAtLabel(NamedTuple):
    function: str
    label: str
    values: dict[str, str]

    def __str__(self) -> str:
        where = self.label if self.function == "main" else f"{self.label} in {self.function}"
        return f"{where}: {', '.join(f'{x}={value}' for x, value in self.values.items())}".rstrip()


def states(
    program: Program, inputs: Mapping[str, Any], limits: Limits
) -> tuple[list[StateAtLabel], bool]:
    """The state on entry to each label, and whether that is the whole run."""
    run = Recorder(program.module, limits._replace(fuel=min(limits.fuel, LONGEST_TRACED)))
    outcome = run.record(inputs)
    history = History(run, {}, names_cells=True)
    found = [
        StateAtLabel(v.step.activation.function.name, v.step.label, value_texts(Moment(history, v)))
        for v in run.replayed()
        if v.side == "entry"
    ]
    return found, bool(outcome and outcome.stop is not Stop.FUEL)


def value_texts(at: Moment) -> dict[str, str]:
    shown = sorted(
        (v for v in at.values if not (v.is_hidden or v.is_cell)), key=lambda v: v.type is INT
    )
    texts = {var.name: _text(at.values[var], var.type) for var in shown}
    return {name: texts[name] for name in sorted(texts, key=natural_order)}


def _text(value: Any, type: Type) -> str:
    """An object is called by the label that made it."""
    if isinstance(value, Pointer):
        return f"→{value.storage.site}+{value.offset}"
    if isinstance(value, Storage):
        return f"→{value.site}"
    return "null" if type.is_address else value_text(value, type)
