"""Seeded While programs that give an optimiser work, and chances to go wrong.

Statements drawn wholly at random would give a pass little to do. So expressions are used again and
again, and some statements are set pieces, such as loops that feed each other.
"""

from __future__ import annotations

import random
import re
from collections.abc import Callable, Sequence

from toyc.workbench.random_programs.chances import IN_WHILE
from toyc.workbench.random_programs.counted_loops import feeding_loops

_INPUTS, _RESULTS, _LOCALS = ("a", "b", "c"), ("x", "y"), ("z", "w")
_EXTREMES = (2**63 - 1, -(2**63), 2**62, 2**32, 48271)
#: What invites a simplification that wrapping, rounding or a trap may forbid.
#: e and f are expressions, and j and k constants.
_TEMPTING = (
    "{e} * {k} / {k}", "{e} * 2 / 2", "{e} / {k} * {k}", "{e} * {f} / {f}", "{e} + {f} - {f}",
    "{e} * 0", "0 * {e}", "{e} - {e}", "{e} / {e}", "{e} mod {e}", "0 / {e}", "{e} / -1", "0 - {e}",
    "{e} / 2", "{e} mod 2", "{j} / {k}", "{j} mod {k}", "{j} * {k}", "{e} / {j} / {k}",
    "{e} - {j} - {k}", "{e} / {k} + {f} / {k}", "{e} * {k} + {f} * {k}", "1 / {e}", "{e} * 1 + 0",
    "{e} mod {f} mod {f}", "({e} - {e} / {k} * {k}) / {k}", "{e} / 2 / {k}", "{e}*{f} + {e}*{k}",
    "{j} + {e} - {k} + {f}", "{k} * {e} * {j} * {f}", "({e} + {f}) * ({e} - {f}) - {e} * {e}",
)  # fmt: skip
_TEMPTING_TESTS = ("{e} + {k} > {e}", "{e} - {f} < 0", "{e} * {e} >= 0", "{e} = {e}", "-{e} < {f}")
#: Statements that invite a wrong reuse, move or deletion. u and v are variables, t a tempting term.
_SITUATIONS = (
    *["print {t}"] * 8, "{v} := {v} + {k}; print {v} + {k}", "{u} := {v}; {v} := {f}; print {u}",
    "{u} := {e} * {f}; {u} := {k}; print {e} * {f}", "print {k}; {u} := {e} / {v}",
    "n := {v}; while n > 0 do ({u} := {u} + {k} / {e}; n := n - 1)",
    "n := {v}; while n != 0 do n := n - 2",
    "if {u} > {k} and {u} >= {j} then print 1", "if {u} = {k} then {v} := {u} * {u} + {j}",
    "if {u} < {v} then if {v} <= {e} then if {u} < {e} then print 2 else print 3",
    "if {u} < {k} or {u} > {j} then print {v} else print {v}",
    "if {u} > {e} then ({v} := {t}; print {u}) else ({v} := {t}; {u} := 1; print {u})",
    "if {u} > 0 then print 1 else {v} := 2; if {u} > 0 then print 3 else print {v}",
    "if {u} != 0 and {v} / {u} > {k} and {v} / {u} < 9 then {u} := {k}",
)  # fmt: skip
_HEAP_SITUATIONS = (
    "{p}[0] := {u}; {q}[0] := {v}; print {p}[0]",
    "{u} := {p}[0]; {q}[0] := {u} + {k}; print {p}[0]",
    "{p}[0] := {v}; print {q}[0]; {p}[0] := {k}",
    "n := {v}; while n > 0 do ({p}[0] := {p}[0] * {k} + n; {u} := {q}[1]; n := n - 1)",
    "n := {v}; while n > 0 do ({p}[1] := {p}[1] + n; {q}[{u}] := {k}; n := n - 1)",
)
#: Cells of both kinds in one block, where only the text can tell which a load expects.
_MIXED_SITUATIONS = (
    "{p}[2] := {q}; if +{p}[0] = {q}[1] then {u} := {k}",
    "{p}[2] := {q}; {q}[0] := +{p}[1]; {q}[1] := {p}[2]; if {q}[1] = {p}[2] then print {v}",
    "{p}[1] := {q}; {u} := {q}[1]",
    "{p}[2] := null; {p}[1] := {p}[2]; {u} := {p}[1]; {q}[2] := {p}",
)
#: Names that toyc makes up itself, and words that are keywords only in some places.
_AWKWARD_NAMES = (
    "b_cell", "c_cell", "x_0", "a_0", "p_0", "q_1", "x_1", "T_1", "T_2", "T_3", "T_{a+b}",
    "T_{a*b}", "v", "L1", "entry", "done", "end", "mod", "res", "val", "new",
)  # fmt: skip


