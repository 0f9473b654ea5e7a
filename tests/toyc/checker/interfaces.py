"""The oracle of the claim. It shares nothing with toyc's, and uses only `toyc.run`.

It makes pairs of files that differ in little but their interface. Wherever one is called proved,
both untouched files are run on inputs given as the verdict's sentence words them.

`python -m tests.toyc.checker.interfaces 3000` is the long run.
"""

import random
import re
import sys
from collections import Counter
from typing import NamedTuple

import toyc

#: No search for inputs finds the number for which this holds.
RARE, RARELY = 123456789, "x * x % 1000000007 * x % 1000000007 == 350575129"


class File(NamedTuple):
    text: str
    language: str = "while"
    entry: str | None = None
    #: Do its callers know its inputs by their position?
    is_a_function: bool = False

    def read(self, whole=False):
        return toyc.parse(self.text, language=self.language, entry=None if whole else self.entry)


class Choices:
    """Each question gets one answer. A variant answers a few of them anew."""

    def __init__(self, choose, answers=()):
        self.choose, self.answers = choose, dict(answers)

    def __call__(self, question, *options):
        return self.answers.setdefault(question, self.choose.choice(options))

    def order(self, question, *items):
        return items if self(question, True, False) else items[::-1]

    def variant(self):
        again = self.choose.choices(sorted(self.answers), k=self.choose.choice([1, 2, 3, 4]))
        return Choices(self.choose, {q: a for q, a in self.answers.items() if q not in again})


def parameters(ask):
    x, y = ask("names", ("a", "b"), ("result", "n"), ("a", "n"))
    listed = [*ask.order("header", x, y), *["unused"] * ask("extra", 0, 0, 1)]
    if ask("form", "c", "c", "book") == "c":
        header = ", ".join(f"int {name}" for name in listed)
        return File(f"int f({header}) {{ {x} = {x} - {y}; return {x}; }}", "c", None, True)
    helper = ask("helper", "", "proc nothing() is skip end;")
    call = helper and "call nothing(); "
    return File(
        f"{helper} proc f(val {', '.join(listed)}, res result) is {call}result := {x} - {y}"
    )


def global_arrays(ask):
    a, b = ask.order("operands", "a", "b")
    declared = ask("declared", "", "", "int a[3], b[3];", "int b[3]; int a[3];", "int a[4], b[3];")
    body = ask("body", f"return {a}[i] - {b}[i];", f"{a}[i] = 1; return {b}[0];")
    return File(f"{declared} int f(int i) {{ {body} }}", "c", None, True)


def results(ask):
    first, second = ask.order("results", *ask("names", ("lo", "hi"), ("lo", "hi"), ("u", "v")))
    values = ask("takes", ("p[0]", "p[1]"), ("p + 1", "p - 1"))
    helper = ask("helper", "", "proc nothing() is skip end;")
    body = f"{helper and 'call nothing(); '}{first} := {values[0]}; {second} := {values[1]}"
    header = ", ".join(ask.order("header", first, second))
    return File(f"{helper} proc ends(val p, res {header}) is {body}")


def global_integers(ask):
    update = ask("update", "total = total + x;", "total = x;", "other = x;", "", "keep(x);")
    declared = ask("start", "int total, other;", "int other, total;", "int total = 1, other;")
    gives = ask("gives", "x", "x", "total", "other")
    text = f"{declared} void keep(int y) {{ total = y; }}"
    text += f"int add(int x) {{ {update} return {gives}; }}"
    main = 'int main() { other = 9; printf("%d", add(2) + add(3)); printf("%d %d", total, other); }'
    return File(text + main, "c", "add", True)


def live_lines(ask):
    head = ask("inputs", "(n, s live in)\n", "(s, n live in)\n", "(n live in)\n", "")
    tail = ask("results", "print s", "return (s live out)", "return (s, n live out)", "return s")
    return File(f"{head}s = s + n\n{ask('more', '', 'n = n + 0')}\n{tail}\n", "tac")


def aliases(ask):
    p, q = (ask(f"{name} is", f"*{name}", f"{name}[0]") for name in "pq")
    return File(f"{p} := 1; {q} := 2; print {ask('shown', p, '1')}")


def traps(ask):
    return File(f"{ask('division', 'x := a / b;', 'x := b / a;', '')} print a - b")


def unassigned(ask):
    steps = """m: int = const 1000000007; k: int = const 350575129; s: int = mul x x;
        q: int = div s m; t: int = mul q m; s: int = sub s t; s: int = mul s x;
        q: int = div s m; t: int = mul q m; s: int = sub s t; c: bool = eq s k; br c .out .set;"""
    test = ask("test", steps, "")
    name = ask("name", "y", "z")
    return File(
        f"@main(x: int) {{ {test} .set: {name}: int = const 1; .out: print {name}; }}", "bril"
    )


