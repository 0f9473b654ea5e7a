"""What a check of a table found, in words and as JSON."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

from toyc.support.errors import plural

#: Of a longer path, only the end is printed.
LONGEST_PATH = 40


@dataclass(frozen=True)
class Contradiction:
    function: str
    cell: str
    #: What the table has there, and what the run shows instead.
    fact: str
    reason: str
    #: The transfer or the test at which a true fact became a false one.
    culprit: str
    args: list[str]
    path: list[str]
    values: dict[str, str]

    def lines(self) -> list[str]:
        path = self.path[-LONGEST_PATH:]
        earlier = len(self.path) - len(path)
        skipped = f"({plural(earlier, 'earlier label')}) " if earlier else ""
        fact = self.fact and f" = {self.fact}"
        where = "" if self.function == "main" else f" in @{self.function}"
        lines = [
            f"A run contradicts {self.cell}{fact}{where}: {self.reason}.",
            f"  input:  {' '.join(self.args) or 'none'}",
            f"  path:   {skipped}{' → '.join(path)}",
            f"  values: {', '.join(f'{x}={v}' for x, v in self.values.items()) or 'none'}",
        ]
        if self.culprit:
            lines.append(f"  cause:  {self.culprit}")
        return lines


@dataclass
class TableCheck:
    analysis: str
    has_meaning: bool
    contradiction: Contradiction | None = None
    broken_law: str | None = None
    runs: int = 0
    #: How often a cell was held against a run, and how many of the labels the runs reached.
    visits: int = 0
    labels_reached: int = 0
    labels: int = 0
    #: Runs that a limit, or a number too large for 64 bits, ended early.
    runs_cut: int = 0
    law_tests: int = 0

    @property
    def ok(self) -> bool:
        return not (self.contradiction or self.broken_law)

    def lines(self) -> list[str]:
        lines = self.contradiction.lines() if self.contradiction else []
        if not self.has_meaning:
            lines.append(
                f"`{self.analysis}` gives its facts no meaning, so only the laws were tested. "
                "Give it a method holds(self, fact, values)."
            )
        elif not self.contradiction:
            cut = (
                f" {plural(self.runs_cut, 'run')} ended early at a limit." if self.runs_cut else ""
            )
            lines.append(
                f"No run contradicts the table. Tried: {plural(self.runs, 'run')}, which met a "
                f"cell {plural(self.visits, 'time')} and reached {self.labels_reached:,} of "
                f"{plural(self.labels, 'label')}.{cut}"
            )
        if self.broken_law:
            lines.append(f"A law is broken: {self.broken_law}.")
        elif self.law_tests:
            lines.append(f"The laws held on {plural(self.law_tests, 'pair')} of facts.")
        return lines

    def to_json(self) -> dict[str, Any]:
        return {"ok": self.ok} | asdict(self)