def random_while(seed: int, statements: int = 12, passes: Sequence[str] = ()) -> str:
    """It gives each of the `passes` a chance to fire."""
    return WhileGenerator(seed).program(statements, passes)


class WhileGenerator:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.pick, chance = self.random.choice, self.chance
        self.is_given_an_array = random.Random(f"array {seed}").random() < 0.3
        # Each program uses only some features, so that each gets tested without the others' traps.
        self.divides, self.jumps, self.prints = chance(0.6), chance(0.25), chance(0.7)
        self.temptation = self.pick([0, 0.05, 0.2])
        self.strays = chance(0.4)
        self.pointers = ["p", "q", "r"] if chance(0.4) else []
        self.variables = [*_INPUTS, *_RESULTS, *_LOCALS[: self.pick([0, 1, 2])]]
        self.labels: list[str] = []
        self.counters: list[str] = []
        #: Expressions and tests that are used again and again.
        self.favourites: list[str] = []
        self.tests: list[str] = []
        self.favourites = [self.expression(self.pick([1, 1, 2])) for _ in range(3)]

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def program(self, statements: int, passes: Sequence[str] = ()) -> str:
        others = self.variables[len(_INPUTS) :] if self.chance(0.6) else []
        body = [f"{name} := {self.pick(_INPUTS)} + {self.constant()}" for name in others]
        if self.pointers:
            odd = ["new(1)", "&x", "&a"] * self.strays
            own = self.pick(["new(3)", "new(4)", *odd[:1]])
            body.append(f"p := {'given' if self.is_given_an_array else own}")
            body.append(f"q := {self.pick(['p', 'p', 'new(4)', 'new(4)', *odd])}")
            body.append(f"r := {self.pick(['p', 'q', 'new(3)', 'new(3)'])}")
        if self.pointers and self.chance(0.3):
            body += ["p[2] := p", f"p[{self.pick('01')}] := {self.pick(_INPUTS)}"]
            body.append(self.guarded_repeat(lambda: f"+{self.cell()}", 1, 1))
        body.append(self.sequence(statements, 0))
        for patterns in (IN_WHILE[name] for name in passes if name in IN_WHILE):
            u, v = self.random.sample(self.variables, 2)
            body.insert(len(body) - self.pick([0, 1]), self.tempting(patterns, u=u, v=v))
        body += [f"{label}: skip" for label in self.labels]
        body += [f"y := y + {self.cell()}"] if self.pointers else []
        awkward = self.random.sample(_AWKWARD_NAMES, 8) if self.chance(0.3) else []
        if self.chance(0.2 if awkward else 0.02):
            body.append(f"while true do (print {self.atom()}; {self.simple_assignment()})")
        # With few results there is dead code; with many, few mistakes stay unseen.
        results = list(self.pick([_RESULTS, self.variables]))
        if awkward:  # Nothing but the header mentions these.
            results += [*awkward[4:], "x_cell", "a_cell"]
        array = ["given[]"] if self.pointers and self.is_given_an_array else []
        inputs, results = [*_INPUTS, *array], results + array * (len(results) > len(_RESULTS))
        header = f"proc random(val {', '.join(inputs)}, res {', '.join(results)}) is\n"
        renamed = dict(zip(("y", "z", "w", "r"), awkward))
        return (
            re.sub(r"\b[yzwr]\b", lambda m: renamed.get(m[0], m[0]), header + ";\n".join(body))
            + "\n"
        )

    def simple_assignment(self) -> str:
        return f"{self.pick(self.variables)} := {self.expression(1)}"

    def guarded_repeat(self, operand: Callable[[], str], size: int, depth: int) -> str:
        """A rotated loop, or one whose guard only looks like its test."""
        left, right = operand(), operand()
        goes_on, ends = self.pick([("!=", "="), ("!=", "="), ("=", "!="), ("<", ">=")])
        guard = f"{self.pick([left, '0', '0', self.atom()])} {goes_on} {right}"
        body = f"{self.sequence(size, depth)}; {right.lstrip('+')} := {self.pick([left, '1'])}"
        return f"if {guard} then repeat {body} until {left} {ends} {right}"

    def feeding_loops(self) -> str:
        statements = []
        stem = f"k{self.random.getrandbits(8)}"
        for loop in feeding_loops(self.random, stem, _INPUTS, self.variables):
            body = "; ".join("{} := {} {} {}".format(*step) for step in loop.body)
            if loop.shown:
                body += f"; print {loop.shown}"
            elif self.chance(0.2):
                sides = [f"{loop.total} := {loop.total} {sign} {self.atom()}" for sign in "+-"]
                body += f"; if {self.pick(_INPUTS)} > 0 then {sides[0]} else {sides[1]}"
            test = f"{loop.counter} {loop.compare} {loop.bound}"
            statements.append(f"{loop.counter} := {loop.start}; {loop.total} := 0")
            statements.append(
                f"while {test} do ({body})"
                if loop.tests_first
                else f"repeat {body} until not {test}"
            )
            statements.append(f"{loop.result} := {loop.result} + {loop.total}")
        return "; ".join(statements)

    def constant(self) -> str:
        return str(self.pick(_EXTREMES if self.chance(0.06) else (0, 1, 1, 2, 2, 3, -1, 7)))

    def atom(self) -> str:
        return self.constant() if self.chance(0.3) else self.pick(self.variables + self.counters)

    def cell(self) -> str:
        index = self.pick(["0", "0", "1", *["0", "2", *self.counters, self.atom()] * self.strays])
        return f"{self.pick(self.pointers)}[{index}]"

    def expression(self, depth: int) -> str:
        if self.favourites and self.chance(0.35):
            return self.pick(self.favourites)
        if self.pointers and self.chance(0.2):
            return self.cell()
        if not depth:
            return self.atom()
        if self.chance(0.05):
            return f"(-{self.expression(depth - 1)})"
        if self.chance(self.temptation):
            return f"({self.tempting(_TEMPTING)})"
        operator = self.pick(["+", "+", "-", "*", "*", *["/", "/", "mod"] * self.divides])
        left, right = self.expression(depth - 1), self.expression(self.pick([0, depth - 1]))
        return f"({left} {operator} {right})"

    def tempting(self, patterns: Sequence[str], **holes: str) -> str:
        e = self.pick([*_INPUTS, *self.variables])
        f = self.expression(0)
        e = f"({e} / {self.atom()})" if self.chance(0.15) else e
        j, k = self.pick([-7, -1, 5, 2**62]), self.pick([2, 2, 3, 4, -2])
        return self.pick(patterns).format(e=e, f=f, j=j, k=k, **holes)

    def situation(self) -> str:
        u, v = self.random.sample(self.variables, 2)
        if self.pointers and self.chance(0.5):
            p, q = self.random.sample(self.pointers, 2)
            return self.tempting(_HEAP_SITUATIONS * 2 + _MIXED_SITUATIONS, u=u, v=v, p=p, q=q)
        return self.tempting(_SITUATIONS, u=u, v=v, t=self.tempting(_TEMPTING))

    def test(self) -> str:
        if self.chance(self.temptation / 2):
            return self.tempting(_TEMPTING_TESTS)
        if self.tests and self.chance(0.25):
            return self.pick(self.tests)
        if self.chance(0.2):
            negation, connective = self.pick(["", "not "]), self.pick(["and", "or"])
            return f"{negation}({self.test()} {connective} {self.test()})"
        if self.pointers and self.chance(0.1):
            other = self.pick([*self.pointers, "null"])
            return f"{self.pick(self.pointers)} {self.pick(['=', '!='])} {other}"
        comparison = self.pick(["<", "<=", ">", ">=", "=", "!="])
        self.tests.append(f"{self.expression(self.pick([0, 0, 1]))} {comparison} {self.atom()}")
        return self.tests[-1]

    def sequence(self, budget: int, depth: int) -> str:
        statements = []
        while budget > 0:
            nests = budget > 1 and depth < 3 and self.chance(0.35)
            size = self.random.randint(2, min(budget, 7)) if nests else 1
            statement = self.compound(size - 1, depth + 1) if size > 1 else self.simple()
            if self.labels and self.chance(0.2):
                statement = f"{self.labels.pop()}: {statement}"
            statements.append(statement)
            budget -= size
        return ";\n".join(statements)

    def simple(self) -> str:
        if self.chance(self.temptation * 2):
            return self.situation()
        variable = self.pick(self.variables)
        roll = self.random.random()
        if roll < 0.15 and self.prints:
            return f"print {self.expression(1)}"
        if roll < 0.17:
            return self.pick(["skip", f"assert {self.test()} or {self.test()}"])
        if roll < 0.3 and self.jumps:
            self.labels.append(label := f"L{self.random.getrandbits(24)}")
            return f"if {self.test()} then goto {label}"
        if roll < 0.55 and self.pointers:
            return self.heap_statement()
        if roll > 0.85:
            return f"{variable} := {self.atom()}"
        if roll > 0.7:
            step = f"{variable} {self.pick(['+', '+', '-', '*'])} {self.expression(0)}"
            self.favourites += [f"({step})"] * self.chance(0.5)
            return f"{variable} := {step}"
        return f"{variable} := {self.expression(self.pick([1, 1, 2]))}"

    def heap_statement(self) -> str:
        target, source = self.pick(self.pointers), self.pick(self.pointers)
        if self.chance(0.65):
            return f"{self.cell()} := {self.expression(self.pick([0, 1]))}"
        size = self.pick(["3", "4", *["1", self.atom()] * self.strays])
        through_cell = f"{source}; {self.pick(self.pointers)} := {target}[2]"
        usual = [
            f"{target} := {source}",
            f"{target} := new({size})",
            f"{target}[2] := {through_cell}",
        ]
        odd = [f"{source}[2]", "null", f"&{self.pick(self.variables)}"] * self.strays
        return self.pick(usual * 2 + [f"{target} := {value}" for value in odd])

    def compound(self, size: int, depth: int) -> str:
        if self.chance(0.12):
            return self.feeding_loops()
        if self.chance(0.05):
            return self.guarded_repeat(lambda: self.pick(self.variables), size, depth)
        roll = self.random.random()
        if roll < 0.45:
            split = self.random.randint(1, size)
            otherwise = f" else ({self.sequence(size - split, depth)})" if split < size else ""
            return f"if {self.test()} then ({self.sequence(split, depth)}){otherwise}"
        if roll < 0.55:
            # This one may well not end.
            name = self.pick(self.variables)
            test = self.pick([self.test(), f"{name} != 0", f"{name} > 0"])
            body = self.sequence(size, depth)
            return f"while {test} do ({body}; {name} := {name} - {self.pick('0112')})"
        counter = f"i{depth}"
        start, bound = self.pick(["0", "0", "1", self.atom()]), self.pick(["3", "4", *_INPUTS])
        step, test = self.pick([("+ 1", "<")] * 2 + [("+ 1", "<="), ("+ 2", "<"), ("+ 1", "!=")])
        if self.chance(0.3):
            start, bound = bound, start
            step = step.replace("+", "-")
            test = test.replace("<", ">")
        self.counters.append(counter)
        body = f"{self.sequence(size, depth)}; {counter} := {counter} {step}"
        self.counters.pop()
        test = f"{counter} {test} {bound}"
        if roll < 0.65:
            return f"{counter} := {start}; repeat {body} until not {test}"
        if roll < 0.75 and self.jumps:
            label = f"again{self.random.getrandbits(24)}"
            return f"{counter} := {start}; {label}: {body}; if {test} then goto {label}"
        return f"{counter} := {start}; while {test} do ({body})"