def dropped_parameters(ask):
    if ask("keeps", True, False):
        calls = f"p = new(1); u = get(p); if ({RARELY}) p[0] = {ask('stored', 7, 0)}; v = get(p);"
        get = "fun get(p) { return p[0]; }"
        return File(f"{get} fun main(x) {{ var p, u, v; {calls} return v - u; }}")
    return File(f"fun get() {{ }} fun main(x) {{ return {ask('stored', 7, 0) * 0}; }}")


KINDS = [parameters, global_arrays, results, global_integers, live_lines, aliases, traps]
KINDS += [unassigned, dropped_parameters]


def names_in(text):
    return re.findall("`([^`]+)`", text)


def partners(sentence, what):
    found = re.search(rf"the first's {what}s? (.*?) (?:is|are) the second's ([^;(]*)", sentence)
    return dict(zip(names_in(found[2]), names_in(found[1]))) if found else {}


def outcome(program, arguments):
    try:
        return toyc.run(program, arguments, engine="interp")
    except toyc.ToycError:
        return None  # It cannot be given such an input.


def made_up(name, text, choose):
    if re.search(rf"\*{name}\b|\b{name}\[", text):
        return ",".join(str(choose.randint(-9, 9)) for _ in range(3))
    return choose.choice([0, 1, 2, 5, -3, RARE])


def experiments(files, sentence, choose):
    """Pairs of runs that must agree, each with the inputs by the first file's names."""
    a, b = (file.read() for file in files)
    theirs = {name: partners(sentence, "input").get(name, name) for name in b.inputs}
    fixed = [n for text in re.findall("takes (.*?) as input too", sentence) for n in names_in(text)]
    for _ in range(12):
        names = dict.fromkeys([*a.inputs, *theirs.values()])
        given = {n: made_up(n, files[0].text + files[1].text, choose) for n in names}
        given |= dict.fromkeys(fixed, 0)
        ours = {name: given[name] for name in a.inputs}
        yield given, outcome(a, ours), outcome(b, {n: given[o] for n, o in theirs.items()})
        if all(file.is_a_function for file in files) and len(a.inputs) == len(b.inputs) == 2:
            values = [*ours.values()]
            yield given, outcome(a, values), outcome(b, values)
    if {"p", "q"} <= {*a.inputs}:
        ways = [{"p": "0", "q": "p"}, {"q": "0", "p": "q"}]
        shared = [next(filter(None, (outcome(one, way) for way in ways)), None) for one in (a, b)]
        yield {}, *shared
    yield {}, outcome(a, []), outcome(b, [])
    declarations = {file.text.split("void")[0] for file in files}
    if files[0].entry and len(declarations) == 1:
        yield {}, *(outcome(file.read(whole=True), []) for file in files)


def contradiction(files, sentence, choose):
    for given, ours, theirs in experiments(files, sentence, choose):
        if ours is None or theirs is None:
            continue
        is_unassigned = ours.status == "trap" and "had no value" in ours.message
        excuse = "unassigned variable" if is_unassigned else "not trap"
        if ours.status == "trap" and excuse in sentence:
            continue
        renamed = {partners(sentence, "result").get(n, n): v for n, v in theirs.results.items()}
        lone = [n for text in re.findall("has (.*?) among", sentence) for n in names_in(text)]
        shown = [
            {n: v for n, v in own.items() if n not in lone and isinstance(v, int)}
            for own in (ours.results, renamed)
        ]
        arrays = [n for n in ours.results if n in renamed and ours.results[n] != renamed[n]]
        changed = [
            n for n in lone if (renamed | ours.results).get(n, given.get(n, 0)) != given.get(n, 0)
        ]
        if (
            (ours.status, ours.output, shown[0]) != (theirs.status, theirs.output, shown[1])
            or arrays
            or (given and changed)
        ):
            return f"on {given}: {ours.to_json()} against {theirs.to_json()}"
    return ""


def false_proofs(seeds):
    """How many pairs of each kind were proved, and those that runs contradict."""
    proved, found = Counter(), []
    for seed in seeds:
        choose, kind = random.Random(seed), KINDS[seed % len(KINDS)]
        ask = Choices(choose)
        files = kind(ask), kind(ask.variant())
        rule = choose.choice(["defined", "undefined"])
        try:
            verdict = toyc.check(*(file.read() for file in files), runs=12, traps=rule)
        except toyc.ToycError:
            continue
        if verdict.proof.status == "proved":
            proved[kind.__name__] += 1
            if why := contradiction(files, verdict.proof.lines()[-1], choose):
                found.append((kind.__name__, seed, *(file.text for file in files), why))
    return proved, found


if __name__ == "__main__":
    proved, found = false_proofs(range(int(sys.argv[1])))
    print(*{finding[0]: finding for finding in found}.values(), sep="\n")
    print(f"{proved.total()} proved; contradicted: {dict(Counter(f[0] for f in found))}")
    sys.exit(bool(found))
