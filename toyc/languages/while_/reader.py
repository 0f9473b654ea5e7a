"""Reading While: parse, infer kinds, lower, and settle the program's inputs and results."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from lark import Token

from passes.analyses.classic.liveness import unassigned
from passes.analyses.framework.facts import Facts
from passes.analyses.memory.cells import with_cells_as_variables
from passes.ir.expressions import ONE, ZERO, Op, Var
from passes.ir.instructions import Assign, Exit, Instr, Origin, Store
from passes.ir.operators import LOAD, NEW
from passes.ir.program import WHILE, Module
from passes.ir.types import INT, REF
from toyc.errors import Source, unknown
from toyc.languages.parsing import error_at
from toyc.languages.while_.kinds import Kinds, settle_open_loads
from toyc.languages.while_.lowering import Lowering, cell_of
from toyc.languages.while_.syntax import parse_while
from toyc.languages.while_.warnings import blockless_references, misleading_indentation


class WhileProgram(NamedTuple):
    module: Module
    #: None if it has no header.
    name: str | None
    warnings: list[str]


def read_while(source: Source, live_out: Sequence[str] | None = None) -> WhileProgram:
    header, body = parse_while(source)
    nodes = list(body.walk())
    kinds = Kinds(source, nodes)
    lowering = Lowering(source, nodes, kinds)
    function = lowering.function
    if any(node.kind == "load" and node.gives is None for node in nodes):
        settle_open_loads(function)
    mentions = {node.at.value: node.at for node in nodes if node.kind == "name"}
    integers = [name for name in mentions if kinds.of(name) is INT]
    function.entry.body[:0] = [
        Assign(cell_of(name), Op(NEW, ONE, type=REF, site=name), _at(mentions[name]))
        for name in lowering.cells
    ]

    if header:
        inputs, results = (_declared(source, names, kinds) for names in header[1:])
    else:
        read_early = set(unassigned(Facts(with_cells_as_variables(Facts(function)))))
        inputs = [name for name in integers if Var(name) in read_early]
        results = [] if any(node.kind == "print" for node in nodes) else integers
    if live_out is not None:
        known = dict.fromkeys([*integers, *inputs, *results])
        for name in (name for name in live_out if name not in known):
            raise source.error("--live-out: " + unknown("integer variable", name, known))
        results = list(dict.fromkeys(live_out))

    # Values go into and out of the cells by instructions that have no label.
    prologue: list[Instr] = [Store(cell_of(x), ZERO, Var(x)) for x in inputs if x in lowering.cells]
    function.entry.body[len(lowering.cells) : len(lowering.cells)] = prologue
    lowering.last.body += [
        Assign(Var(name), Op(LOAD, cell_of(name), ZERO, type=INT), _at(mentions[name]))
        for name in results
        if name in lowering.cells
    ]
    function.params, function.results = tuple(map(Var, inputs)), tuple(map(Var, results))
    lowering.last.terminator = Exit(function.results)
    warnings = [*misleading_indentation(source, nodes), *blockless_references(source, function)]
    return WhileProgram(Module(WHILE, {"main": function}), header and header.name.value, warnings)


def _at(token: Token) -> Origin:
    return Origin("", token.line or 0, token.column or 0)


def _declared(source: Source, tokens: list[Token], kinds: Kinds) -> list[str]:
    names: dict[str, None] = {}
    for token in tokens:
        if token.value in names:
            raise error_at(source, token, f"`{token}` is listed twice")
        if kinds.of(token.value) is REF:
            text = f"inputs and results are integers, but `{token}` is used as a reference"
            raise error_at(source, token, text)
        names[token.value] = None
    return list(names)
