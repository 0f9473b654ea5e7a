"""A program as a graph of basic blocks."""

from __future__ import annotations

from functools import partial
from typing import Any

from passes.ir.functions import Block, Module
from passes.ir.instructions import Branch, Instr, Jump
from passes.ir.printer import elementary_text
from toyc.analyzer.tables.flow import draw_edge_graph
from toyc.languages.listings.edge_writer import edge_text, written_graph
from toyc.support.formats.pictures import Graph, Picture


def shown_instructions(block: Block) -> list[Instr]:
    """A jump is shown by its edge."""
    return [instr for instr in block if not isinstance(instr, Jump)]


def instruction_line(instr: Instr) -> str:
    return "if " * isinstance(instr, Branch) + elementary_text(instr)


def edge_labels(block: Block) -> list[tuple[str, str]]:
    """Each successor, and for a test which way leads there."""
    ways = ("true", "false") if isinstance(block.terminator, Branch) else ("",)
    return list(zip(block.successors, ways))


def program_picture(module: Module) -> Picture:
    return Picture("The flow graph", partial(_draw, module))


def _draw(module: Module, graph: Graph) -> None:
    if any(function.graph_nodes for function in module):
        edges, spelling = written_graph(module)
        draw_edge_graph(graph, edges, lambda edge: edge_text(edge, spelling))
        return
    for function in module:
        with graph.cluster(f"@{function.name}", needed=len(module.functions) > 1):
            for name, block in function.blocks.items():
                lines = [f"  {instruction_line(instr)}" for instr in shown_instructions(block)]
                graph.node((function, name), [f"{name}:", *lines])
            for name, block in function.blocks.items():
                for target, way in edge_labels(block):
                    graph.edge((function, name), (function, target), way)


def program_json(module: Module) -> dict[str, Any]:
    """For a While program, which has no JSON form of its own."""
    functions = [
        {
            "name": function.name,
            "inputs": [var.name for var in function.params],
            "results": [var.name for var in function.results],
            "blocks": [
                {"name": name, "instrs": list(map(str, block)), "successors": block.successors}
                for name, block in function.blocks.items()
            ],
        }
        for function in module
    ]
    return {"functions": functions}
