"""A certificate run on real inputs. After each move, all that the kernel believes must be true.

The values of terms are worked out here afresh. What a call or a read gives is learnt from the run.
"""

import math
from contextlib import suppress
from functools import reduce
from operator import mul

from passes.ir.expressions import Var
from passes.ir.functions import Module
from passes.ir.instructions import Call
from toyc.execution.interpreter import Pointer, Storage, interpret
from toyc.kernel.equivalence.certificate import (
    SIDES,
    Arrive,
    Enter,
    Learn,
    PassOver,
    Split,
    Together,
)
from toyc.kernel.equivalence.knowledge import Knowledge
from toyc.kernel.equivalence.runs import Runs
from toyc.support.limits import Limits

LIMITS = Limits(fuel=400, heap=10_000)
EMPTY, NULL = "empty", ("null", 0)


class Unknown(Exception):
    """The run does not show the value of this term."""


def wrapped(number):
    return (number + 2**63) % 2**64 - 2**63


def quotient(a, b):
    return wrapped(abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)) if b else 0


def is_same(a, b):
    return repr(a) == repr(b) if isinstance(a, float) else a == b


def size_of(block):
    return 0 if block == "null" else block[1][2]


def content(cell, sort):
    if cell == EMPTY:
        return NULL if sort == "address" else 0
    if isinstance(cell, tuple) != (sort == "address"):
        raise Unknown  # The run has trapped.
    return cell


def exists(address, *freed):
    block, offset = address
    return 0 <= offset < size_of(block) and not any(block in gone for gone in freed)


#: An address is (block, offset), a block (region, token), and a token (earlier, region, size).
MEANINGS = {
    "whole": lambda t, a: a,
    "sum": lambda t, *args: wrapped(sum(map(mul, t.data, args))),
    "product": lambda t, *args: wrapped(reduce(mul, args)),
    "div": lambda t, a, b: quotient(a, b),
    "less": lambda t, a, b: a < b,
    "zero": lambda t, a: a == 0,
    "number": lambda t, a: int(a),
    "not": lambda t, a: not a,
    "and": lambda t, *args: all(args),
    "same": lambda t, a, b: is_same(a, b),
    "fadd": lambda t, a, b: a + b,
    "fsub": lambda t, a, b: a - b,
    "fmul": lambda t, a, b: a * b,
    "fdiv": lambda t, a, b: a / b if b else a * math.copysign(math.inf, b),
    "feq": lambda t, a, b: a == b,
    "flt": lambda t, a, b: a < b,
    "fle": lambda t, a, b: a <= b,
    "allocated": lambda t, token, size: (token, "next", size),
    "block": lambda t, token: ((t.data, token), 0),
    "size": lambda t, a: size_of(a[0]),
    "moved": lambda t, a, n: (a[0], wrapped(a[1] + n)),
    "indexed": lambda t, a, n: (a[0], n),
    "exists": lambda t, *args: exists(*args),
    "can free": lambda t, a, *freed: a[1] == 0 and exists(a, *freed),
    "freed": lambda t, gone, a: (*gone, a[0]),
    "holding": lambda t, v: EMPTY if t.data and v in (0, NULL) else v,
    "content": lambda t, cell: content(cell, t.sort),
    "fits": lambda t, cell: (
        t.data[1] if cell == EMPTY else isinstance(cell, tuple) == (t.data[0] == "address")
    ),
    "store": lambda t, cells, a, cell: cells | {a: cell},
    "load": lambda t, cells, a: cells.get(a, EMPTY),
    "is blank": lambda t, cells, a: all(v == EMPTY for b, v in cells.items() if b[0] == a[0]),
    "either": lambda t, a, *cells: dict(zip(t.data, cells)).get(a[0][0], cells[0]),
    "bundle": lambda t, *parts: list(parts),
    "field": lambda t, parts: parts[t.data],
}
CONSTANTS = {"address": NULL, "cell": EMPTY, "cells": {}}


class Values:
    def __init__(self, given):
        self.known = dict(given)

    def of(self, term):
        if term not in self.known:
            if term.op == "constant":
                value = float.fromhex(term.data) if term.sort == "float" else term.data
                return CONSTANTS.get(term.sort, value)
            if term.op not in MEANINGS:
                raise Unknown
            self.known[term] = MEANINGS[term.op](term, *map(self.of, term.args))
        return self.known[term]


def trace_of(module, name, inputs):
    """Each instruction that runs, with its frame and a copy of that; and how the run ends."""
    steps, entry = [], Module(module.dialect, module.functions | {"main": module.functions[name]})
    outcome = interpret(entry, inputs, LIMITS, lambda i, f: steps.append((i, f, dict(f))))
    return steps, outcome


