"""A function as a graph with its code on the edges, which keeps the nodes of its source.

A node is a point before an instruction. The source's node n is the start of the block n. Where a
pass has merged that block into another, it is the point before the first instruction with the label
n. Any other point at which ways part or meet gets a new number, and the code between two nodes is
one edge.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any, NamedTuple

from passes.ir.expressions import ONE, ZERO, Op
from passes.ir.functions import Block, Function
from passes.ir.instructions import Branch, Exit, Instr, Jump, Read, Skip
from passes.ir.operators import EQ
from passes.solvers.graph_algorithms import depth_first
from passes.solvers.lattices import natural_order


class Point(NamedTuple):
    block: str
    position: int


#: The caption of a node that no edge leaves.
THE_END = "the end"
ENTRY_NAMES = ("entry", "start")
#: Stands for every point at which the function ends.
_END = Point("", 0)


class CodeEdge(NamedTuple):
    source: str
    target: str
    #: If it is one way of a test: the test, and its outcome.
    test: tuple[Branch, bool] | None
    code: list[Instr]


class _Way(NamedTuple):
    test: tuple[Branch, bool] | None
    code: list[Instr]
    start: Point


class EdgeGraph:
    """`nodes` starts with the entry. A node that no edge leaves is an end."""

    def __init__(self, function: Function) -> None:
        self._function = function
        successors = {name: block.successors for name, block in function.blocks.items()}
        roots = [function.entry.name, *(n for n in function.graph_nodes if n in successors)]
        reached = set(depth_first(successors, roots)[0])
        self._blocks = {name: b for name, b in function.blocks.items() if name in reached}
        self._ways_into = Counter(name for b in self._blocks.values() for name in b.successors)
        self._coins = self._find_coins()
        self._names = self._place_the_nodes()
        numbers = [int(node) for node in function.graph_nodes if node.isdecimal()]
        self._new_names = map(str, count(max(numbers, default=0) + 1))

        self.edges: list[CodeEdge] = []
        entry = self._settled(Point(function.entry.name, 0))
        if self._names.get(entry) not in function.graph_nodes[:1]:
            # A reader starts at a node with such a name, so that name goes to the new entry.
            starts = [point for point, name in self._names.items() if name.lower() in ENTRY_NAMES]
            for point in starts:
                self._names[point] = next(self._new_names)
        self._waiting = list[Point]()
        self._seen = set[Point]()
        for point in entry, *self._names.copy():
            self._name(point, function.graph_nodes[:1])
        for point in self._waiting:  # It grows as edges lead to further points.
            self._add_edges(point)
        self.nodes = sorted(map(self._names.__getitem__, self._waiting), key=self._order(entry))
        position = {node: number for number, node in enumerate(self.nodes)}
        self.edges.sort(key=lambda edge: position[edge.source])

    def _order(self, entry: Point) -> Callable[[str], tuple[Any, ...]]:
        own = {node: number for number, node in enumerate(self._function.graph_nodes)}
        first = self._names[entry]
        return lambda node: (node != first, own.get(node, len(own)), natural_order(node))

    def _find_coins(self) -> dict[str, int]:
        """A free choice reads 0 or 1, and branches on it. By block, the position of that read."""
        reads = Counter(var for block in self._blocks.values() for i in block for var in i.reads)
        tosses = {name: toss for name, b in self._blocks.items() if (toss := _coin_toss(b))}
        tests = Counter(toss.dest for toss in tosses.values())
        return {
            name: self._blocks[name].body.index(toss)
            for name, toss in tosses.items()
            if reads[toss.dest] == tests[toss.dest]
        }

    def _place_the_nodes(self) -> dict[Point, str]:
        nodes = self._function.graph_nodes
        names = {Point(node, 0): node for node in nodes if node in self._blocks}
        lost = set(nodes) - set(names.values())
        for name, block in self._blocks.items():
            for position, instr in enumerate(block):
                is_within_a_choice = position > self._coins.get(name, position)
                is_free = Point(name, position) not in names and not is_within_a_choice
                if instr.label in lost and is_free and not isinstance(instr, Jump):
                    names[Point(name, position)] = instr.label
                    lost.remove(instr.label)
        return names

    def _name(self, point: Point, wanted: Sequence[str] = ()) -> str:
        """A new node takes a name that is `wanted` for it, if no other has that."""
        if point not in self._names:
            free = [name for name in wanted if name not in self._names.values()]
            self._names[point] = free[0] if free else next(self._new_names)
        if point not in self._seen:
            self._seen.add(point)
            self._waiting.append(point)
        return self._names[point]

    def _settled(self, point: Point) -> Point:
        """The same state further on: at the next node, the next code, or the end."""
        passed = set()
        while point not in self._names and point not in passed and point != _END:
            passed.add(point)
            if (onward := self._past_nothing(point)) is None:
                break
            point = onward
        return point

    def _past_nothing(self, point: Point) -> Point | None:
        """The point after it, if the instruction there does nothing."""
        match self._at(point):
            case Skip():
                return Point(point.block, point.position + 1)
            case Jump(targets=(target,)):
                return Point(target, 0)
            case Exit():
                return _END
        return None

    def _at(self, point: Point) -> Instr:
        block = self._blocks[point.block]
        return block.body[point.position] if point.position < len(block.body) else block.terminator

    def _forks(self, point: Point) -> bool:
        return isinstance(self._at(point), Branch) or self._coins.get(point.block) == point.position

    def _ways(self, point: Point) -> list[_Way]:
        """A choice among three is written as two choices, which are put together again here."""
        while (
            isinstance(self._at(point), Skip)
            and Point(point.block, point.position + 1) not in self._names
        ):
            point = Point(point.block, point.position + 1)
        block = self._blocks[point.block]
        if not self._forks(point):
            return [_Way(None, [], point)]
        test = block.terminator
        assert isinstance(test, Branch)
        yes, no = (Point(target, 0) for target in test.targets)
        if point.block not in self._coins:
            return [_Way((test, True), [], yes), _Way((test, False), [], no)]
        ways, code = [], list[Instr]()
        while True:
            code = code + [i for i in block.body[point.position + 1 :] if not isinstance(i, Skip)]
            yes, no = (Point(target, 0) for target in block.successors)
            ways.append(_Way(None, code, yes))
            if no in self._names or self._coins.get(no.block) != 0 or self._ways_into[no.block] > 1:
                return [*ways, _Way(None, code, no)]
            point, block = no, self._blocks[no.block]

    def _add_edges(self, source: Point) -> None:
        if source == _END:
            return
        ways = self._ways(source)
        for test, first, point in ways:
            code, has_moved = first[:], len(ways) > 1
            while point != _END and not (has_moved and self._ends_an_edge(point)):
                if (onward := self._past_nothing(point)) is None:
                    code.append(self._at(point))
                point, has_moved = onward or Point(point.block, point.position + 1), True
            point = self._settled(point)
            if point != _END or code or len(ways) > 1:
                wanted = self._ends() if point == _END else ()
                self.edges.append(
                    CodeEdge(self._names[source], self._name(point, wanted), test, code)
                )

    def _ends_an_edge(self, point: Point) -> bool:
        is_a_join = point.position == 0 and self._ways_into[point.block] > 1
        return point in self._names or is_a_join or self._forks(point)

    def _ends(self) -> list[str]:
        function = self._function
        return [node for node in function.graph_nodes if function.captions.get(node) == THE_END]


def _coin_toss(block: Block) -> Read | None:
    test = block.terminator
    tosses = [i for i in block.body if isinstance(i, Read) and i.dest in test.reads]
    if not (isinstance(test, Branch) and tosses and type(toss := tosses[-1]) is Read):
        return None
    is_overwritten = any(i.dest is toss.dest for i in block.body[block.body.index(toss) + 1 :])
    is_a_coin = toss.operands == (ZERO, ONE) and test.condition is Op(EQ, toss.dest, ZERO)
    return toss if is_a_coin and not is_overwritten else None
