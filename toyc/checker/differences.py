"""When two outcomes count as different. Each function gives the reason, or "" if they do not."""

from __future__ import annotations

from collections.abc import Mapping

from toyc.execution.arguments import Inputs
from toyc.execution.outcome import Outcome, Stop, Text
from toyc.execution.transcript import agree_so_far, extends


def difference(inputs: Inputs, before: Outcome, after: Outcome) -> str:
    """What the outcomes show for certain. A run that reached a limit shows only what it printed."""
    if after.stop is Stop.UNASSIGNED and before.status != "limit":
        return "only the second reads an unassigned variable"
    # One that reached a limit might have printed more, but not less.
    if not agree_so_far(before.output, after.output) or not all(
        a.status == "limit" or extends(a.output, b.output)
        for a, b in ((before, after), (after, before))
    ):
        return "they print different things"
    if "limit" in (before.status, after.status):
        return ""
    if before.status != after.status:
        return "only one of them traps"
    if ("exit_status" in before.results) != ("exit_status" in after.results) and isinstance(
        before.output, Text
    ):
        return "only one of them calls exit"
    return _in_results(inputs, before.results, after.results)


def _in_results(inputs: Inputs, a: Mapping[str, object], b: Mapping[str, object]) -> str:
    """What a program does not give as a result still has the value that it started with."""
    if a != b:
        for name in {**a, **b}:
            start = inputs.get(name, 0)
            if a.get(name, start) != b.get(name, start):
                is_shared = name in a and name in b
                return name + (
                    " differs" if is_shared else " is a result of only one; see --live-out"
                )
    return ""
