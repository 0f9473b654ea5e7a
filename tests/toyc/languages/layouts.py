"""The oracle of the readers. It prints known programs and graphs as people lay them out, and each
must read back as what was printed, or be refused. It uses only toyc's public functions.

`python -m tests.toyc.languages.layouts 3000` is the long run.
"""

import operator
import random
import sys
from collections import Counter

import toyc

NAMES = "x y i to end nodes exit go read print input ret stop edges use e minus goto call".split()  # noqa: SIM905
LABELS = ["L1", "L2", "loop", "End", "end", "exit", "done", "B2", "next", "to"]
SIGNS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
TESTS = {"<": operator.lt, ">": operator.gt, "==": operator.eq, "!=": operator.ne}
REMARKS = [
    "// so",
    "# x = 1",
    "/* goto 1 */",
    "  ; add one",
    "  ; x = x + 1",
    "-- increment",
    "-- add it up",
]


def instructions(choose):
    """Each is (dest, a, sign, b), ("if", a, sign, b, target), ("goto", target) or ("print", a)."""
    names, length = choose.sample(NAMES, 3), choose.randint(4, 8)
    found = [("=", name, choose.randint(1, 5), "+", 1) for name in names]
    while len(found) < length + 3:
        a, b = choose.choice(names), choose.choice([*names, 2, 3])
        forward = choose.randint(len(found) + 1, length + 3)
        found.append(
            choose.choice(
                [
                    *[("=", choose.choice(names), a, choose.choice([*SIGNS]), b)] * 3,
                    ("if", a, choose.choice([*TESTS]), b, forward),
                    ("goto", forward),
                    ("print", a),
                ]
            )
        )
    return [*found, ("print", names[0])]


def output_of(program):
    values, printed, at = {}, [], 0
    while at < len(program):
        (kind, *parts), at = program[at], at + 1
        if kind == "=":
            name, a, sign, b = parts
            values[name] = SIGNS[sign](values.get(a, a), values.get(b, b))
        elif kind == "print":
            printed.append(str(values[parts[0]]))
        elif kind == "goto" or TESTS[parts[1]](values[parts[0]], values.get(parts[2], parts[2])):
            at = parts[-1]
    return printed


def listing(choose):
    program, pick = instructions(choose), choose.choice
    number, start = pick(["({})", "{})", "{}:", "{}.", "{}", "", "", "[{}]"]), pick([1, 1, 100])
    case, sign = pick([str, str, str.upper, str.title]), pick(["=", ":=", "<-", "←"])
    targets = sorted({parts[-1] for kind, *parts in program if kind in ("if", "goto")})
    labels = dict(zip(targets, choose.sample(LABELS, len(targets))))
    spelled, goto = pick([str, str, str, str.upper]), case(pick(["goto", "goto", "go to"]))
    lines = []
    for at, (kind, *parts) in enumerate(program):
        if kind in ("if", "goto"):
            to = parts[-1]
            parts[-1] = pick(["({})", "{}"]).format(to + start) if number else spelled(labels[to])
        text = {
            "=": f"{{}} {sign} {{}} {{}} {{}}",
            "if": f"{case('if')} {{}} {{}} {{}} {goto} {{}}",
            "goto": f"{goto} {{}}",
            "print": f"{case('print')} {{}}",
        }[kind].format(*parts)
        head = number.format(at + start) if number else f"{labels[at]}:" if at in labels else ""
        is_bare = at == len(program) - 1 and number and choose.random() < 0.2
        lines.append(f"{'' if is_bare else head}{pick([' ', '  ', chr(9)])}{text}")
    if number and choose.random() < 0.15:
        half = (len(lines) + 1) // 2
        lines = [f"{a}{pick([';', ''])}     {b}" for a, b in zip(lines[:half], [*lines[half:], ""])]
    else:
        lines = [f"{line} {pick(REMARKS)}" if choose.random() < 0.1 else line for line in lines]
    text = "\n".join([*pick([[], [], ["; a remark"], ["// one", ""]]), *lines])
    return (
        text,
        "tac",
        output_of(program),
        lambda read: list(toyc.run(read, engine="interp").output),
    )


def random_edges(choose, names):
    edges = {(choose.choice(names[:n]), names[n]) for n in range(1, len(names))}
    edges |= {(choose.choice(names[:-1]), choose.choice(names[1:])) for _ in range(2)}
    return sorted(edges, key=lambda edge: [*map(names.index, edge)])


def graph(choose):
    pick = choose.choice
    names = [*pick(["ABCDE", "12345", ["B1", "B2", "B3", "B4"], ["a", "to", "e", "end"]])]
    edges, arrow, lines = random_edges(choose, names), pick([" -> ", "->", " → "]), []
    for name in names:
        targets = [b for a, b in edges if a == name]
        comma = pick([", ", ", ", ",\n     ", "\n   , "])
        forms = [
            f"{name}{arrow}{comma.join(targets)}",
            comma.join(f"{name}{arrow}{b}" for b in targets),
        ]
        lines += [pick([*forms, ", ".join(f"({name},{b})" for b in targets)])] * bool(targets)
    assigned = {name: pick(NAMES) for name in names} if pick([True, False]) else {}
    code = [f"{name}: x = 1\n    {var} = x + 1" for name, var in assigned.items()]
    text = "\n".join([*code, pick(["", "", "edges: "]) + "\n".join(lines)])

    def seen(read):
        blocks = toyc.analyze(read, "loops").functions["main"]["edges"]
        kills = toyc.analyze(read, "lv", by="block").functions["main"]
        return {(e["from"], e["to"]) for e in blocks}, {
            n: {*kills.get(n, {}).get("kill", ())} for n in assigned
        }

    return text, "cfg", (set(edges), {n: {"x", var} for n, var in assigned.items()}), seen


def code_on_edges(choose):
    program = [instr for instr in instructions(choose) if instr[0] in ("=", "print")]
    form = choose.choice(["({}, {}, {})", "({}, {};, {})", "{0} -> {2} [{1}]", "{0} -> {2}: {1}"])
    texts = [
        ("print {}" if kind == "print" else "{} = {} {} {}").format(*p) for kind, *p in program
    ]
    text = "\n".join(form.format(n, code, n + 1) for n, code in enumerate(texts))
    return (
        text,
        "edges",
        output_of(program),
        lambda read: list(toyc.run(read, engine="interp").output),
    )


def misreadings(seeds):
    """How many of each form were read, and those that were read as something else."""
    counts, found = Counter(), []
    for seed in seeds:
        text, form, meant, seen = [listing, listing, graph, code_on_edges][seed % 4](
            random.Random(seed)
        )
        try:
            read = toyc.parse(text, language=form)
        except toyc.ToycError as error:
            counts["refused"] += 1
            found += [] if error.line else [(text, error)]
            continue
        counts[form] += 1
        if seen(read) != meant:
            found.append((text, meant, seen(read)))
    return counts, found


if __name__ == "__main__":
    counts, found = misreadings(range(int(sys.argv[1])))
    print(*(part for finding in found[:3] for part in finding), sep="\n")
    print(f"{dict(counts)}; misread: {len(found)}")
    sys.exit(bool(found))
