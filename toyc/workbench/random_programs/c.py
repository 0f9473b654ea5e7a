"""Random programs in C, over all that toyc reads of it.

Each loop has a counter of its own, and a function calls only earlier ones, so each program ends. A
call stands alone on the right of an assignment, so the order of evaluation never matters. Most
operations are made safe, by a mask or an unsigned type. The rest leave room for C's errors.
"""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

#: Each type, with its conversion for `printf` and `scanf`.
_TYPES = {"int": "d", "unsigned": "u", "long": "ld", "unsigned long": "lu", "long long": "lld"}
_TYPES |= {"signed char": "hhd", "unsigned char": "hhu", "short": "hd", "unsigned short": "hu"}
_TYPES |= {"char": "hhd", "uint8_t": "hhu", "int64_t": "ld", "size_t": "zu"}
_CONSTANTS = ["0", "1", "2", "3", "7", "10", "100", "255", "(-1)", "'a'", "017", "5U", "9L", "RED"]
_EXTREMES = ["INT_MAX", "INT_MIN", "UINT_MAX", "LONG_MAX", "0x80000000", "65535", "sizeof(long)"]
_RELATIONS = ["<", "<=", ">", ">=", "==", "!="]
_HEAD = [f"#include <{name}.h>" for name in ("assert", "limits", "stdint", "stdio", "stdlib")]
_HEAD += ["enum colour { RED = 4, GREEN };"]
#: The length of every array.
CELLS = 4
#: How often something is left unguarded.
RISK = 0.04


class _Variable(NamedTuple):
    name: str
    type: str


class _Function(NamedTuple):
    name: str
    #: Before two integers, it takes a pointer to cells of this type.
    cells: str


def random_c(seed: int, size: int = 12, passes: Sequence[str] = ()) -> str:
    return _Generator(random.Random(f"c {seed}")).program(size)


