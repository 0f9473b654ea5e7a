"""Recovering `if`, `while` and `repeat` from a flow graph, by reducing it to one node.

Each rule replaces a small shape of nodes by one that holds the statement for it. When no rule
applies, one edge becomes a `goto`, and reduction goes on.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from passes.analyses.flow_graph import CFG
from passes.ir import operators as op
from passes.ir.expressions import TRUE, Const, Expr, Op, Var, negation, substitute
from passes.ir.functions import Function
from passes.ir.instructions import Assign, Branch, Instr, Return
from toyc.languages.writing.statements import Body, Goto, If, Label, RepeatUntil, While

#: How many statements in front of a loop's test are written twice rather than use a goto.
MAX_REPEATED = 6


@dataclass(eq=False)
class _Node:
    number: int
    body: Body
    #: How many loops hold its test.
    depth: int = 0
    #: With a test there are two targets, for true and false.
    test: Expr | None = None
    targets: list[_Node] = field(default_factory=list)
    sources: dict[_Node, int] = field(default_factory=dict)
    label: Label | None = None
    #: Does the program end here? Other nodes without targets end in a goto or an endless loop.
    is_end: bool = False

    def follows_only(self, node: _Node) -> bool:
        return self is not node and len(self.sources) == 1 and self.sources.get(node) == 1

    def ways(self) -> Iterator[tuple[Expr, _Node, _Node]]:
        """For each way out of the test: its condition, where it leads, and where the other does."""
        assert self.test
        yield self.test, self.targets[0], self.targets[1]
        yield negation(self.test), self.targets[1], self.targets[0]


class _Reduction:
    def __init__(self, function: Function) -> None:
        flow, self.params = CFG(function), function.params
        nodes = {
            name: _Node(number, [*function.blocks[name].body], flow.depth(name))
            for name, number in flow.number.items()
        }
        self.nodes = list(nodes.values())
        end = _Node(len(nodes), [], is_end=True)
        self.work: deque[_Node] = deque()
        for name, node in nodes.items():
            last = function.blocks[name].terminator
            test = last.condition if isinstance(last, Branch) else None
            if isinstance(last, Return):
                node.body.append(last)
            self.lead(node, [nodes[target] for target in last.targets] or [end], test)

    def run(self) -> Body:
        self.work, start = deque(reversed(self.nodes)), self.nodes[0]
        while start.targets:
            if not self.work:
                self.untangle()
            node = self.work.popleft()
            if node.test:
                self.reduce_test(node)
            elif node.targets:
                self.reduce_jump(node)
        return start.body

    def lead(self, node: _Node, targets: list[_Node], test: Expr | None = None) -> None:
        """Give a node new ways out, and look again at all that this may let a rule apply to."""
        former, node.targets, node.test = node.targets, targets, test
        for new in targets:
            new.sources[node] = new.sources.get(node, 0) + 1
        for old in former:
            old.sources[node] -= 1
            if not old.sources[node]:
                del old.sources[node]
        self.work.appendleft(node)
        for other in (node, *former):
            if len(other.sources) == 1:
                self.work.extendleft(other.sources)

    def take(self, node: _Node) -> Body:
        """Remove a node from the graph, and return its statements."""
        self.lead(node, [])
        node.body[:0] = [node.label] if node.label else []
        return node.body

    def reduce_jump(self, node: _Node) -> None:
        (following,) = node.targets
        if following is node:
            node.body = [While(TRUE, node.body)]
            self.lead(node, [])
        elif following.follows_only(node):
            self.lead(node, following.targets, following.test)
            node.body = _joined(node.body, self.take(following))
            node.is_end, node.depth = following.is_end, following.depth

    def reduce_test(self, node: _Node) -> None:
        def is_arm(arm: _Node, *onward: _Node) -> bool:
            return arm.follows_only(node) and not arm.is_end and arm.targets == list(onward)

        yes, no = node.targets
        for test, arm, other in node.ways():
            if arm is other:
                node.body.append(If(test, [], []))
            elif arm is node:
                node.body = [
                    RepeatUntil(node.body, negation(test)) if node.body else While(test, [])
                ]
            elif is_arm(arm, node) and not node.body:
                node.body = [While(test, self.take(arm))]
            elif is_arm(arm, other) or is_arm(arm):
                node.body.append(self.guarded(node, test, self.take(arm), []))
            elif len(yes.targets) == 1 and is_arm(yes, *yes.targets) and is_arm(no, *yes.targets):
                (other,) = yes.targets
                node.body.append(self.guarded(node, test, self.take(yes), self.take(no)))
            else:
                continue
            return self.lead(node, [other])
        return None

    def guarded(self, node: _Node, test: Expr, yes: Body, no: Body) -> If | While:
        if no and not yes:
            test, yes, no = negation(test), no, []
        match yes:
            case [RepeatUntil(body, until)] if not no:
                known = self.known_after(node, until.variables)
                if substitute(negation(until), known) is substitute(test, known):
                    return While(negation(until), body)  # A rotated loop with nothing hoisted.
        return If(test, yes, no)

    def known_after(self, node: _Node, variables: Sequence[Var]) -> dict[Var, Expr]:
        """The constants and copies that a node's last few statements leave in these variables."""
        known: dict[Var, Expr] = {}
        written: set[Var] = set()
        for statement in reversed(node.body[-MAX_REPEATED:]):
            if not isinstance(statement, Instr):
                return known
            dest, is_last = statement.dest, statement.dest not in written
            written.update(statement.writes)
            is_plain = isinstance(statement, Assign) and not statement.value.size
            if dest and is_last and is_plain and written.isdisjoint(statement.reads):
                known[dest] = statement.operands[0]
        if not node.number and len(node.body) <= MAX_REPEATED:
            unset = [var for var in variables if var not in written and var not in self.params]
            known |= {var: Const(0, var.type) for var in unset}
        return known

    def untangle(self) -> None:
        """The last resorts: write a loop's head twice or leave it midway, merge tests, or jump."""
        self.nodes = [node for node in self.nodes if node.targets]
        tests = [node for node in reversed(self.nodes) if node.test]
        if not sum(node.test is not None and self.reshape(node) for node in tests):
            # Many tangles are cut at once, so that a large graph is not searched for each.
            edges = [(a, b) for a in self.nodes for b in a.targets if _may_become_goto(a, b)]
            edges.sort(key=lambda edge: _goto_rank(*edge))
            for source, target in edges[: 1 + len(edges) // 50]:
                if target in source.targets and _may_become_goto(source, target):
                    self.cut(source, target)

    def reshape(self, node: _Node) -> bool:
        for test, arm, other in node.ways():
            if not arm.follows_only(node):
                continue
            simple = all(isinstance(statement, Instr) for statement in node.body)
            if arm.targets == [node] and simple and len(node.body) <= MAX_REPEATED:
                again: Body = [own.clone() for own in node.body if isinstance(own, Instr)]
                node.body = [*node.body, While(test, self.take(arm) + again)]
                self.lead(node, [other])
                return True
            if arm.targets == [node]:
                after = Label()
                after.uses, leave = 1, If(negation(test), [Goto(after)], [])
                node.body = [While(TRUE, [*node.body, leave, *self.take(arm)]), after]
                self.lead(node, [other])
                return True
            if arm.test and not arm.body and not arm.label and other in arm.targets:
                second, inner, _ = next(way for way in arm.ways() if way[2] is other)
                self.take(arm)
                self.lead(node, [inner, other], Op(op.AND_THEN, test, second))
                return True
        return False

    def cut(self, source: _Node, target: _Node) -> None:
        target.label = target.label or Label()
        target.label.uses += 1
        if source.test:
            test, _, other = next(way for way in source.ways() if way[1] is target)
            source.body.append(If(test, [Goto(target.label)], []))
            self.lead(source, [other])
        else:
            source.body.append(Goto(target.label))
            self.lead(source, [])


def _joined(head: Body, tail: Body) -> Body:
    """The longer list is reused, so that joining a long sequence takes no quadratic time."""
    if len(head) < len(tail):
        tail[:0] = head
        return tail
    head += tail
    return head


def _may_become_goto(source: _Node, target: _Node) -> bool:
    """Every node keeps one edge from an earlier node, so that the graph stays connected."""
    return any(other is not source and other.number < target.number for other in target.sources)


def _goto_rank(source: _Node, target: _Node) -> tuple[int, int, int]:
    """Breaks out of a loop first, then other early exits, the longest first: that leaves the
    loops and `if`s around them whole."""
    if target.number <= source.number:
        return 2, source.number, 0
    test = source if source.test or len(source.sources) != 1 else next(iter(source.sources))
    if test.depth > target.depth and all(way.number > test.number for way in test.targets):
        return 0, -source.number, 0
    return 1, source.number - target.number, source.number


def structure(function: Function) -> Body:
    return _Reduction(function).run()
