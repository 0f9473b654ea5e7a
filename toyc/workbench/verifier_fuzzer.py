"""Random programs with planted claims through `toyc verify`, and each "holds" against runs.

The search gets no runs here, since they would keep it from trying to prove most of what is false.
Every check counts, so where all of them hold, no run may trap at all.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from passes.ir.annotations import INVARIANT
from passes.ir.expressions import ZERO, Const, Expr, Op, Var, negation
from passes.ir.instructions import Assert, Instr, Origin
from passes.ir.operators import ADD, EQ, GE, LE, MOD, MUL, NE, OR, SUB
from passes.ir.types import INT
from toyc.analyzer.settings import INTEGERS, UNBOUNDED
from toyc.kernel.safety.checks import OVERFLOW, Check
from toyc.languages.program import Program, parse
from toyc.support.errors import ToycError
from toyc.verifier.annotated_runs import has_claims
from toyc.verifier.failing_runs import FUEL, Runner
from toyc.verifier.one_entry import subject_of
from toyc.verifier.search import InvariantSearch
from toyc.workbench.campaigns import Probe
from toyc.workbench.expectations import commented
from toyc.workbench.fuzzer import REDUCING, random_program
from toyc.workbench.random_programs.claims import Slot, random_claims
from toyc.workbench.random_programs.for_analyses import random_known_values
from toyc.workbench.reducer import Finding, Shrinking, size_of

PLANTED = 4
#: Of the usual budget, so that no one program holds a campaign up.
EFFORT = 0.1


def with_assertions(program: Program, seed: int) -> Program:
    """Each is turned round if the first few runs fail it, so that many are nearly true."""
    choose = random.Random(f"assertions {seed}")
    module = program.module.copy()
    functions = [function for function in module if not function.open_name]
    for function in choose.choices(functions, k=PLANTED):
        names = [v for v in function.variables() if v.type is INT and v.name.isidentifier()]
        block = choose.choice(list(function.blocks.values()))
        if names:
            planted = Assert(_random_test(choose, names), Origin(line=1))
            block.body.append(planted)
            runner = Runner(program.with_module(module), unbounded=False)
            runner.try_seeded_inputs(FUEL, FUEL // 4)
            if any(check.instr is planted for check in runner.failures):
                block.body[-1] = Assert(negation(planted.operands[0]))
    return parse(program.with_module(module).write(), language=program.language)


def _random_test(choose: random.Random, names: Sequence[Var]) -> Expr:
    x = choose.choice(names)
    y = choose.choice(names)
    number = Const(choose.randint(-3, 12))
    left = choose.choice([x, x, Op(ADD, x, y), Op(SUB, x, y), Op(MUL, x, y), Op(MOD, x, Const(2))])
    test = Op(choose.choice([LE, GE, EQ, NE]), left, choose.choice([ZERO, number, y]))
    return Op(OR, test, _random_test(choose, names)) if choose.random() < 0.2 else test


def with_claims(seed: int, language: str) -> Program:
    """Each slot gets a formula that the smallest input does not refute, so many are nearly true."""
    parts = random_claims(seed, is_c=language == "c")
    lines = ["" if isinstance(part, Slot) else part for part in parts]
    for number, part in enumerate(parts):
        if not isinstance(part, Slot):
            continue
        for lines[number] in part.choices:
            runner = Runner(parse("\n".join(lines), language=language).to_verify(), unbounded=False)
            runner.try_all([{"n": 0}, {"n": 1 + seed % 4}], FUEL, 2 * FUEL)
            refuted = [*runner.broken, *(check.instr for check in runner.failures)]
            refuted += [check.part for check in runner.failures if isinstance(check.part, Instr)]
            if all(instr.origin.line != number + 1 for instr in refuted):
                break
    return parse("\n".join(lines), language=language)


def refuted_proofs(program: Program, integers: str) -> list[str]:
    program = program.to_verify().runnable()
    search = InvariantSearch(subject_of(program, integers == UNBOUNDED), None, effort=EFFORT)
    search.with_everything()
    runner = Runner(program, integers == UNBOUNDED)
    runner.try_seeded_inputs(5 * FUEL, 50 * FUEL)
    failed = [*runner.failures, *(Check(INVARIANT, claim) for claim in runner.broken)]
    wrong = [(check, "failed") for check in failed if check in search.proofs]
    # A division by zero comes to its operation, but not to the check of its overflow.
    unreached = (
        c for c, proof in search.proofs.items() if proof.is_unreached and c.kind != OVERFLOW
    )
    wrong += [(check, "reached") for check in unreached if runner.has_reached(check)]
    lines = [f"the {c.kind} in line {c.instr.origin.line} is {what} by a run" for c, what in wrong]
    return lines + [f"no check stands for this trap: {message}" for message in runner.unlisted]


class VerifyingCampaign(NamedTuple):
    languages: Sequence[str]

    def program(self, seed: int) -> Program:
        """Bril has no assertions, but its traps."""
        kind, annotated = seed % 4, [name for name in ("while", "c") if name in self.languages]
        if kind >= 2 and annotated:
            return with_claims(seed, annotated[kind % len(annotated)])
        text, language = random_program(seed // 4, self.languages)
        if kind == 1 and "while" in self.languages:
            text, language = random_known_values(seed, seed % 13), "while"
        program = parse(text, language=language)
        return with_assertions(program, seed) if language == "while" else program

    def probe(self, seed: int) -> Probe:
        lines = refuted_proofs(self.program(seed), _integers_for(seed))
        return Probe(("verify", lines[0].split()[1]), lines[0]) if lines else Probe()

    def reduced(self, seed: int, fault: str) -> Finding:
        program = self.program(seed)
        integers = _integers_for(seed)
        timed_out = False

        def still_fails(candidate: Program) -> bool:
            with suppress(ToycError):
                return bool(refuted_proofs(candidate, integers))
            return False

        if has_claims(program.to_verify().module):
            program = _with_fewer_lines(program, still_fails)
        else:
            shrinking = Shrinking(program, still_fails)
            shrinking.run(REDUCING)
            program, timed_out = shrinking.program, shrinking.timed_out
        comments = [f"A run refutes a proof of `toyc verify FILE --integers {integers}`."]
        comments.append(f"Found by `toyc fuzz --verify` with seed {seed}.")
        text, size = commented(comments, str(program), program.language), size_of(program)[0]
        return Finding(text, program.language, "verify", fault, size, seed, timed_out)

    def unreduced(self, seed: int, why: str) -> Finding:
        program = self.program(seed)
        text = commented(
            [f"Seed {seed} could not be verified: {why}."], str(program), program.language
        )
        return Finding(text, program.language, "verify", why, size_of(program)[0], seed)


def _integers_for(seed: int) -> str:
    return INTEGERS[seed % 3 == 0]


def _with_fewer_lines(program: Program, still_fails: Callable[[Program], bool]) -> Program:
    """A written program would lose its annotations, so this works on the text."""
    lines = str(program).split("\n")
    for number in reversed(range(len(lines))):
        with suppress(ToycError):
            shorter = parse(
                "\n".join(lines[:number] + lines[number + 1 :]), language=program.language
            )
            if still_fails(shorter):
                program = shorter
                del lines[number]
    return program
