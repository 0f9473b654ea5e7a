"""The book's flow of a program with procedures.

A call (c, n, x, r) in inter-flow adds (c;n) and (x;r) to flow, and has no edge from c to r.
"""

from __future__ import annotations

from typing import Any

from passes.analyses.calls.supergraph import Supergraph
from passes.ir.functions import Module
from toyc.analyzer.results import AnalysisResult


def add_flow_across_calls(result: AnalysisResult, has_calls: bool) -> None:
    assert result.module
    result.extras = _flow_across_calls(result.module) if has_calls else {"inter_flow": []}
    over = {(c, r) for c, _, _, r in result.extras["inter_flow"]}
    if over:
        for solved in result.solved.values():
            solved.edges_over_calls, answer = over, solved.answer
            answer["flow"] = [[a, b] for a, b in answer["flow"] if (a, b) not in over]
            answer["reverse_flow"] = [[b, a] for a, b in answer["flow"]]


def _flow_across_calls(module: Module) -> dict[str, Any]:
    program = Supergraph(module)
    calls = sorted(program.calls, key=lambda call: call.caller not in program.roots)
    pairs = []
    for procedure in program.procedures.values():
        for source, target in procedure.flow.flow:
            if call := procedure.calls.get(source):
                c, n, x, r = call.labels
                pairs += [f"({c};{n})", f"({x};{r})"]
            else:
                pairs.append(f"({source},{target})")
    root = program.roots[-1].flow
    return {
        "init": root.init,
        "final": root.final,
        "flow": pairs,
        "inter_flow": [list(call.labels) for call in calls],
    }
