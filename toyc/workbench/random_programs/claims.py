"""Small random programs that are full of annotations: invariants, variants and contracts.

Their loops nest and may be entered by `goto`, and in C a function calls itself. Each annotation is
a slot, which the fuzzer fills with one of several formulas. Each stands on a line of its own.
"""

from __future__ import annotations

import random
from typing import NamedTuple

#: How many formulas each slot has to choose from.
CHOICES = 6


class Slot(NamedTuple):
    #: The lines that may stand here.
    choices: list[str]


def random_claims(seed: int, is_c: bool) -> list[str | Slot]:
    return _Generator(random.Random(f"claims {seed}"), is_c).program()


class _Generator:
    def __init__(self, choose: random.Random, is_c: bool) -> None:
        self._choose, self._is_c = choose, is_c
        self._lines: list[str | Slot] = []
        self._names, self._loops = ["x", "y", "n"], 0
        self._assign, self._equals = ("=", "==") if is_c else (":=", "=")

    def program(self) -> list[str | Slot]:
        if not self._is_c:
            self._lines += ["assume n >= 0; assume n <= 4;", "x := 0; y := 1; a := new(3);"]
            self._statements(depth=2, counters=["i", "j"])
            return [*self._lines, "skip"]
        self._lines.append("int g;")
        self._function()
        self._lines += ["int main(int n) {", "if (n < 0 || n > 4) return 0;"]
        self._lines.append("int x = 0, y = 1, i = 0, j = 0, a[3] = {0};")
        self._statements(depth=2, counters=["i", "j"])
        return [*self._lines, "return 0;", "}"]

    def _function(self) -> None:
        choose, terms = self._choose, ["k", "g", "*p", "\\old(*p)", "\\old(g)", "\\result"]
        self._lines.append("//@ requires \\valid(p) && 0 <= k <= 5;")
        self._slot("requires", ["k", "g", "*p"], 0.3)
        self._slot("ensures", terms, 0.9)
        self._lines.append(
            self._of(["assigns \\nothing", "assigns *p", "assigns g", "assigns *p, g"])
        )
        step = choose.choice(["*p += 1;", "g = k;", "*p = 0;", ""])
        result = choose.choice(["r + 1", "r", "k", "r + 2"])
        self._lines += ["int f(int k, int *p) {", "if (k == 0) return 0;", "int r = f(k - 1, p);"]
        self._lines += [step, f"return {result};", "}"]

    def _of(self, clauses: list[str]) -> Slot:
        return Slot([f"//@ {clause};" for clause in self._choose.sample(clauses, len(clauses))])

    def _slot(self, word: str, terms: list[str], chance: float) -> None:
        if self._choose.random() < chance:
            self._lines.append(self._of([f"{word} {self._test(terms)}" for _ in range(CHOICES)]))

    def _test(self, terms: list[str]) -> str:
        choose = self._choose
        x = choose.choice(terms)
        y = choose.choice(terms)
        number = choose.randint(0, 5)
        left = choose.choice([x, x, x, f"{x} + {y}", f"{x} - {y}", f"{x} % 2", f"6 / {x}"])
        order = choose.choice(["<=", ">=", "<", "!=", self._equals])
        test = f"{left} {order} {choose.choice([number, y])}"
        if "a[1]" in terms and choose.random() < 0.15:
            return f"\\forall integer k; 0 <= k < {x} ==> a[k] {order} {number}"
        if choose.random() < 0.2:
            return f"({test}) {choose.choice(['||', '==>'])} ({self._test(terms)})"
        return test

    def _statements(self, depth: int, counters: list[str]) -> None:
        choose, assign = self._choose, self._assign
        for _ in range(choose.randint(1, 3)):
            x, y = choose.choice("xy"), choose.choice(self._names)
            if depth and choose.random() < 0.6:
                self._loop(depth, counters)
            elif self._is_c and choose.random() < 0.3:
                self._lines.append(f"{x} = f(n, &a[{choose.randint(0, 2)}]);")
            else:
                place = choose.choice([x, x, "a[1]", "a[n % 3]"])
                value = choose.choice([f"{x} + 1", f"{x} + {y}", y, "2"])
                self._lines.append(f"{place} {assign} {value};")
            self._slot("assert", [*self._names, "a[1]"], 0.3)

    def _loop(self, depth: int, counters: list[str]) -> None:
        choose, assign, counter = self._choose, self._assign, counters[0]
        self._loops += 1
        label = f"L{self._loops}" if choose.random() < 0.3 else ""
        self._lines.append(f"{counter} {assign} 0;")
        if label:
            self._lines.append(f"if (n > {choose.randint(0, 3)}) {{ goto {label}; }}")
        self._names.append(counter)
        for chance in 0.9, 0.4:
            self._slot("loop invariant", [*self._names, "a[1]"], chance)
        if not label and depth == 1 and choose.random() < 0.4:
            self._lines.append(
                self._of([f"loop variant {e}" for e in (f"4 - {counter}", "n - x", "y")])
            )
            places = [
                f"{counter}{rest}" for rest in ("", ", x", ", x, y", ", x, y, a[0..2]", ", a[1]")
            ]
            self._lines.append(self._of([f"loop assigns {listed}" for listed in places]))
        self._lines.append(f"while ({counter} < {choose.choice(['n', '3'])}) {{")
        self._statements(depth - 1, counters[1:])
        if choose.random() < 0.15:
            self._lines.append(f"if (x > {choose.randint(0, 3)}) {{ break; }}")
        self._lines += [f"{label and label + ': '}{counter} {assign} {counter} + 1;", "}"]
        self._names.pop()
