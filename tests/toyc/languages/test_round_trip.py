"""A random syntax tree, printed in each style and layout, reads back as the same tree.

Trees are compared by their flow graphs, against a printing in which every bracket is spelled out.
"""

import random

import pytest

import toyc
from toyc.languages.program import read
from toyc.support.errors import Source

LEVELS = {"or": 0, "and": 1, "not": 2, "<": 3, "<=": 3, "=": 3, "!=": 3, "+": 4, "-": 4}
LEVELS |= {"*": 5, "/": 5, "mod": 5, "neg": 6}
SPELLINGS = {
    "plain": {},
    "symbols": {"or": "∨", "and": "∧", "not": "¬", "<=": "≤", "!=": "≠", "*": "×", "/": "div"},
    "c": {"or": "||", "and": "&&", "not": "!", "=": "==", "mod": "%"},
}
CLOSERS = {"fi": ("fi", "od"), "end": ("end", "end"), "endif": ("endif", "done")}
STYLES = ["book", "begin", "braces", *CLOSERS, "c", "bare c", "tip"]


def expression(choose, depth):
    if not depth or choose.random() < 0.3:
        return choose.choice(["a", "b", "x", "y", "1", "7"])
    if choose.random() < 0.1:
        return ("neg", choose.choice("abxy"))
    return (choose.choice(["+", "-", "*", "/"]), *(expression(choose, depth - 1) for _ in "ab"))


def condition(choose, depth):
    if not depth or choose.random() < 0.6:
        return (choose.choice(["<", "<=", "=", "!="]), *(expression(choose, 1) for _ in "ab"))
    operator = choose.choice(["and", "or", "not"])
    return (operator, *(condition(choose, depth - 1) for _ in range(1 + (operator != "not"))))


def statements(choose, depth):
    found = []
    for _ in range(choose.choice([1, 1, 2, 3])):
        kind = choose.choice(["assign", "assign", "print", *["if", "if", "while"] * bool(depth)])
        if kind in ("if", "while"):
            bodies = [
                statements(choose, depth - 1) for _ in range(choose.randint(1, 1 + (kind == "if")))
            ]
            found.append((kind, condition(choose, 2), *bodies))
        else:
            found.append((kind, choose.choice("xy"), expression(choose, 2)))
    return found


class Printer:
    def __init__(self, style, spelling="plain", spells_out=False):
        self.style, self.spells_out = style, spells_out
        self.is_c = style in ("c", "bare c", "tip")
        self.words = SPELLINGS["c" if self.is_c or style == "braces" else spelling]

    def expression(self, node, least=0):
        if isinstance(node, str):
            return node
        operator, *args = node
        level, word = LEVELS[operator], self.words.get(operator, operator)
        if len(args) == 1:
            operand = self.expression(args[0], 7 if word == "!" else level)
            text = f"{'-' if operator == 'neg' else word} {operand}"
        else:
            left, right = self.expression(args[0], level), self.expression(args[1], level + 1)
            text = f"{left} {word} {right}"
        return f"({text})" if level < least or self.spells_out else text

    def sequence(self, body):
        parts = [self.statement(statement) for statement in body]
        for part in [] if self.is_c else parts[:-1]:
            part[-1] += ";"
        return [line for part in parts for line in part]

    def statement(self, statement):
        kind, first, *rest = statement
        if kind in ("assign", "print"):
            head = f"{first} {'=' if self.is_c else ':='}" if kind == "assign" else "output"
            return [f"{head} {self.expression(rest[0])}{';' * self.is_c}"]
        test = self.expression(first)
        word = "then" if kind == "if" else "do"
        head = (
            f"{kind} ({test})" if self.is_c or self.style == "braces" else f"{kind} {test} {word}"
        )
        lines = self.body(head, rest[0], has_else=bool(rest[1:]))
        lines += self.body("else", rest[1], has_else=False) if rest[1:] else []
        return lines + ([CLOSERS[self.style][kind == "while"]] if self.style in CLOSERS else [])

    def body(self, head, body, has_else):
        inner = ["  " + line for line in self.sequence(body)]
        is_one = len(body) == 1 and (body[0][0] in ("assign", "print") or not has_else)
        may_be_bare = self.style in ("book", "begin", "bare c") and not self.spells_out
        if self.style in CLOSERS or (is_one and may_be_bare):
            return [head, *inner]
        opener, closer = {"book": "()", "begin": ("begin", "end")}.get(self.style, "{}")
        return [f"{head} {opener}", *inner, closer]

    def program(self, body, frame):
        lines = ["  " * (frame != "none") + line for line in self.sequence(body)]
        if self.is_c:
            kind = "" if self.style == "tip" else "int "
            head = f"{kind}f({kind}a, {kind}b) {{ {kind or 'var '}x, y;"
            return [head, *lines, "}"]
        head = [] if frame == "none" else ["proc f(val a, b) is"]
        return head + lines + ["end"] * (frame == "ended")


def graph(text, name):
    flow = toyc.analyze(read(Source(name, text)), "flow").functions["main"]
    kept = [label for label, block in flow["blocks"].items() if block not in ("is", "end")]
    number = {label: position for position, label in enumerate(kept)}
    edges = {(number[a], number[b]) for a, b in flow["flow"] if a in number and b in number}
    return [flow["blocks"][label] for label in kept], edges


@pytest.mark.parametrize("style", STYLES)
def test_a_tree_reads_back_in_each_style_and_layout(style):
    refused = tried = 0
    for seed in range(40):
        choose = random.Random(seed)
        body = statements(choose, choose.choice([1, 2, 3]))
        meant = graph("\n".join(Printer("book", spells_out=True).program(body, "none")), "a.w")
        printer = Printer(style, choose.choice(["plain", "symbols"]))
        for frame in ["ended"] if printer.is_c else ["none", "header", "ended"]:
            lines, name = printer.program(body, frame), choose.choice(["a.txt", "a.w"])
            assert graph("\n".join(lines), name) == meant, "\n".join(lines)
            for flat in ("\n".join(map(str.strip, lines)), " ".join(map(str.strip, lines))):
                tried += 1
                try:
                    assert graph(flat, name) == meant, flat
                except toyc.ToycError as error:
                    # Without indentation, one `end` may close a body or the procedure.
                    assert "can be read in two ways" in str(error)
                    refused += 1
    assert refused < tried / 8


def test_the_last_end_closes_a_procedure_where_an_earlier_one_does():
    text = "proc f(val a) is\nskip\nend;\nproc main(val b) is\n"
    program = toyc.parse(text + "if b < 4 then print 1 else print 2;\nprint 3\nend")
    assert list(toyc.run(program, [0]).output) == ["1", "3"]
