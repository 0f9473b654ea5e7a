"""The answers of the analyses of basic blocks, as JSON has them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import singledispatch
from typing import Any

from passes.analyses.blocks.basic_blocks import BlockFlow
from passes.analyses.blocks.code_motion import CodeMotionSets
from passes.analyses.blocks.dag import DAGs, Node
from passes.analyses.blocks.dominators import Dominators, PostDominators
from passes.analyses.blocks.interference import Interference
from passes.analyses.blocks.natural_loops import NaturalLoops
from passes.analyses.blocks.ssa import SSAForm
from passes.analyses.framework.equations import shown
from passes.fixpoint.lattices import natural_order
from passes.ir.expressions import Var

Json = dict[str, Any]
OF_BLOCKS: tuple[Any, ...] = (
    *(BlockFlow, Dominators, PostDominators, NaturalLoops),
    *(SSAForm, Interference, CodeMotionSets, DAGs),
)
CODE_MOTION_SETS = ("anticipated", "available", "earliest", "postponable", "latest", "used")
_WORD = re.compile(r"T_\{[^}]*\}|[\w%.']+")


@singledispatch
def answer_of(analysis: object) -> Json:
    raise NotImplementedError


@answer_of.register
def _blocks(flow: BlockFlow) -> Json:
    return {
        block: {"labels": labels, "successors": in_text_order(flow, flow.successors(block))}
        for block, labels in flow.labels.items()
    }


def in_text_order(flow: BlockFlow, blocks: Iterable[str]) -> list[str]:
    return sorted(blocks, key=flow.position.__getitem__)


@answer_of.register
def _dominators(tree: Dominators) -> Json:
    return {
        block: {
            "dominators": in_text_order(tree.flow, tree.of(block)),
            "idom": tree.parent[block] or None,
            "frontier": list(tree.frontier[block]),
        }
        for block in tree.blocks
    }


@answer_of.register
def _loops(found: NaturalLoops) -> Json:
    return {
        "order": found.order,
        "edges": [{"from": a, "to": b, "kind": kind} for (a, b), kind in found.kinds.items()],
        "back_edges": list(map(list, found.back_edges)),
        "reducible": found.is_reducible,
        "loops": [
            {"header": loop.header, "blocks": in_text_order(found.flow, loop.blocks)}
            | {"depth": loop.depth, "within": loop.parent and loop.parent.header}
            for loop in found.loops
        ],
    }


@answer_of.register
def _ssa(form: SSAForm) -> Json:
    phis = {
        block: sorted(own, key=lambda var: natural_order(var.name))
        for block, own in form.phis.items()
    }
    program = {
        block: [
            *(_phi(form, block, var) for var in variables),
            *({"label": n, "text": _renamed(form, n)} for n in form.flow.labels[block]),
        ]
        for block, variables in phis.items()
    }
    return {"phis": {block: list(map(str, own)) for block, own in phis.items()}, "program": program}


def _phi(form: SSAForm, block: str, var: Var) -> Json:
    phi = form.phis[block][var]
    sources = sorted(phi.arguments, key=lambda source: form.flow.position.get(source, -1))
    arguments = [f"{var}_{phi.arguments[source]}" for source in sources]
    text = f"{var}_{phi.version} := φ({', '.join(arguments)})"
    return {"label": None, "text": text, "from": [source or None for source in sources]}


def _renamed(form: SSAForm, label: str) -> str:
    """The source's own text, in which each variable has its version."""
    instrs, text = form.flow.fine.parts[label], form.flow.fine.text(label)
    reads = {v.name: n for instr in instrs[::-1] for v, n in form.reads[instr].items()}
    writes = {i.dest.name: form.writes[i] for i in instrs if i.dest and not i.dest.is_hidden}
    words = list(_WORD.finditer(text))
    # A target stands first, but for the results of `call p(x, y)`, which stand last.
    in_turn = words[::-1] if text.startswith("call ") else words
    versions = {word: writes.pop(word[0]) for word in in_turn if word[0] in writes}
    versions = {word: reads[word[0]] for word in words if word[0] in reads} | versions
    for word in sorted(versions, key=lambda word: -word.end()):
        if not text[: word.start()].rstrip().lower().endswith("goto"):
            text = f"{text[: word.end()]}_{versions[word]}{text[word.end() :]}"
    return text


@answer_of.register
def _interference(found: Interference) -> Json:
    number = {var: position for position, var in enumerate(found.graph)}
    return {
        "variables": list(map(str, found.graph)),
        "edges": [
            [var.name, other.name]
            for var, neighbours in found.graph.items()
            for other in sorted(neighbours, key=number.__getitem__)
            if number[var] < number[other]
        ],
        "stack": list(map(str, found.stack)),
        "colours": {var.name: found.colours[var] for var in found.graph if var in found.colours},
        "spills": list(map(str, found.spills)),
    }


@answer_of.register
def _code_motion(sets: CodeMotionSets) -> Json:
    names = ("use", "kill", *CODE_MOTION_SETS, "insert", "replace")
    return {
        block: {name: shown(sets.busy, getattr(sets, name)[block]) for name in names}
        for block in sets.use
    }


@answer_of.register
def _dags(dags: DAGs) -> Json:
    answer = {}
    for block, dag in dags.of.items():
        names: dict[Node, list[str]] = {node: [] for node in dag.nodes}
        for var, node in dag.named.items():
            names[node] += [] if var.is_hidden else [var.name]
        nodes = [
            {"number": node.number, "text": node.text, "names": names[node]}
            | {"operands": [operand.number for operand in node.operands], "killed": node.is_killed}
            for node in dag.nodes
        ]
        answer[block] = {
            "nodes": nodes,
            "values": {label: node.number for label, node in dag.computed.items()},
            "redundant": dag.redundant,
        }
    return answer
