"""No run contradicts a table as it is printed, also where `&x` puts a variable in a cell."""

import re
from functools import cache
from typing import NamedTuple

import pytest

import toyc
from passes.ir.expressions import Const, evaluate, operations, sure_operations
from passes.ir.instructions import Store
from passes.ir.operators import LOAD, fold
from tests.support import parse
from toyc.bench.random_programs.while_ import random_while
from toyc.checking.testing.inputs import InputSource
from toyc.execution.interpreter import Storage, interpret


class Step(NamedTuple):
    label: str
    #: By name, whether in a cell or not.
    values: dict
    read: set
    written: set
    #: The values of the expressions that it evaluates, by their text.
    evaluated: dict


def value_of(expr, frame):
    def apply(node, args):
        if node.operator is LOAD:
            return args[0].cells.get(args[1], 0) if isinstance(args[0], Storage) else None
        return fold(node.operator, *args) if all(isinstance(a, int) for a in args) else None

    return evaluate(expr, lambda x: x.value if isinstance(x, Const) else frame.get(x, 0), apply)


def step(instr, frame):
    cells = {block: var.name[1:] for var, block in frame.items() if var.is_cell}
    values = {var.name: value for var, value in frame.items() if not var.is_cell}
    values |= {name: block.cells.get(0, 0) for block, name in cells.items()}
    nodes = [node for operand in instr.operands for node in sure_operations(operand)]
    loaded = [value_of(node.args[0], frame) for node in nodes if node.operator is LOAD]
    stored = [value_of(instr.pointer, frame)] if isinstance(instr, Store) else []
    read = {var.name for var in instr.reads if not var.is_cell}
    read |= {cells[block] for block in loaded if block in cells}
    written = {var.name for var in instr.writes} | {cells[b] for b in stored if b in cells}
    evaluated = {str(node): value_of(node, frame) for node in nodes}
    return Step(instr.label, values, read, written, evaluated)


@cache
def traces():
    """Programs that take an address, each with a run and the value of every expression in it."""
    found = []
    for seed in range(900):
        text = random_while(seed, 14)
        text = text.replace("q := new(4)", "q := &x").replace("r := new(3)", "r := &b")
        if "&" not in text:
            continue
        program = parse(text.replace("[1]", "[0]"))
        main = program.module.main
        nodes = {n for i in main.instructions() for e in i.operands for n in operations(e)}
        steps, values = [], []

        def watch(instr, frame, steps=steps, values=values, nodes=nodes):
            if instr.label:
                steps.append(step(instr, frame))
                values.append({str(node): value_of(node, frame) for node in nodes})

        inputs = InputSource(main.params, [program.module], seed).small()
        outcome = interpret(program.module, inputs, toyc.Limits(fuel=150, heap=1000), watch)
        found.append((program, steps[:-1] if outcome.stop else steps, values))
    assert len(found) > 150
    return found


def is_zero(table, steps, values, at):
    zeros = {name for name, value in steps[at].values.items() if value == 0}
    return zeros - set("pqr") & set("abcxyzw") <= set(table[steps[at].label]["entry"])


def const(table, steps, values, at):
    facts = [re.fullmatch(r"(\w+)=(-?\d+)", fact) for fact in table[steps[at].label]["entry"]]
    return all(steps[at].values.get(fact[1], 0) == int(fact[2]) for fact in facts if fact)


def interval(table, steps, values, at):
    ends = {"min": -(2**63), "min+1": 1 - 2**63, "max-1": 2**63 - 2, "max": 2**63 - 1}
    facts = [re.fullmatch(r"(\w+)=\[(.*),(.*)\]", f) for f in table[steps[at].label]["entry"]]
    return all(
        int(ends.get(f[2], f[2])) <= steps[at].values.get(f[1], 0) <= int(ends.get(f[3], f[3]))
        for f in facts
        if f
    )


def last_write(steps, at, name):
    return next((s.label for s in reversed(steps[:at]) if name in s.written), "?")


def rd(table, steps, values, at):
    reaching = table[steps[at].label]["entry"]
    return all(f"({x},{last_write(steps, at, x)})" in reaching for x in steps[at].read)


def ud(table, steps, values, at):
    return all(last_write(steps, at, x) in table[steps[at].label][x] for x in steps[at].read)


def du(table, steps, values, at):
    return all(steps[at].label in table[last_write(steps, at, x)][x] for x in steps[at].read)


def read_before_written(steps):
    live, written = set(), set()
    for later in steps:
        live |= later.read - written
        written |= later.written
    return live


def lv(table, steps, values, at):
    return read_before_written(steps[at:]) <= set(table[steps[at].label]["entry"])


def true_lv(table, steps, values, at):
    # What writes nothing is always needed, and so is what writes something truly live.
    row = table[steps[at].label]
    is_needed = not steps[at].written or steps[at].written & set(row["exit"])
    onward = set(table[steps[at + 1].label]["entry"]) if steps[at + 1 :] else set()
    needs = (steps[at].read if is_needed else set()) | (onward - steps[at].written)
    return needs <= set(row["entry"])


def ae(table, steps, values, at):
    def last_value(text):
        return next(s.evaluated[text] for s in reversed(steps[:at]) if text in s.evaluated)

    return all(last_value(text) == values[at][text] for text in table[steps[at].label]["entry"])


def vb(table, steps, values, at):
    def next_value(text):  # A run that stops early may not get there.
        return next(
            (s.evaluated[text] for s in steps[at:] if text in s.evaluated), values[at][text]
        )

    return all(next_value(text) == values[at][text] for text in table[steps[at].label]["entry"])


def pointers(steps, at):
    return {x: block for x, block in steps[at].values.items() if isinstance(block, Storage)}


def points_to(table, steps, values, at):
    return all(block.site in table[x] for x, block in pointers(steps, at).items())


def points_to_flow(table, steps, values, at):
    facts = {fact.replace("=>", "->") for fact in table[steps[at].label]["entry"]}
    return all(f"{x}->{block.site}" in facts for x, block in pointers(steps, at).items())


def alias(table, steps, values, at):
    held = pointers(steps, at)
    groups = [{x for x in held if held[x] is block} for block in held.values()]
    return all(any(group <= set(members) for members in table["classes"]) for group in groups)


@pytest.mark.parametrize(
    "holds",
    [is_zero, const, interval, rd, ud, du, lv, true_lv, ae, vb, points_to, points_to_flow, alias],
)
def test_no_run_contradicts_a_table(holds):
    for program, steps, values in traces():
        table = toyc.analyze(program, holds.__name__.replace("_", "-")).functions["main"]
        for at in range(len(steps)):
            assert holds(table, steps, values, at), (steps[at].label, str(program))


def test_a_store_through_a_pointer_may_make_a_variable_zero():
    table = toyc.analyze(parse("x := 5; p := &x; *p := 0; print x"), "is-zero").functions["main"]
    assert table["3"] == {"entry": [], "exit": ["x"]}
