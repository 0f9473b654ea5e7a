"""Analyses across calls, against the book, against runs, and against expanding every call."""

import random
import re
from functools import cache
from typing import NamedTuple

import pytest

import toyc
from passes.ir.expressions import Const, evaluate, is_field, operations
from passes.ir.instructions import Call, Return
from passes.ir.operators import LOAD, fold
from passes.solvers.strategies import SOLVERS
from tests.support import EXAMPLES, PROGRAMS, after, cli, error_of, parse
from toyc.checker.seeded_inputs import InputSource
from toyc.execution.interpreter import Storage, interpret
from toyc.workbench.random_programs.bril import random_bril
from toyc.workbench.random_programs.procedures import random_procedures

CONTEXTS = ["call-string:0", "call-string:1", "call-string:2", "functional"]
FIBONACCI = PROGRAMS / "fibonacci_procedure.w"
TWICE = "main() {{ var a, b; a = {0}(5); b = {0}(-4); output a + b; return 0; }}"
DIRECT = "id(x) { return x; }" + TWICE.format("id")
WRAPPED = "id(x) { return x; } wrap(y) { return id(y); }" + TWICE.format("wrap")


def at_the_print(text, name, **options):
    program = parse(text)
    blocks = toyc.analyze(program, "flow").functions["main"]["blocks"]
    label = next(label for label, block in blocks.items() if block.startswith("print"))
    return toyc.analyze(program, name, **options).functions["main"][label]["entry"]


def test_the_books_flow():
    found = toyc.analyze(toyc.load(FIBONACCI), "flow").to_json()
    assert (found["init"], found["final"]) == ("9", ["10"])
    pairs = "(1,2) (2,3) (3,8) (2,4) (4;1) (8;5) (5,6) (6;1) (8;7) (7,8) (9;1) (8;10)"
    assert set(found["flow"]) == set(pairs.split())
    assert [",".join(labels) for labels in found["inter_flow"]] == [
        "9,1,8,10",
        "4,1,8,5",
        "6,1,8,7",
    ]
    assert cli("analyze", "flow", FIBONACCI, "--format", "dot").out.count("dashed") == 6


@pytest.mark.parametrize(("text", "least"), [(DIRECT, 1), (WRAPPED, 2)])
def test_how_long_a_call_string_must_be(text, least):
    for position, context in enumerate(CONTEXTS):
        known = ["a=5", "b=-4"] if position >= least else []
        assert at_the_print(text, "const", context=context) == known


@pytest.mark.parametrize("solver", SOLVERS)
def test_call_strings_run_on_every_solver(solver):
    assert at_the_print(DIRECT, "const", context="call-string:1", solver=solver) == ["a=5", "b=-4"]


def test_each_context_has_its_own_facts_and_the_row_their_join():
    row = toyc.analyze(parse(DIRECT), "interval", context="call-string:1").functions["id"]["1"]
    assert row["entry"] == ["x=[-4,5]"]
    assert [sides["entry"] for sides in row["contexts"].values()] == [["x=[5,5]"], ["x=[-4,-4]"]]


def test_a_query_touches_only_the_contexts_that_it_needs():
    result = toyc.analyze(parse(DIRECT), "const", context="functional", query=["6"])
    assert list(result.functions["id"]["1"]["contexts"]) == ["{x=5}"]


@pytest.mark.parametrize("name", ["const", "interval"])
def test_endless_recursion_ends_and_says_where(name):
    text = "fun up(n) { if c > 0 then return up(n + 1) + 1; return n }; print up(0)"
    result = toyc.analyze(parse(text), name, context="functional", integers="unbounded")
    assert "Precision was given up in up" in str(result)


def test_the_sign_analysis_is_safe_as_it_is_and_exact_with_another_base(write):
    exact = (EXAMPLES / "sign.py").read_text("utf-8").replace("Analysis", "MapAnalysis")
    for plugin, known in (EXAMPLES / "sign.py", []), (write("s.py", exact), ["a=+", "b=-"]):
        assert at_the_print(DIRECT, "sign", context="functional", plugins=[plugin]) == known


