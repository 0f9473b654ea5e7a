"""Seeded While programs with procedures, functions, globals, input and the statements of C."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from toyc.workbench.random_programs.while_ import WhileGenerator

_GLOBALS = ("g", "h")


class _Callee(NamedTuple):
    name: str
    #: None for a function. Each takes two integers, of which the first bounds its recursion.
    results: int | None
    takes_a_block: bool


def random_procedures(seed: int, statements: int = 12) -> str:
    return _Generator(seed).program(statements)


class _Generator(WhileGenerator):
    def __init__(self, seed: int) -> None:
        self.callees: list[_Callee] = []
        self.within: _Callee | None = None
        self.reads = False
        super().__init__(seed)
        self.reads, self.halts, self.jumps = self.chance(0.4), self.chance(0.15), False
        self.strays = self.strays and self.chance(0.5)

    def program(self, statements: int, passes: Sequence[str] = ()) -> str:
        own, pointers, parts = self.variables, self.pointers, []
        for number in range(self.pick([1, 2, 2, 3])):
            self.pointers = ["p", "q"] if pointers and self.chance(0.7) else []
            results = self.pick([None, None, 0, 1, 1, 2])
            self.within = _Callee(f"f{number}", results, bool(self.pointers))
            self.enter(["a", "b", "x", "y", *_GLOBALS[: self.pick([0, 1, 2])]])
            parts.append(self.procedure(self.within, self.pick([1, 2, statements // 3 + 1])))
            self.callees.append(self.within)
        self.within, self.pointers = None, pointers
        self.enter([*own, *_GLOBALS])
        body = ["p := new(4)", f"q := {self.pick(['p', 'new(4)'])}", "r := q"] if pointers else []
        body += [self.sequence(statements // 2, 0), self.call(self.callees[-1]), self.simple()]
        body += [f"y := y + {self.cell()}"] if pointers else []
        body += ["print x, y, g"] if self.prints else []
        if self.chance(0.5):
            return ";\n".join([*parts, *body]) + "\n"
        main = "proc main(val a, b, c, res x, y) is\n" + ";\n".join(body)
        return ";\n".join([*parts, main]) + "\nend\n"

    def enter(self, variables: list[str]) -> None:
        self.variables, self.favourites, self.tests = variables, [], []
        self.favourites = [self.expression(1) for _ in range(2)]

    def procedure(self, callee: _Callee, statements: int) -> str:
        body = [f"q := {self.pick(['p', 'new(4)'])}"] if callee.takes_a_block else []
        body.append(self.sequence(statements, 1))
        if self.chance(0.4):
            again = self.call(callee, depth="n - 1")
            body.insert(self.pick([len(body), len(body) - 1]), f"if n > 0 and n < 4 then {again}")
        params = "n, a" + ", p" * callee.takes_a_block
        results = ["x", "y"][: callee.results or 0]
        own = ["b", "c"] if results else ["b", "c", "x", "y"]
        if callee.results == 1:
            own.append("y")
        text = f"var {', '.join(own)}, i1, i2, i3{', q' * callee.takes_a_block};\n" + ";\n".join(
            body
        )
        if callee.results is None:
            return f"fun {callee.name}({params}) {{\n{text};\nreturn {self.expression(1)}\n}}"
        listed = f", res {', '.join(results)}" if results else ""
        return f"proc {callee.name}(val {params}{listed}) is\n{text}\nend"

    def arguments(self, callee: _Callee, depth: str = "") -> list[str]:
        block = [self.pick(self.pointers or ["new(4)"])] if callee.takes_a_block else []
        return [depth or self.atom(), self.pick([self.atom(), *self.favourites]), *block]

    def call(self, callee: _Callee, depth: str = "") -> str:
        places = [self.pick(self.variables) for _ in range(callee.results or 0)]
        call = f"{callee.name}({', '.join([*self.arguments(callee, depth), *places])})"
        if callee.results is not None:
            return f"call {call}"
        ways = [f"{self.pick(self.variables)} := {call}"] * 3 + [call]
        if self.within and self.within.results is None:
            ways += [f"return {call}", f"return {self.atom()} {self.pick('+*-')} {call}"] * 2
        return self.pick(ways)

    def expression(self, depth: int) -> str:
        functions = [callee for callee in self.callees if callee.results in (None, 1)]
        if functions and self.favourites and self.chance(0.07):
            callee = self.pick(functions)
            return f"{callee.name}({', '.join(self.arguments(callee))})"
        if self.reads and self.favourites and self.chance(0.04):
            return self.pick(["read()", f"rand({self.pick(['0', '-1', self.atom()])}, 3)"])
        return super().expression(depth)

    def situation(self) -> str:
        # The others count in `n`, which bounds the recursion here.
        return self.simple_assignment() if self.within else super().situation()

    def simple(self) -> str:
        if self.chance(0.55):
            return super().simple()
        variable = self.pick(self.variables)
        ways = [self.call(callee) for callee in self.callees for _ in range(2)]
        ways += [f"{variable} {self.pick('+-*')}= {self.expression(0)}", f"{variable}++"]
        if self.reads:
            ways += [f"read {variable}", f"({self.simple_assignment()} [] {variable} := 1)"]
        exits = ["break", "continue"] if "j" in self.counters else []
        if self.halts:
            exits.append("halt")
        if self.within:
            exits.append("return" if self.within.results is not None else f"return {self.atom()}")
        if self.chance(0.1):
            exits += ["fail", f"assume {self.test()}"]
        return self.pick(ways + [f"if {self.test()} then {exit}" for exit in exits])

    def compound(self, size: int, depth: int) -> str:
        if "j" in self.counters or self.chance(0.7):
            return super().compound(size, depth)
        bound = self.pick(["3", "a"])
        self.counters.append("j")
        body = self.pick(["", f"var x; x += {self.atom()}; "]) + self.sequence(size, depth)
        self.counters.pop()
        return f"for (var j = 0; j < {bound}; j++) {{ {body} }}"
