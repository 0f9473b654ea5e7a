"""Witnesses across calls. On a valid path, each return goes back to its own call.

The walk goes against the direction of the analysis. Each procedure is first walked from one end on
its own. That shows where the fact is settled inside it, and whether some path leaves it alone; a
call then costs one step. The walk that answers the question may also go out to any caller.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field
from typing import Any

from passes.analyses.calls.supergraph import CallNode, ProcedureGraph, Supergraph
from passes.analyses.framework.equations import Point
from passes.analyses.framework.evidence_paths import EvidencePath, settles
from passes.analyses.framework.monotone import FORWARD, GenKill

#: Of a longer path, only the ends are kept. And so many causes of each kind.
LONGEST, MAX_CAUSES = 60, 8
Path = list[str]


@dataclass
class _Walk:
    #: By whether the fact holds along it and by its cause, a path in the order of the walk.
    ends: dict[tuple[bool, str], Path] = field(default_factory=dict)
    #: A path to the other end of the procedure that settles nothing.
    through: Path | None = None


def valid_witnesses(
    analysis: GenKill[Any], program: Supergraph, procedure: ProcedureGraph, fact: int, at: Point
) -> dict[bool, list[EvidencePath]]:
    walker = _Walker(analysis, program, fact)
    is_inclusive = (at.side == "exit") == walker.forward
    found: dict[bool, list[EvidencePath]] = {True: [], False: []}
    for (holds, cause), path in walker.walk(procedure, at.label, is_inclusive, True).ends.items():
        found[holds].append(EvidencePath(path[::-1] if walker.forward else path, cause))
    return found


class _Walker:
    def __init__(self, analysis: GenKill[Any], program: Supergraph, fact: int) -> None:
        self._analysis, self._program, self._fact = analysis, program, fact
        self.forward = analysis.direction == FORWARD
        self._inside = {procedure: _Walk() for procedure in program.procedures.values()}
        for group in reversed(program.groups):
            while any([self._summarise(procedure) for procedure in group if procedure.callers]):
                pass

    def _summarise(self, procedure: ProcedureGraph) -> bool:
        """Has that shown anything new?"""
        flow, old = procedure.flow, self._inside[procedure]
        new = self.walk(procedure, flow.final[0] if self.forward else flow.init, True, False)
        self._inside[procedure] = both = _Walk(new.ends | old.ends, old.through or new.through)
        return both != old

    def _is_own(self, procedure: ProcedureGraph) -> bool:
        return bool(self._analysis.about(procedure.own) & self._fact)

    def walk(self, start: ProcedureGraph, label: str, is_inclusive: bool, goes_out: bool) -> _Walk:
        found = _Walk()
        seen = set[str]()
        queue: deque[tuple[ProcedureGraph, Path]] = deque()

        def is_open(instrs: Any, path: Path, cause: str) -> bool:
            if (holds := settles(self._analysis, self._fact, instrs)) is not None:
                end(holds, cause, path)
            return holds is None

        def end(holds: bool, cause: str, path: Path) -> None:
            if sum(kind == holds for kind, _ in found.ends) < MAX_CAUSES:
                found.ends.setdefault((holds, cause), path)

        def visit(procedure: ProcedureGraph, label: str, path: Path) -> None:
            if label not in seen:
                seen.add(label)
                if is_open(procedure.flow.parts[label], path := _joined(path, [label]), label):
                    queue.append((procedure, path))

        def over(call: CallNode, other: str, path: Path) -> None:
            if self._is_own(call.caller):
                if is_open(call.summary, _joined(path, [other]), call.label):
                    visit(call.caller, other, path)
                return
            inside = self._inside[call.callee]
            for (holds, cause), rest in inside.ends.items():
                end(holds, cause, _joined(path, rest))
            if inside.through is not None:
                visit(call.caller, other, _joined(path, inside.through))

        def out_of(procedure: ProcedureGraph, path: Path) -> None:
            if procedure in self._program.roots:
                end(bool(self._analysis.boundary() & self._fact), "", path)
            for call in procedure.callers:
                other = call.label if self.forward else call.return_label
                if not self._is_own(procedure):
                    visit(call.caller, other, path)
                elif not self.forward or is_open(call.binding, [*path, other], other):
                    end(False, "", path)

        if is_inclusive:
            visit(start, label, [])
        else:
            queue.append((start, [label]))
        while queue:
            procedure, path = queue.popleft()
            for edge in (procedure.flow.into if self.forward else procedure.flow.out_of)[path[-1]]:
                other = edge.source if self.forward else edge.target
                if call := procedure.calls.get(edge.source):
                    over(call, other, path)
                elif other:
                    visit(procedure, other, path)
                elif not is_open(edge.between, path, ""):
                    continue
                elif goes_out:
                    out_of(procedure, path)
                else:
                    found.through = found.through or path
        return found


def _joined(first: Path, second: Path) -> Path:
    path = first + second
    return path if len(path) <= LONGEST else [*path[: LONGEST // 3], "…", *path[-LONGEST // 3 :]]