def test_why_returns_to_its_own_call(write):
    write("a.w", "proc p() is skip end; [x := 1]^11; call p(); [x := 2]^12; call p(); [print x]^13")
    why = ["analyze", "rd", "a.w", "--context", "call-string:0", "--why"]
    assert "12 → 6 → 1 → 2 → 3 → 7 → 13" in cli(*why, "(x,12)@13").out
    invalid = cli(*why, "(x,11)@13").out
    assert "is not reaching" in invalid and "The table says otherwise" in invalid


def test_references_are_followed_through_calls():
    program = parse("fun id(r) { return r }; [p := new(1)]^9; q := id(p)")
    assert toyc.analyze(program, "points-to").functions["main"]["q"] == ["9"]
    assert ["p", "q", "r@id", "result@id"] in toyc.analyze(program, "alias").functions["main"][
        "classes"
    ]


def test_a_call_makes_the_optimiser_forget_only_the_cells_that_it_can_reach():
    text = "proc set(val r) is r[0] := 9 end; p := new(n); q := new(n); p[0] := 1; q[0] := 2;"
    assert "print 1, q[0]" in after(text + "call set(q); print p[0], q[0]", "value-numbering")


@pytest.mark.parametrize(
    ("context", "words"),
    [("functionl", "did you mean"), ("call-string:-1", "0 or more"), ("call-string:99", "limit")],
)
def test_bad_contexts(context, words):
    assert words in error_of(toyc.analyze, toyc.load(FIBONACCI), "lv", context=context)


@pytest.mark.parametrize("context", ["call-string:1", "functional"])
@pytest.mark.parametrize("format", ["table", "markdown", "latex", "json", "dot"])
@pytest.mark.parametrize(
    ("name", "facts"),
    [("rd", ["(x,1)", "(x,2)"]), ("du", ["1@f"]), ("interval", ["a=[1,1]", "x=[1,1]"])],
)
def test_the_working_in_every_format(write, context, format, name, facts):
    bril = write(
        "a.bril", "@f(a: int): int { ret a; } @main { x: int = const 1; x: int = call @f x; }"
    )
    working = ["--equations", "--trace", "--graph"]
    assert cli("analyze", name, FIBONACCI, "--context", context, "--format", format, *working).out
    for more in [[]] if format == "dot" else [[], working]:
        shown = cli("analyze", name, bril, "--context", context, "--format", format, *more).out
        without_markup = re.sub(r"\\penalty900|\\math\w+|[\\{}$ ]", "", shown)
        assert [fact for fact in facts if fact not in without_markup] == []


def test_all_contexts_side_by_side(write):
    rows = cli("analyze", "const", write("a.tip", DIRECT), "--context", "all", "--json").json
    assert [row["contexts"] for row in rows["contexts"]] == [2, 2, 3, 3, 3]
    assert [bool(row["facts_won"]) for row in rows["contexts"]] == [False, False, True, True, True]


class Step(NamedTuple):
    function: str
    label: str
    #: Before it runs. A variable is known by its name, and a local also by its frame.
    values: dict
    expressions: dict
    read: dict
    written: set


@cache
def runs():
    found = []
    for seed in range(70):
        is_bril = seed % 5 == 0
        program = parse(random_bril(seed, 6) if is_bril else random_procedures(seed, 6))
        if not any(var.is_cell for function in program.module for var in function.variables()):
            found.append((program, trace(program, seed)))
    return found


def trace(program, seed):
    module, steps, frames = program.module, [], []
    homes = {instr: function for function in module for instr in function.instructions()}

    def watch(instr, frame):
        function = homes[instr]
        shared = set(function.interface.globals.values()) if function.interface else set()
        frames.append(frame)
        keys = {var: (var.name, var in shared or id(frame)) for var in function.variables()}
        operands, written = instr.operands, instr.writes
        if isinstance(instr, Call) and (interface := module.functions[instr.callee].interface):
            operands = operands[: interface.own_params]
        if isinstance(instr, Return) and function.interface:
            operands = operands[: function.interface.own_results]
        if any("$" in var.name for var in instr.reads) and steps[-1:] and instr.dest in shared:
            call = next(i for i in function.instructions() if i.dest is instr.reads[0])
            position = operands[0].args[1].value if is_field(operands[0]) else 0
            if (
                isinstance(call, Call)
                and position >= module.functions[call.callee].interface.own_results
            ):
                written = ()
        if steps and function.captions.get(instr.label, "").startswith("return"):
            frame = {var: value for var, value in frame.items() if var not in shared}  # Stale.
        values = {var.name: value for var, value in frame.items()}
        nodes = [n for i in function.instructions() for e in i.operands for n in operations(e)]
        known = [n for n in nodes if not is_field(n) and all(v in frame for v in n.variables)]
        expressions = {str(n): value_of(n, frame) for n in known if module.dialect.structured}
        read = {v.name: keys[v] for e in operands for v in e.variables if "$" not in v.name}
        if instr.label:
            written = {keys[var] for var in written}
            steps.append(Step(function.name, instr.label, values, expressions, read, written))

    inputs = InputSource(module.main.params, [module], seed).small()
    interpret(module, inputs, toyc.Limits(fuel=120, heap=1000), watch)
    return steps