class Replay:
    def __init__(self, claim, name, proof, numbers):
        self.claim, self.proof, self.cuts = claim, proof, 0
        sides, terms = claim.start(name, proof.regions), claim.terms
        self.runs = Runs(
            claim, proof.regions, sides, Knowledge(terms, claim.arithmetic, proof.effort)
        )
        given = {}
        for slot, term in (item for side in sides for item in side.values.items()):
            if term.op == "symbol" and term not in given:
                kinds = {"int": int, "bool": bool, "float": float}
                given[term] = kinds[term.sort](next(numbers)) if isinstance(slot, Var) else ()
        self.values, self.traces, self.at = Values(given), [], [0, 0]
        for module, side in zip(claim.modules, sides):
            inputs = {p.name: self.values.of(side.values[p]) for p in module.functions[name].params}
            self.traces.append(trace_of(module, name, inputs))

    def run(self):
        """How many cuts it came to."""
        moves = self.proof.moves
        with suppress(Unknown):
            while moves is not None:
                moves = self.follow(moves)
        return self.cuts

    def follow(self, moves):
        for move in moves:
            if isinstance(move, Split):
                holds = self.values.of(move.test)
                self.runs = self.runs.case(
                    move.test if holds else self.claim.terms.negation(move.test)
                )
                return move.if_true if holds else move.if_false
            if isinstance(move, Arrive):
                return self.arrive(move)
            if isinstance(move, PassOver):
                self.pass_over(move)
                continue
            moving = () if isinstance(move, Learn) else SIDES if move == Together() else [move.side]
            passing = [i for i in moving if self.runs.sides[i].stack[-1].is_ready]
            self.runs.make(move)
            for index in moving:
                self.advance(index, index in passing, isinstance(move, Enter))
            self.require_truth()
        return None

    def pass_over(self, move):
        """What the shared code has written is learnt from the source, and must fit the result."""
        before = {term for side in self.runs.sides for term in side.values.values()}
        self.runs.make(move)
        new = {term for side in self.runs.sides for term in side.values.values()} - before
        self.values = Values(
            {t: v for t, v in self.values.known.items() if t.op == "symbol" and t not in new}
        )
        for index in SIDES:
            steps, first = self.traces[index][0], self.runs.instruction(index)
            frame = steps[self.at[index]][1]
            later = range(self.at[index] + 1, len(steps))
            at = next((n for n in later if steps[n][0] is first and steps[n][1] is frame), None)
            if at is None:
                raise Unknown
            self.at[index] = at
        self.require_truth()

    def arrive(self, arrival):
        cut, new = arrival.cut, {}
        for symbol, value in arrival.witnesses.items():
            with suppress(Unknown):
                new[symbol] = self.values.of(value)
        kept = {t: v for t, v in self.values.known.items() if t.op == "symbol"}
        self.values = Values({t: v for t, v in kept.items() if t not in arrival.witnesses} | new)
        effort = self.proof.effort if cut.effort is None else cut.effort
        known = Knowledge(self.claim.terms, self.claim.arithmetic, effort).given(cut.facts)
        self.runs = Runs(self.claim, self.proof.regions, cut.sides, known)
        self.require_truth()
        self.cuts += 1
        return cut.moves

    def advance(self, index, passes, enters):
        """Bring the real run to where the symbolic one is."""
        steps, at = self.traces[index][0], self.at[index]
        instr, frame, _ = steps[at]
        at += passes
        while (
            isinstance(instr, Call)
            and passes
            and not enters
            and steps[at:]
            and steps[at][1] is not frame
        ):
            at += 1
        while at < len(steps) and steps[at][0] is not self.runs.instruction(index):
            assert not passes, "the kernel has gone another way than the run"
            at += 1
        if at == len(steps):
            raise Unknown  # It has trapped, or reached the limit.
        self.at[index] = at

    def require_truth(self):
        for index, side in enumerate(self.runs.sides):
            (steps, outcome), depth = self.traces[index], len(side.stack) - 1
            if self.at[index] == len(steps) - 1 and outcome.stop:
                raise Unknown
            for var, real in steps[self.at[index]][2].items():
                if term := side.values.get((depth, var) if depth else var):
                    self.require_value(
                        term, real, side.assigned.get((depth, var) if depth else var)
                    )
            for guard in side.guards:
                with suppress(Unknown):
                    assert self.values.of(guard), "a guard fails, but the run has not trapped"
        if self.runs._excuses or any(o.message.startswith("a variable") for _, o in self.traces):
            return
        assert not self.runs.known.is_infeasible, (
            "a real run takes a path that is called impossible"
        )
        for fact in self.runs.known.facts:
            with suppress(Unknown):
                assert self.values.of(fact), f"the fact {fact} is false"

    def require_value(self, term, real, is_assigned):
        with suppress(Unknown):
            if is_assigned and not self.values.of(is_assigned):
                return
            try:
                value = self.values.of(term)
            except Unknown:
                if term.sort in ("int", "bool", "float"):
                    self.values.known[term] = real
                return
            if isinstance(real, Pointer | Storage):
                storage, offset = real if isinstance(real, Pointer) else (real, 0)
                assert (size_of(value[0]), value[1]) == (storage.size, offset)
            elif term.sort != "bundle":
                assert is_same(0 if value == NULL else value, real), f"{term} is not {real}"
