"""Changes to the shape of a flow graph that several transforms need."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from passes.ir.expressions import Expr, Var, field, rewrite
from passes.ir.functions import Block, Function
from passes.ir.instructions import Assign, Instr, Jump, Origin
from passes.ir.names import Names


def redirect(block: Block, old: str, new: str) -> None:
    block.terminator = block.terminator.retargeted({old: new})


def split_edges(function: Function, names: Names, target: str, sources: Sequence[str]) -> Block:
    """A block whose end lies on the edges from `sources` to `target`, and on no others."""
    if len(sources) == 1 and isinstance(function.blocks[sources[0]].terminator, Jump):
        return function.blocks[sources[0]]
    block = function.add(Block(names.block("edge"), [], Jump(target)))
    for source in sources:
        redirect(function.blocks[source], target, block.name)
    return block


def insert_on_edge(
    function: Function, names: Names, source: str, target: str, instrs: Iterable[Instr]
) -> None:
    """Run `instrs` on this edge alone. It is split if it leaves a branch."""
    split_edges(function, names, target, [source]).body += instrs


def copy_blocks(into: Function, names: Names, blocks: Sequence[Block]) -> dict[str, Block]:
    """Copies of `blocks`, by original name. Edges among the originals join the copies."""
    renamed = {block.name: names.block(block.name) for block in blocks}
    return {
        block.name: into.add(
            Block(
                renamed[block.name],
                [instr.clone() for instr in block.body],
                block.terminator.clone().retargeted(renamed),
            )
        )
        for block in blocks
    }


def remove_unreachable(function: Function) -> list[Block]:
    """Delete the blocks that no path from the entry reaches, and return them."""
    reached, stack = {function.entry.name}, [function.entry.name]
    while stack:
        for successor in function.blocks[stack.pop()].terminator.targets:
            if successor not in reached:
                reached.add(successor)
                stack.append(successor)
    return [function.blocks.pop(name) for name in list(function.blocks) if name not in reached]


def join_chains(function: Function, starts: Sequence[Block]) -> None:
    """Each of these blocks takes in those that it jumps to, while nothing else leads there."""
    edges_into = Counter([name for block in function.blocks.values() for name in block.successors])
    for block in starts:
        while block.name in function.blocks and isinstance(block.terminator, Jump):
            (name,) = block.successors
            if edges_into[name] > 1 or name == block.name:
                break
            following = function.blocks.pop(name)
            block.body += following.body
            block.terminator = following.terminator


def assign_together(names: Names, values: Mapping[Var, Expr], origin: Origin) -> list[Instr]:
    """Assignments that act as if all right sides were evaluated first."""
    saved = {var: names.numbered_temporary(var.type) for var in values}
    saving: list[Instr] = [Assign(saved[var], value, origin) for var, value in values.items()]
    return saving + [Assign(var, saved[var], origin) for var in values]


def unbundle(function: Function, names: Names, bundle: Var) -> list[Var]:
    """A call with several results puts them into one variable, the `bundle`, as its fields.

    Give each field a variable of its own, which is set right after each call, and return those.
    """
    parts = [names.numbered_temporary(type) for type in bundle.type.fields]
    by_field: dict[Expr, Expr] = {field(bundle, n): part for n, part in enumerate(parts)}
    replacements: dict[Instr, list[Instr]] = {}
    for instr in function.instructions():
        if bundle in instr.reads:
            new = instr.map(lambda e: rewrite(e, lambda node: by_field.get(node, node)))
            replacements[instr] = [new]
        if instr.dest is bundle:
            copies = [Assign(part, field(bundle, n), instr.origin) for n, part in enumerate(parts)]
            replacements[instr] = [*replacements.get(instr, [instr]), *copies]
    function.replace(replacements)
    return parts