def const(row, steps, at):
    facts = [re.fullmatch(r"(\w+)=(-?\d+)", fact) for fact in row["entry"]]
    return all(steps[at].values.get(f[1], int(f[2])) == int(f[2]) for f in facts if f)


def interval(row, steps, at):
    ends = {"min": -(2**63), "min+1": 1 - 2**63, "max-1": 2**63 - 2, "max": 2**63 - 1}
    facts = [re.fullmatch(r"(\w+)=\[(.*),(.*)\]", fact) for fact in row["entry"]]
    return all(
        int(ends.get(f[2], f[2])) <= steps[at].values[f[1]] <= int(ends.get(f[3], f[3]))
        for f in facts
        if f and f[1] in steps[at].values
    )


def is_zero(row, steps, at):
    zeros = {x for x, value in steps[at].values.items() if value == 0 and type(value) is int}
    return zeros & set("abxygh") <= set(row["entry"])


def points_to_flow(row, steps, at):
    facts = {fact.replace("=>", "->").partition("@")[0] for fact in row["entry"]}
    held = {x: v for x, v in steps[at].values.items() if isinstance(v, Storage) and "$" not in x}
    return all(f"{x}->{block.site}" in facts for x, block in held.items())


def last_writes(steps, at):
    for name, key in steps[at].read.items():
        if label := next((s.label for s in reversed(steps[:at]) if key in s.written), None):
            yield name, label


def rd(row, steps, at):
    return all(f"({x},{label})" in row["entry"] for x, label in last_writes(steps, at))


def ud(row, steps, at):
    return all(label in row[x] for x, label in last_writes(steps, at))


def lv(row, steps, at):
    live, written, frames = set(), set(), {key[1] for key in steps[at].read.values()} | {True}
    for later in steps[at:]:
        live |= set(later.read.values()) - written
        written |= later.written
    said = {name.removesuffix("@global") for name in row["entry"]}
    return {name for name, frame in live if frame in frames} <= said


def ae(row, steps, at):
    """Its value has been there before."""
    now = steps[at].expressions
    earlier = {pair for step in steps[:at] for pair in step.expressions.items()}
    names = {text for text, _ in earlier}
    return all((e, now[e]) in earlier for e in row["entry"] if e in now and e in names)


@pytest.mark.parametrize("context", CONTEXTS)
@pytest.mark.parametrize("holds", [const, interval, is_zero, points_to_flow, rd, ud, lv, ae])
def test_no_run_contradicts_a_table(holds, context):
    for program, steps in runs():
        name = holds.__name__.replace("_", "-")
        tables = toyc.analyze(program, name, context=context, integers="wrapping").functions
        for at, step in enumerate(steps):
            if not at or step[:2] != steps[at - 1][:2]:
                row = tables[step.function][step.label]
                assert row.get("entry") != ["⊥"] and holds(row, steps, at), (step, str(program))


