"""Writing a graph with its code on the edges. The first line names the inputs, and the last the
results."""

from __future__ import annotations

from passes.ir.editing import remove_unreachable
from passes.ir.expressions import ZERO, Expr, Op
from passes.ir.functions import Module
from passes.ir.instructions import Assert, Call, Instr
from passes.ir.operators import NE
from toyc.languages.listings.edge_graph import CodeEdge, EdgeGraph
from toyc.languages.listings.writer import Spelling, make_sayable
from toyc.languages.writing.statements import Line


def edge_lines(module: Module, *_: object) -> list[Line]:
    graph, spelling = written_graph(module)
    # Without this line, a variable that is read before it is assigned would be an input.
    lines = [Line(text) for text in spelling.live_in() or ["(live in)"]]
    for edge in graph.edges:
        instrs = [edge.test[0], *edge.code] if edge.test else edge.code
        text = f"({edge.source}, {edge_text(edge, spelling)}, {edge.target})"
        lines.append(Line(text, instrs[0].origin.line if instrs else 0))
    if not graph.edges:  # A node can only be written as the end of an edge.
        lines.append(
            Line(f"({graph.nodes[0]}, ;, {'exit' if graph.nodes == ['stop'] else 'stop'})")
        )
    return lines + [Line(text) for text in spelling.live_out()]


def written_graph(module: Module) -> tuple[EdgeGraph, Spelling]:
    """The graph as it is written, with variables that a reader can take."""
    module = module.copy()
    remove_unreachable(module.main)
    make_sayable(module.main)
    return EdgeGraph(module.main), Spelling(module.main, module)


def edge_text(edge: CodeEdge, spelling: Spelling) -> str:
    texts = [_instruction(instr, spelling) for instr in edge.code]
    if edge.test:
        test, outcome = edge.test
        texts.insert(0, f"{'Pos' if outcome else 'Neg'}({_test(test.condition, spelling)})")
    return "; ".join(texts) or ";"


def _instruction(instr: Instr, spelling: Spelling) -> str:
    if isinstance(instr, Assert) and instr.word == "assume":
        return f"Pos({_test(instr.operands[0], spelling)})"
    if isinstance(instr, Call):
        name, arguments = spelling.call(instr)
        call = f"{name}({', '.join(arguments)})"
        return f"{instr.dest} = {call}" if instr.dest else call
    return spelling.instruction(instr)


def _test(test: Expr, spelling: Spelling) -> str:
    """`Pos(e)` says that e is not 0."""
    is_non_zero = isinstance(test, Op) and test.operator is NE and test.args[1] is ZERO
    return spelling.value(test.args[0] if is_non_zero else test)
