"""Static single assignment form."""

from __future__ import annotations

import re

from passes.analyses.blocks.ssa import SSAForm
from passes.analyses.framework.equations import braces
from passes.ir.expressions import Var
from passes.ir.instructions import Call
from passes.solvers.lattices import natural_order
from toyc.analyzer.results import Json, Kind, Solved
from toyc.analyzer.tables.blocks import draw_blocks, left_out
from toyc.support.formats.pictures import Graph
from toyc.support.formats.tables import Table

_WORD = re.compile(r"T_\{[^}]*\}|[\w%.']+")


def _answer(solved: Solved) -> Json:
    form: SSAForm = solved.analysis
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
    callees = {instr.callee for instr in instrs if isinstance(instr, Call)}
    words = [
        word
        for word in _WORD.finditer(text)
        if not (word[0] in callees and text[word.end() :].lstrip().startswith("("))
    ]
    # A target stands first, but for the results of `call p(x, y)`, which stand last.
    in_turn = words[::-1] if text.startswith("call ") else words
    versions = {word: writes.pop(word[0]) for word in in_turn if word[0] in writes}
    versions = {word: reads[word[0]] for word in words if word[0] in reads} | versions
    for word in sorted(versions, key=lambda word: -word.end()):
        if not text[: word.start()].rstrip().lower().endswith("goto"):
            text = f"{text[: word.end()]}_{versions[word]}{text[word.end() :]}"
    return text


def _tables(title: str, solved: Solved) -> list[Table]:
    phis, frontier = solved.answer["phis"], solved.analysis.tree.frontier
    placed = [[block, braces(list(frontier[block])), braces(own)] for block, own in phis.items()]
    rows = []
    for block, lines in solved.answer["program"].items():
        for position, line in enumerate(lines):
            sources = ", ".join(source or "the start" for source in line.get("from", ()))
            rows.append(["" if position else block, line["label"] or "", line["text"], sources])
    note = "Version 0 is the value at the start."
    return [
        Table(
            "Where φ-functions go" + title.removeprefix("ssa"),
            ["block", "frontier", "φ"],
            placed,
            left_out(solved, list(phis)),
        ),
        Table(title, ["block", "label", "instruction", "arguments from"], rows, note),
    ]


def _draw(graph: Graph, solved: Solved) -> None:
    program = solved.answer["program"].items()
    draw_blocks(graph, solved, {block: [line["text"] for line in own] for block, own in program})


SSA = Kind(_answer, _tables, _draw)
