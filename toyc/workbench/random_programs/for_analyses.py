"""Short random programs about which analyses know much: known numbers, guards, cells and calls."""

from __future__ import annotations

import random

_VARIABLES, _POINTERS = "abcd", "pq"


def random_known_values(seed: int, size: int) -> str:
    return _Writer(random.Random(f"analyses {seed}")).program(size)


class _Writer:
    def __init__(self, choose: random.Random) -> None:
        self._choose = choose
        self._has_cells, self._has_calls = choose.random() < 0.5, False

    def program(self, size: int) -> str:
        lines = []
        if self._choose.random() < 0.4:
            body = self._sequence(2, depth=1, may_store=False)
            lines.append(f"proc f(val a, b, res c) is {body}; c := {self._value()} end;")
            self._has_calls = True
        lines += [f"{name} := {self._number()};" for name in self._choose.sample(_VARIABLES, 3)]
        lines += [f"{p} := &{self._variable()};" for p in _POINTERS if self._has_cells]
        return "\n".join([*lines, self._sequence(size // 2 + 2, 2, self._has_cells)]) + "\n"

    def _sequence(self, length: int, depth: int, may_store: bool) -> str:
        return ";\n".join(self._statement(depth, may_store) for _ in range(length))

    def _statement(self, depth: int, may_store: bool) -> str:
        x = self._variable()
        y = self._variable()
        p = self._choose.choice(_POINTERS)
        forms = [f"{x} := {self._value()}", f"{x} := {self._number()}", f"print {self._value()}"]
        forms += [
            f"{x} := {self._value()}",
            self._choose.choice([f"read {x}", f"{x} := rand(-1, 3)"]),
        ]
        forms += [f"*{p} := {self._value()}", f"{x} := *{p}", f"{p} := &{x}"] * may_store
        forms += [f"call f({self._value()}, {y}, {x})"] * 2 * self._has_calls
        if depth and self._choose.random() < 0.3:
            first, second = (self._sequence(2, depth - 1, may_store) for _ in range(2))
            forms = [f"if {self._test()} then ({first}) else ({second})"] * 2
            forms.append(f"while {x} < 6 and {self._test()} do ({first}; {x} := {x} + 2)")
        return self._choose.choice(forms)

    def _test(self) -> str:
        x = self._variable()
        relation = self._choose.choice(["<", "<=", "=", "!=", ">", ">="])
        plain = f"{self._value()} {relation} {self._atom()}"
        guarded = [f"({x} != 0 and 12 mod {x} = 0)", f"({x} = 0 or 6 / {x} > 1)"]
        return self._choose.choice([plain, f"{x} {relation} {self._atom()}", *guarded])

    def _value(self) -> str:
        operator = self._choose.choice(["+", "+", "+", "-", "-", "*", "/", "mod"])
        return f"{self._variable()} {operator} {self._atom()}"

    def _atom(self) -> str:
        return self._choose.choice([self._variable(), self._number()])

    def _variable(self) -> str:
        return self._choose.choice(_VARIABLES)

    def _number(self) -> str:
        return str(self._choose.choice([0, 0, 1, 1, 2, 3, 4, 7, -1, -2]))