def with_and_without_calls(seed):
    """Procedures on globals. An expanded statement's label ends in that of its original."""
    choose, labels, bodies = random.Random(seed), iter(range(100, 999)), []

    def statements(count, depth=0):
        for _ in range(count):
            x, y, z = choose.choices("abcd", k=3)
            roll, label = choose.random(), f"^@{next(labels)}"
            if roll < 0.3 and bodies:
                yield f"call p{choose.randrange(len(bodies))}()"
            elif roll < 0.5 and depth < 2:
                head = choose.choice(["if [{}]{} then", "while [{}]{} do"])
                body = "; ".join(statements(2, depth + 1))
                yield f"{head.format(f'{x}+{y} > 0', label)} ({body})"
            else:
                yield f"[{x} := {y}+{z}]{label}"

    for _ in range(4):
        bodies.append("; ".join(statements(3)))
    *procedures, main = bodies
    main += "; call p0(); call p1(); call p2(); [print a+b]^@999"
    text = "".join(f"proc p{n}() is {body} end; " for n, body in enumerate(procedures)) + main
    while "call" in main:
        main = re.sub(r"call p(.)\(\)", lambda call: f"({procedures[int(call[1])]})", main)
    copies = iter(range(1, 10**6))
    return text.replace("@", ""), re.sub("@", lambda _: str(next(copies)), main)


@pytest.mark.parametrize("name", ["ae", "vb", "rd", "lv"])
def test_the_functional_result_is_that_of_expanding_every_call(name):
    for seed in range(25):
        text, expanded = with_and_without_calls(seed)
        tables = toyc.analyze(parse(text), name, context="functional").functions
        ours = {label: row for table in tables.values() for label, row in table.items()}
        copies = {}
        for label, row in toyc.analyze(parse(expanded), name).functions["main"].items():
            for side, facts in row.items():
                facts = {re.sub(r"\d+(\d{3})", r"\1", fact) for fact in facts}
                copies.setdefault((label[-3:], side), []).append(facts)
        join = set.intersection if name in ("ae", "vb") else set.union
        for (label, side), sets in copies.items():
            assert set(ours[label][side]) == join(*sets), (label, side, text)


def row(text, name, function, label, **options):
    return toyc.analyze(toyc.parse(text), name, **options).functions[function][label]


WITH_ADDRESS = (
    "proc p(val a) is^1 [q := &a]^2; {} [print a]^3 end^4; [call p(5)]^5_6; [call p(7)]^7_8"
)


@pytest.mark.parametrize("more", ["", "x := *q;"])
def test_a_parameter_whose_address_is_taken_is_defined_at_its_call(more):
    text = WITH_ADDRESS.format(more)
    assert row(text, "ud", "p", "3", context="call-string:1") == {"a": ["5", "7"]}
    contexts = row(text, "const", "p", "3", context="functional")["contexts"].values()
    assert [facts["entry"][0] for facts in contexts] == ["a=5", "a=7"]
    assert row(text, "const", "main", "5", context="functional")["entry"] in ([], ["x=0"])


def test_a_cell_that_outlives_its_call_is_not_taken_for_the_next_one():
    text = "proc p(val a) is q := &a end; call p(1); r := q; call p(2); x := *r; [skip]^99"
    assert "x=2" not in row(text, "const", "main", "99", context="functional")["entry"]


def test_a_local_hides_a_global_although_nothing_uses_it():
    text = "proc p() is var x; [skip]^2 end; x := 2; call p(); print x"
    assert row(text, "const", "p", "2", context="call-string:1")["entry"] == ["x@global=2"]


@pytest.mark.parametrize(
    ("rest", "is_live"),
    [("return &x", True), ("p[0] = &x; return p", True), ("return null", False)],
)
def test_a_local_is_live_if_its_address_outlives_the_call(rest, is_live):
    text = f"fun f(p) {{ var x, *q; q = &x; [x = 1]^9; {rest} }}; r := f(new(1))"
    assert ("x" in row(text, "lv", "f", "9")["exit"]) == is_live


@pytest.mark.parametrize("context", [None, "functional"])
def test_a_variable_that_is_mentioned_only_by_its_address_may_be_zero(context):
    text = "proc p(val a) is var b; q := &a; r := &b; [skip]^9 end; call p(0)"
    assert row(text, "is-zero", "p", "9", context=context)["entry"] == ["a", "b"]


def value_of(expr, frame):
    def apply(node, args):
        if node.operator is LOAD:
            return args[0].cells.get(args[1], 0) if isinstance(args[0], Storage) else None
        return fold(node.operator, *args) if all(isinstance(a, int) for a in args) else None

    return evaluate(expr, lambda x: x.value if isinstance(x, Const) else frame.get(x, 0), apply)
