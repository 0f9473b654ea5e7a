"""Why a fact holds at a label, or does not: a path that shows it, in words."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from passes.analyses.calls.supergraph import OWNER, RETURN
from passes.analyses.calls.valid_paths import valid_witnesses
from passes.analyses.framework.equations import Point
from passes.analyses.framework.evidence_paths import EvidencePath, witnesses
from passes.analyses.framework.monotone import FORWARD, MAY, GenKill
from toyc.analyzer import AnalysisResult, Solved
from toyc.analyzer.tables.contexts import FunctionFacts
from toyc.support.errors import unknown, usage_error
from toyc.support.files import tidy

MAX_PATHS = 4
_QUESTION = re.compile(r"(.+)@(?:(entry|exit)\((\w+)\)|(\w+)(?:[:.](entry|exit))?)")

#: What a fact is where it holds; what a block that generates it does, and one that kills it.
_WORDS = {
    "ae": ("available", "computes it", "kills it"),
    "vb": ("very busy", "computes it", "kills it"),
    "lv": ("live", "reads it", "overwrites it"),
    **dict.fromkeys(("rd", "ud", "du"), ("reaching", "is that definition", "overwrites it")),
}


def words_for(analysis: str) -> tuple[str, str, str]:
    return _WORDS.get(analysis, ("present", "generates it", "kills it"))


class Reason(NamedTuple):
    function: str
    fact: str
    point: Point
    holds: bool
    witnesses: list[EvidencePath]
    text: str

    def to_json(self) -> dict[str, Any]:
        return {
            "function": self.function,
            "fact": self.fact,
            "label": self.point.label,
            "side": self.point.side,
            "holds": self.holds,
            "witnesses": [{"path": w.path, "cause": w.cause or None} for w in self.witnesses],
        }


def explain(result: AnalysisResult, question: str) -> list[Reason]:
    """`question` is FACT@LABEL, which asks about the entry, or FACT@exit(LABEL)."""
    asked = _QUESTION.fullmatch("".join(tidy(question).split()))
    if not asked:
        raise usage_error("--why takes FACT@LABEL, such as a+b@3, x@exit(2) or (x,1)@4")
    fact, point = asked[1], Point(asked[2] or asked[5] or "entry", asked[3] or asked[4])
    if not all(isinstance(solved.analysis, GenKill) for solved in result.solved.values()):
        raise usage_error(f"--why needs a gen/kill analysis, such as {', '.join(_WORDS)}")
    having = {name: s for name, s in result.solved.items() if point.label in s.flow.blocks}
    if not having:
        labels = {label: None for solved in result.solved.values() for label in solved.flow.blocks}
        raise usage_error(unknown("label", point.label, labels))
    reasons, known = [], list[str]()
    for name, solved in having.items():
        facts = {"".join(_named(solved, e).split()): e for e in solved.analysis.lattice.universe}
        known += facts
        if (element := facts.get(fact, facts.get(f"({fact})"))) is not None:
            reasons.append(_reason(name, solved, element, point, len(result.solved) > 1))
    if not reasons:
        raise usage_error(unknown("fact", fact, known))
    return reasons


def _named(solved: Solved, fact: object) -> str:
    return solved.plain(str(fact)) if isinstance(solved, FunctionFacts) else str(fact)


def _text_anywhere(part: FunctionFacts, name: str) -> str:
    label, _, function = name.replace(RETURN, "").partition(OWNER)
    flows = [flow for flow in part.whole.flows if function in ("", flow.function.name)]
    return next((flow.text(label) for flow in flows if label in flow.blocks), label)


def _reason(function: str, solved: Solved, fact: object, point: Point, name_it: bool) -> Reason:
    analysis, flow = solved.analysis, solved.flow
    bit = analysis.bits([fact])
    blocks: Callable[[str], str] = flow.text
    if isinstance(solved, FunctionFacts):
        program, at = solved.whole.program, solved.point(*point[:2])
        found = valid_witnesses(analysis, program, solved.procedure, bit, at)
        blocks = partial(_text_anywhere, solved)
    else:
        found = witnesses(analysis, flow, bit, point)
    fact = _named(solved, fact)
    decisive = analysis.join == MAY
    holds = decisive if found[decisive] else not decisive
    shown = found[holds][: 1 if holds == decisive else MAX_PATHS]
    state, generates, kills = words_for(analysis.name)
    where = f"the {point.side} of {point.label}" + f" in @{function}" * name_it
    lines = [f"{fact} is {'' if holds else 'not '}{state} at {where}."]
    if holds != decisive:
        lines.append("That is so along every path:" if shown else "No path decides otherwise.")
    for path, cause in shown:
        steps = [*path[:20], "…", *path[-20:]] if len(path) > 41 else path
        if cause:
            why = f"[{blocks(cause)}]^{cause} {generates if holds else kills}"
        elif analysis.direction == FORWARD:
            steps = ["start", *steps]
            why = "nothing overwrites it" if holds else f"no block before it {generates}"
        else:
            steps = [*steps, "end"]
            why = "it is a result" if holds else f"no block {generates}"
        lines.append(f"  along {' → '.join(steps)}: {why}")
    if holds != decisive and len(found[holds]) > len(shown):
        lines.append(f"  and likewise along {len(found[holds]) - len(shown):,} more")
    if isinstance(solved, FunctionFacts):
        lines = list(map(solved.procedure.plain, lines))
        if (fact in solved.answer.get(point.label, {}).get(point.side, ())) != holds:
            is_table = analysis.name not in ("ud", "du")
            if is_table:
                lines.append("The table says otherwise, as it merges calls that no run mixes.")
    return Reason(function, str(fact), point, holds, shown, "\n".join(lines))
