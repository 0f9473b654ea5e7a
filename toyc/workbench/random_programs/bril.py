"""Seeded Bril programs: calls, recursion, irreducible graphs, aliased pointers, odd floats, and
variables that only some paths assign.

Each function is written as text, one piece at a time. Some pieces tempt a pass: they look like what
it may change, but differ in a detail.
"""

from __future__ import annotations

import random
import re
from collections.abc import Sequence

from toyc.workbench.random_programs.chances import CALLED, IN_BRIL
from toyc.workbench.random_programs.counted_loops import feeding_loops

_POOLS = {"int": "abcxy", "bool": "st", "float": "fg", "char": "k", "ptr<int>": "pq"}
_LITERALS = {
    "int": ["0", "1", "1", "2", "2", "3", "-1", "7", "97", str(2**63 - 1), str(-(2**63))],
    "bool": ["true", "false"],
    "float": ["0.0", "-0.0", "1.0", "-1.0", "0.1", "2.0", "1e308"],
    "char": ["'a'", "'z'", "'\\t'"],
}
#: For each type of result: operations, and the types of their operands.
_OPERATIONS = {
    "int": [("add add add sub sub mul mul", "int int")] * 12 + [("char2int", "char")],
    "bool": [("eq lt gt le ge", "int int")] * 4
    + [("and or", "bool bool"), ("not", "bool"), ("feq flt fle fgt fge", "float float")]
    + [("ceq clt cge", "char char")],
    "float": [("fadd fsub fmul fdiv", "float float")],
    "char": [("id", "char")] * 2 + [("int2char", "int")],
}
#: What invites a simplification that wrapping, rounding, a trap, NaN or -0.0 may forbid: the type
#: of the operands, and a term in postfix. e and f are operands, and j and k constants.
_TEMPTING = {
    "int": ["e k mul k div", "e 2 mul 2 div", "e k div k mul", "e f mul f div", "e f div 0 mul",
            "e e div", "0 e div", "e -1 div", "j k div", "j k mul", "e j sub k sub", "e e sub",
            "e k div f k div add", "e k add e gt", "e f sub 0 lt", "e e mul 0 ge", "e f lt not",
            "e 2 div k div", "e e f div f mul sub f div", "e f mul e k mul add",
            "e j add f add k add"],
    "float": ["e 0.0 fadd", "e 0.0 fmul", "e e fsub", "e e fdiv", "0.0 e fsub", "e -0.0 fsub",
              "e j fadd k fadd", "e j fmul k fmul", "e f fadd f fsub", "e k fdiv", "e e feq",
              "e f flt not", "e f fge", "e e fle", "0.0 0.0 fdiv", "-0.0 0.0 fmul"],
}  # fmt: skip
#: Instructions that invite a wrong reuse, move or deletion. u and v are variables, n a new name.
_SITUATIONS = (
    "{v}: int = add {v} one; {u}: int = add {v} one; print {u}",
    "{u}: int = id {v}; {v}: int = add {v} one; print {u}",
    "{u}: int = mul a b; {u}: int = id one; {v}: int = mul a b; print {v}",
    "print one; {u}: int = div {v} b",
    "{n}: ptr<int> = alloc budget; {n}.1: ptr<int> = ptradd {n} one; store {n} {u}; "
    "br s .{n} .{n}.on; "
    ".{n}:; store {n}.1 {v}; store {n} a; .{n}.on:; {u}: int = load {n}; br t .{n}.2 .{n}.end; "
    ".{n}.2:; {v}: int = load {n}.1; .{n}.end:; free {n}",
    "{n}: ptr<int> = alloc one; store {n} {u}; br s .{n} .{n}.on; .{n}:; store {n} b; .{n}.on:; "
    "{v}: int = load {n}; free {n}",
    "{n}: int = id a; .{n}:; s: bool = gt {n} zero; br s .{n}.body .{n}.done; .{n}.body:; "
    "c: int = div one b; {u}: int = add {u} c; {n}: int = sub {n} one; jmp .{n}; .{n}.done:",
    "{n}: int = id {v}; .{n}:; {n}.end: bool = eq {n} zero; br {n}.end .{n}.done .{n}.body; "
    ".{n}.body:; {n}: int = sub {n} b; jmp .{n}; .{n}.done:",
)
_HEAP_SITUATIONS = (
    "store {p} {u}; store {q} {v}; {n}: int = load {p}; print {n}",
    "{u}: int = load {p}; store {q} {v}; {n}: int = load {p}; print {n}",
    "store {p} {u}; {n}: int = load {q}; store {p} {v}; print {n}",
    "{n}: int = id a; .{n}:; {u}: int = load {p}; {u}: int = add {u} {n}; store {p} {u}; "
    "{v}: int = load {q}; {n}: int = sub {n} one; s: bool = gt {n} zero; "
    "br s .{n} .{n}.done; .{n}.done:",
)
#: What reads nothing that a loop changes, and yet must stay in it. The last may go.
_LOOKS_INVARIANT = (
    "{n}: ptr<int> = alloc one; store {n} {u}; {v}: int = load {n}; free {n}",
    "print {u}; {u}: int = const 5",
    "{v}: int = add {v} {u}; {u}: int = add one one",
    "print one; {n}: int = div one b; {u}: int = add {u} {n}",
    "{n}: int = mul a b; {u}: int = add {u} {n}",
)
_TESTS = ("lt", "gt", "ge", "not", "feq", "flt", "fle", "fge")
_OPCODES = {"+": "add", "-": "sub", "*": "mul", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
#: Names that toyc makes up itself.
_AWKWARD_NAMES = ("T_1", "T_2", "int_1", "int_0", "int_2", "a_1", "x_1", "accumulator", "end")
_AWKWARD_LABELS = ("entry", "end", "edge", "loop", "after", "again", "closed", "region", "T_1")


def random_bril(seed: int, statements: int = 14, passes: Sequence[str] = ()) -> str:
    """It gives each of the `passes` a chance to fire."""
    chooser, texts = random.Random(seed), []
    signatures: dict[str, str | None] = {}
    uses_heap = chooser.random() < 0.4
    for name in [*["f", "g"][: chooser.choice([0, 0, 1, 2])], "main"]:
        returns = None if name == "main" else chooser.choice(["int", "int", "bool", None])
        function = _Function(chooser, dict(signatures), uses_heap)
        function.chances = [IN_BRIL[name] for name in passes if name in IN_BRIL]
        size = statements if name == "main" else statements // 3
        texts.append(function.text(name, returns, size))
        signatures[name] = returns
    if "tail-recursion" in passes:
        return "".join(texts) + CALLED.format(*chooser.choices(["add", "add", "mul", "sub"], k=2))
    if chooser.random() < 0.7:
        return "".join(texts)
    names = dict(zip("cxyk", chooser.sample(_AWKWARD_NAMES, 4)))
    labels = dict(zip(re.findall(r"(?m)^\.(\w+):", texts[-1]), chooser.sample(_AWKWARD_LABELS, 4)))
    text = re.sub(r"(?<= )[cxyk]\b", lambda name: names[name[0]], "".join(texts))
    return re.sub(r"(?<=\s\.)\w+", lambda label: labels.get(label[0], label[0]), text)


class _Function:
    def __init__(self, chooser: random.Random, callees: dict[str, str | None], heap: bool) -> None:
        self.random, self.pick, self.callees, self.heap = chooser, chooser.choice, callees, heap
        self.types = ["int"] * 6 + ["bool"] + self.pick([[], [], ["float"] * 4, ["char"]])
        self.divides = self.chance(0.5)
        self.lines = list[str]()
        self.temptation = self.pick([0, 0.05, 0.3])
        self.repeatable: list[tuple[str, str]] = []
        self.counters: list[str] = []
        self.open_labels: list[str] = []
        self.chances: list[list[str]] = []
        self.count = 0

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def emit(self, *lines: str) -> None:
        self.lines += [line if line.startswith(".") else f"  {line};" for line in lines]

    def fresh(self, stem: str) -> str:
        self.count += 1
        return f"{stem}{self.count}"

    def let(self, type: str, value: str, dest: str = "") -> str:
        dest = dest or self.fresh("v")
        self.emit(f"{dest}: {type} = {value}")
        return dest

    def variable(self, type: str) -> str:
        return self.pick(_POOLS[type])

    def operand(self, type: str) -> str:
        if type in _LITERALS and self.chance(0.3):
            return self.let(type, f"const {self.pick(_LITERALS[type])}")
        if type in _LITERALS and self.chance(0.2):
            return self.let(type, self.value(type))
        if type == "int" and self.counters and self.chance(0.3):
            return self.pick(self.counters)
        return self.variable(type)

    def value(self, type: str) -> str:
        again = [text for kind, text in self.repeatable if kind == type]
        if again and self.chance(0.35):
            return self.pick(again)
        if self.chance(0.15):
            return f"id {self.operand(type)}"
        divides = type == "int" and self.divides and self.chance(0.2)
        opcodes, types = ("div", "int int") if divides else self.pick(_OPERATIONS[type])
        operands = [self.operand(kind) for kind in types.split()]
        text = " ".join([self.pick(opcodes.split()), *operands])
        if all(len(operand) == 1 for operand in operands):
            self.repeatable.append((type, text))
        return text

    def text(self, name: str, returns: str | None, statements: int) -> str:
        is_main = name == "main"
        params = ["a: int", "b: int"]
        params += ["f: float"] if is_main else ["p: ptr<int>"] * self.heap
        for type, variables in _POOLS.items():
            if type in _LITERALS:
                for variable in variables:
                    if f"{variable}: {type}" not in params:
                        self.let(type, f"const {self.pick(_LITERALS[type])}", variable)
        self.emit("one: int = const 1", "zero: int = const 0", "budget: int = const 5")
        if self.heap:
            self.start_heap(is_main)
        if not is_main and self.chance(0.5):
            self.recursion(name, returns, statements)
        self.sequence(statements, 0)
        self.emit(*[f".{label}:" for label in self.open_labels])
        for patterns in self.chances:
            self.situation(patterns)
        if is_main:
            self.emit("print x y s g" if "float" in self.types else "print x y s")
            self.emit(*["x: int = load p", "print x", "free m", "free n"] * self.heap)
        elif returns:
            self.emit(f"ret {self.operand(returns)}")
        header = f"@{name}({', '.join(params)}){f': {returns}' if returns else ''} {{"
        return "\n".join([header, *self.lines, "}\n"])

    def start_heap(self, is_main: bool) -> None:
        if is_main:
            self.emit("size: int = const 3", "m: ptr<int> = alloc size", "n: ptr<int> = alloc size")
            for block in "mn":
                self.emit(f"p: ptr<int> = id {block}", "store p a")
                self.emit(*["p: ptr<int> = ptradd p one", "store p b"] * self.pick([1, 2, 2, 2]))
            self.emit(f"p: ptr<int> = id {self.pick('mn')}")
        pointers = ["id p", "ptradd p one"]
        if is_main:
            pointers.append("id m")
        self.let("ptr<int>", self.pick(pointers), "q")

    def call(self, name: str, returns: str | None, first: str) -> str:
        arguments = [first, self.operand("int"), *[self.variable("ptr<int>")] * self.heap]
        if returns:
            return self.let(returns, f"call @{name} {' '.join(arguments)}")
        self.emit(f"call @{name} {' '.join(arguments)}")
        return ""

    def recursion(self, name: str, returns: str | None, statements: int) -> None:
        self.emit("less: int = sub a one", "deeper: bool = gt a zero")
        self.emit("br deeper .deeper .base", ".deeper:")
        for _ in range(statements // 2):
            self.simple()
        result = self.call(name, returns, "less")
        if returns and self.chance(0.6):
            opcode = self.pick(["add", "mul", "sub"] if returns == "int" else ["and", "or"])
            result = self.let(returns, f"{opcode} {self.operand(returns)} {result}")
        if self.chance(0.2):
            self.simple()
        self.emit(f"ret {result}".strip(), ".base:")

    def sequence(self, budget: int, depth: int) -> None:
        while budget > 0:
            nests = budget > 1 and depth < 3 and self.chance(0.35)
            size = self.random.randint(2, min(budget, 7)) if nests else 1
            if self.open_labels and self.chance(0.25):
                self.emit(f".{self.open_labels.pop()}:")
            if size == 1:
                self.simple()
            else:
                usual = [self.conditional, self.counted] * 2 + [self.repeated] * 2
                compound = self.pick([*usual, self.tangle, self.feeding_loops, self.walk])
                compound(size - 1, depth + 1)
            budget -= size

    def simple(self) -> None:
        type = self.pick(self.types)
        roll = self.random.random()
        if self.chance(self.temptation):
            self.tempting("float" if type == "float" else "int")
        elif self.chance(self.temptation / 2):
            self.situation()
        elif roll < 0.12:
            self.emit(f"print {self.operand(type)}")
        elif roll < 0.3 and self.callees:
            name, returns = self.pick(list(self.callees.items()))
            if (result := self.call(name, returns, self.operand("int"))) and returns:
                self.let(returns, f"id {result}", self.variable(returns))
        elif roll < 0.6 and self.heap:
            self.heap_statement()
        else:
            self.let(type, self.value(type), self.variable(type))

    def tempting(self, type: str) -> None:
        j, k = self.pick(["-7", "5", str(2**62)]), self.pick(["2", "3", "-2"])
        given = self.pick("ab") if type == "int" else "f"
        meanings = {"e": self.pick([given, self.variable(type)]), "f": self.operand(type)}
        stack: list[str] = []
        for word in self.pick(_TEMPTING[type]).split():
            if word in meanings:
                stack.append(meanings[word])
            elif word[1:].isalpha():
                arity = 1 if word == "not" else 2
                value = " ".join([word, *stack[-arity:]])
                stack[-arity:] = [self.let("bool" if word in _TESTS else type, value)]
            else:
                meanings[word] = self.let(type, f"const {({'j': j, 'k': k}).get(word, word)}")
                stack.append(meanings[word])
        self.emit(f"print {stack[0]}")

    def situation(self, patterns: Sequence[str] = ()) -> None:
        u, v = self.random.sample(_POOLS["int"], 2)
        p, q = self.random.sample(_POOLS["ptr<int>"], 2)
        pattern = self.pick(patterns or _SITUATIONS + _HEAP_SITUATIONS * 2 * self.heap)
        self.emit(*pattern.format(u=u, v=v, p=p, q=q, n=self.fresh("n")).split("; "))

    def heap_statement(self) -> None:
        pointer = self.variable("ptr<int>")
        roll = self.random.random()
        if roll < 0.3:
            offset = self.pick(["one", "zero", self.operand("int")])
            pointer = self.let("ptr<int>", f"ptradd {pointer} {offset}")
        if roll > 0.93:
            cell = self.let("ptr<ptr<int>>", "alloc one")
            self.emit(f"store {cell} {pointer}", f"q: ptr<int> = load {cell}")
            self.emit(*[f"free {cell}"] * self.pick([0, 2, *[1] * 10]))
        elif roll > 0.91:
            self.emit(f"print {pointer}")
        elif roll > 0.85:
            self.let("ptr<int>", f"id {pointer}", self.variable("ptr<int>"))
        elif self.chance(0.5):
            self.emit(f"store {pointer} {self.operand('int')}")
        else:
            self.let("int", f"load {pointer}", self.variable("int"))

    def condition(self) -> str:
        return self.let("bool", self.value("bool")) if self.chance(0.8) else self.variable("bool")

    def conditional(self, size: int, depth: int) -> None:
        yes, no, after = (self.fresh(stem) for stem in ("yes", "no", "after"))
        test = self.let("bool", f"id {self.condition()}")
        split = self.random.randint(1, size)
        self.emit(f"br {test} .{yes} .{no}", f".{yes}:")
        partial = self.let("int", self.value("int"))
        self.sequence(split, depth)
        self.emit(f"jmp .{after}", f".{no}:")
        self.sequence(size - split, depth)
        self.emit(f".{after}:")
        if self.chance(0.3):
            # Read only where it was assigned.
            self.simple()
            self.emit(f"br {test} .{yes}.again .{no}.again", f".{yes}.again:")
            self.emit(f"x: int = add x {partial}", f".{no}.again:")

    def counted(self, size: int, depth: int) -> None:
        head, body, done = (self.fresh(stem) for stem in ("head", "body", "done"))
        bound = self.operand("int")
        counter = self.let("int", f"id {self.pick(['zero', 'one', 'b'])}")
        opcode, test = self.pick(["add lt", "add lt", "add le", "sub gt", "sub ge"]).split()
        self.emit(f".{head}:")
        goes_on = self.let("bool", f"{test} {counter} {bound}")
        self.emit(f"br {goes_on} .{body} .{done}", f".{body}:")
        self.counters.append(counter)
        self.sequence(size, depth)
        self.counters.pop()
        step = self.pick(["one"] * 9 + ["zero"])
        self.emit(f"{counter}: int = {opcode} {counter} {step}", f"jmp .{head}", f".{done}:")

    def repeated(self, size: int, depth: int) -> None:
        """A loop that tests at the bottom. Its body runs at least once, which invites hoisting."""
        top, done = self.fresh("top"), self.fresh("done")
        counter = self.let("int", f"id {self.pick(['a', 'b', 'budget'])}")
        self.emit(f".{top}:")
        self.situation(_LOOKS_INVARIANT)
        self.counters.append(counter)
        self.sequence(size - 1, depth)
        self.counters.pop()
        self.emit(f"{counter}: int = sub {counter} one")
        self.emit(f"br {self.let('bool', f'gt {counter} zero')} .{top} .{done}", f".{done}:")

    def feeding_loops(self, size: int, depth: int) -> None:
        def named(operand: str) -> str:
            return self.let("int", f"const {operand}") if operand.isdigit() else operand

        for loop in feeding_loops(self.random, self.fresh("k"), "ab", "xyc"):
            head, body, done = (self.fresh(stem) for stem in ("head", "body", "done"))
            self.let("int", f"id {named(loop.start)}", loop.counter)
            self.let("int", "const 0", loop.total)
            self.emit(f"jmp .{head if loop.tests_first else body}", f".{head}:")
            opcode = _OPCODES.get(loop.compare, "eq")
            test = self.let("bool", f"{opcode} {loop.counter} {named(loop.bound)}")
            yes, no = (done, body) if opcode == "eq" else (body, done)
            self.emit(f"br {test} .{yes} .{no}", f".{body}:")
            for dest, left, operator, right in loop.body:
                self.let("int", f"{_OPCODES[operator]} {left} {named(right)}", dest)
            self.emit(*[f"print {loop.shown}"] if loop.shown else [], f"jmp .{head}", f".{done}:")
            self.let("int", f"add {loop.result} {loop.total}", loop.result)

    def walk(self, size: int, depth: int) -> None:
        """A loop along an array, which tests its counter before or after the step."""
        loop, done = self.fresh("walk"), self.fresh("done")
        start = self.pick([0, 0, 0, 1, 3, -2, 2**63 - 4, 2 - 2**63])
        bound = self.pick(["a", "b", self.let("int", f"const {self.pick([7, 23, 2**63 - 1])}")])
        counter = self.let("int", f"const {start}")
        array = self.let("ptr<int>", f"alloc {self.let('int', 'const 80')}")
        middle = self.let("ptr<int>", f"ptradd {array} {self.let('int', 'const 40')}")
        self.emit(f".{loop}:")
        cell = self.let("ptr<int>", f"ptradd {middle} {counter}")
        if abs(start) < 9 and self.chance(0.7):
            self.emit(f"store {cell} {self.operand('int')}")
            self.emit(f"x: int = add x {self.let('int', f'load {cell}')}")
        else:
            self.emit(f"print {self.pick([counter, 'x'])}")
        if self.chance(0.4):
            self.simple()
        opcode, test = self.pick(["add eq", "add ge", "add gt", "sub eq", "sub le"]).split()
        step = self.let("int", f"const {self.pick('11123')}")
        lines = [f"{counter}: int = {opcode} {counter} {step}"]
        lines.insert(self.pick([0, 1]), f"{done}: bool = {test} {counter} {bound}")
        self.emit(*lines, f"br {done} .{done} .{loop}", f".{done}:", f"free {array}")

    def tangle(self, size: int, depth: int) -> None:
        """A cycle with two ways in, and perhaps a jump to somewhere later."""
        left, right, out = (self.fresh(stem) for stem in ("left", "right", "out"))
        self.emit(f"br {self.condition()} .{left} .{right}", f".{left}:")
        self.sequence(size // 2, depth)
        self.emit(f".{right}:")
        self.sequence(size - size // 2, depth)
        self.emit("budget: int = sub budget one", "more: bool = gt budget zero")
        self.emit(f"br more .{left} .{out}", f".{out}:")
        if self.chance(0.5):
            self.open_labels.append(self.fresh("later"))
            self.emit(f"br {self.condition()} .{self.open_labels[-1]} .{out}.on", f".{out}.on:")