class _Generator:
    def __init__(self, choose: random.Random) -> None:
        self._choose, self._lines, self._depth, self._count = choose, list(_HEAD), 0, 0
        #: What is in sight. A counter may be read, but not assigned.
        self._scalars: list[_Variable] = []
        self._arrays: list[_Variable] = []
        self._counters: list[str] = []
        self._functions: list[_Function] = []

    def program(self, size: int) -> str:
        choose = self._choose
        for _ in range(choose.randint(0, 2)):
            storage = choose.choice(["", "static "])
            own = self._new("g")
            self._line(f"{storage}{own.type} {own.name} = {choose.choice(_CONSTANTS)};")
            self._scalars.append(own)
        self._line(f"{(table := self._new('t')).type} {table.name}[{CELLS}] = {{3, 1}};")
        self._arrays.append(table)
        for _ in range(choose.randint(0, 2)):
            self._function(size // 3)
        with self._block("int main(void)"):
            for _ in range(2):
                own = self._new("x")
                self._line(f"{own.type} {own.name} = 1;")
                self._line(f'scanf("%{_TYPES[own.type]}", &{own.name});')
                self._scalars.append(own)
            self._statements(size)
            for own in self._scalars[-6:]:
                self._line(f'printf("%{_TYPES[own.type]}\\n", {own.name});')
            self._line(f"return {self._expression(1)} & 63;")
        return "\n".join(self._lines) + "\n"

    def _function(self, size: int) -> None:
        result = self._new("f")
        cells = self._choose.choice(self._arrays)
        a = self._new("a")
        b = self._new("b")
        params = f"{cells.type} *cells, {a.type} {a.name}, {b.type} {b.name}"
        with self._block(
            f"{self._choose.choice(['', 'static '])}{result.type} {result.name}({params})"
        ):
            self._scalars += [a, b]
            self._arrays.append(_Variable("cells", cells.type))
            self._statements(size)
            guard = f"if ({self._test()}) " if self._is_risky() else ""
            self._line(f"{guard}return {self._expression(2)};")
        self._functions.append(_Function(result.name, cells.type))

    # The text, and what is in sight

    def _line(self, text: str) -> None:
        self._lines.append("    " * self._depth + text)

    @contextmanager
    def _block(self, head: str, end: str = "}") -> Iterator[None]:
        in_sight = self._scalars[:], self._arrays[:], self._counters[:]
        self._line(f"{head} {{".lstrip())
        self._depth += 1
        yield
        self._depth -= 1
        self._line(end)
        self._scalars, self._arrays, self._counters = in_sight

    def _new(self, stem: str) -> _Variable:
        self._count += 1
        return _Variable(f"{stem}{self._count}", self._choose.choice([*_TYPES, *["int"] * 8]))

    def _is_risky(self) -> bool:
        return self._choose.random() < RISK

    # Expressions

    def _cell(self) -> str:
        array, index = self._choose.choice(self._arrays).name, self._leaf()
        index = f"{index} % {CELLS + 1}" if self._is_risky() else f"{index} & {CELLS - 1}"
        return self._choose.choice([f"{array}[{index}]", f"*({array} + ({index}))"])

    def _place(self) -> str:
        return (
            self._cell() if self._choose.random() < 0.3 else self._choose.choice(self._scalars).name
        )

    def _leaf(self) -> str:
        names = [own.name for own in self._scalars] + self._counters
        constants = _EXTREMES if self._choose.random() < 0.1 else _CONSTANTS
        return self._choose.choice(names if self._choose.random() < 0.7 else constants)

    def _expression(self, depth: int) -> str:
        choose = self._choose
        if not depth or choose.random() < 0.15:
            return self._cell() if choose.random() < 0.2 else self._leaf()
        a = self._expression(depth - 1)
        b = self._expression(depth - 1)
        is_risky = self._is_risky()
        match choose.randrange(9):
            case 0 | 1 | 2:
                safe = choose.choice([f"{a} % 1000", f"(unsigned long){a}", f"(short){a}", a])
                right = b if is_risky or safe == a else f"({b} % 100)"
                return f"({safe} {choose.choice('+-+-*')} {right})"
            case 3:
                return f"({a} {choose.choice('/%')} {b if is_risky else f'(({b} & 7) + 1)'})"
            case 4:
                return f"({a} {choose.choice('&|^')} {b})"
            case 5:
                left = a if is_risky else choose.choice([f"(unsigned){a}", f"({a} & 255)"])
                return choose.choice(
                    [f"({left} << ({b} & 15))", f"({a} >> {b if is_risky else 3})"]
                )
            case 6:
                return f"(({choose.choice([*_TYPES, '_Bool'])}){a})"
            case 7:
                return f"({choose.choice('-~!')}({a}))"
        return choose.choice([f"({self._test()} ? {a} : {b})", f"({self._test()})"])

    def _test(self) -> str:
        choose = self._choose
        test = (
            f"{self._expression(choose.randint(0, 1))} {choose.choice(_RELATIONS)} {self._leaf()}"
        )
        return (
            f"({test} {choose.choice(['&&', '||'])} {self._test()})"
            if choose.random() < 0.2
            else test
        )

    # Statements

    def _statements(self, size: int) -> None:
        simple = [self._declaration, self._assignment, self._assignment, self._print, self._call]
        simple += [self._assignment, self._array, self._leaving, self._through_a_pointer]
        compound = [self._choice, self._choice, self._loop, self._loop, self._switch, self._heap]
        while size > 0:
            inner = self._choose.randint(1, min(size, 6)) if self._choose.random() < 0.35 else 0
            if inner and self._depth < 4:
                self._choose.choice(compound)(inner)
            else:
                self._choose.choice(simple)()
            size -= 1 + inner

    def _declaration(self) -> None:
        own = self._new("v")
        if self._is_risky():
            self._line(f"{own.type} {own.name};")
            self._line(f"if ({self._test()}) {own.name} = {self._expression(1)};")
        else:
            self._line(f"{own.type} {own.name} = {self._expression(2)};")
        self._scalars.append(own)

    def _array(self) -> None:
        own = self._new("r")
        count = self._choose.randint(1, CELLS)
        values = ", ".join(self._leaf() for _ in range(count))
        self._line(f"{own.type} {own.name}[{CELLS}] = {{{values}}};")
        self._arrays.append(own)

    def _assignment(self) -> None:
        place = self._place()
        sign = self._choose.choice(["=", "=", "=", "+=", "-=", "^=", "++", "--"])
        is_a_step = sign in ("++", "--")
        self._line(f"({place}){sign};" if is_a_step else f"{place} {sign} {self._expression(2)};")

    def _print(self) -> None:
        choose, value = self._choose, self._expression(2)
        field = choose.choice(["", "", "5", "-4", "03", ".2"])
        prints = [f'printf("[%{field}ld] ", (long){value});', 'puts("100%");']
        prints += [f'printf("%{field}{choose.choice("duxo")}\\n", (int){value});']
        self._line(choose.choice([*prints, f"putchar('a' + ({value} & 15));"]))

    def _call(self) -> None:
        own = self._choose.choice(self._scalars)
        if not self._functions:
            return self._line(f'if (scanf("%{_TYPES[own.type]}", &{own.name}) != 1) puts("end");')
        callee = self._choose.choice(self._functions)
        cells = self._choose.choice([a.name for a in self._arrays if a.type == callee.cells])
        call = f"{callee.name}({cells}, {self._expression(1)}, {self._leaf()});"
        return self._line(self._choose.choice([f"{own.name} = {call}"] * 3 + [call]))

    def _leaving(self) -> None:
        ways = [f"return {self._leaf()} & 31;", "exit(3);", f"assert({self._test()});"]
        ways += ["break;", "continue;"] * 3 if self._counters else []
        self._line(f"if ({self._test()} && {self._test()}) {self._choose.choice(ways)}")

    def _through_a_pointer(self) -> None:
        name = self._new("p").name
        if self._choose.random() < 0.5:
            array, past = self._choose.choice(self._arrays), CELLS + self._is_risky()
            walk = f"{name} = &{array.name}[1]; {name} < {array.name} + {past}; {name}++"
            self._line(f"for ({array.type} *{walk}) *{name} ^= {name}[-1];")
            return
        own = self._choose.choice(self._scalars)
        self._line(f"{own.type} *{name} = &{own.name};")
        if self._is_risky():
            self._line(f"if ({self._test()}) {{ {own.type} dead = 2; {name} = &dead; }}")
        self._line(f"*{name} ^= {self._expression(1)};")

    def _choice(self, size: int) -> None:
        with self._block(f"if ({self._test()})"):
            self._statements(size - size // 2)
        if size > 1:
            with self._block("else"):
                self._statements(size // 2)

    def _loop(self, size: int) -> None:
        counter = self._new("i").name
        bound = self._choose.choice(["3", "10", f"(int)({self._leaf()} & 7)"])
        if self._choose.random() < 0.7:
            block = self._block(f"for (int {counter} = 0; {counter} < {bound}; {counter}++)")
        else:
            self._line(f"int {counter} = {bound};")
            block = self._block("do", f"}} while (--{counter} > 0);")
        with block:
            self._counters.append(counter)
            self._statements(size)

    def _switch(self, size: int) -> None:
        after = self._new("after").name
        with self._block(f"switch ({self._leaf()} & 3)"):
            for label in ("case 0:", "case 2:", "default:"):
                with self._block(label):
                    self._statements(size // 3 + 1)
                self._line(self._choose.choice(["break;", f"goto {after};", ";"]))
        self._assignment()
        self._line(f"{after}:;")

    def _heap(self, size: int) -> None:
        own = self._new("h")
        with self._block(""):
            if self._choose.random() < 0.5:
                self._line(f"{own.type} *{own.name} = calloc({CELLS}, sizeof({own.type}));")
            else:
                self._line(f"{own.type} *{own.name} = malloc({CELLS} * sizeof *{own.name});")
                self._line(f"for (int k = 0; k < {CELLS}; k++) {own.name}[k] = k;")
            self._arrays.append(own)
            if self._is_risky():
                self._line(f"if ({self._test()}) free({own.name});")
            self._statements(size)
            self._line(f"free({own.name});")
