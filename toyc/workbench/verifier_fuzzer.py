"""Random programs with planted assertions through `toyc verify`, and each "holds" against runs.

The search gets no runs here, since they would keep it from trying to prove most of what is false.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from passes.ir.expressions import ZERO, Const, Expr, Op, Var, negation
from passes.ir.instructions import Assert, Origin
from passes.ir.operators import ADD, EQ, GE, LE, MOD, MUL, NE, OR, SUB
from passes.ir.types import INT
from toyc.analyzer.settings import INTEGERS
from toyc.languages.program import Program, parse
from toyc.support.errors import ToycError
from toyc.verifier import subject_of
from toyc.verifier.checks import checks_in
from toyc.verifier.failing_runs import FUEL, Runner
from toyc.verifier.search import InvariantSearch
from toyc.workbench.expectations import commented
from toyc.workbench.fuzzer import REDUCING, random_program
from toyc.workbench.random_programs.for_analyses import random_known_values
from toyc.workbench.reducer import Finding, Shrinking, size_of

PLANTED = 4


def with_assertions(program: Program, seed: int) -> Program:
    """Each is turned round if the first few runs fail it, so that many are nearly true."""
    choose, module = random.Random(f"assertions {seed}"), program.module.copy()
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
    x, y, number = choose.choice(names), choose.choice(names), Const(choose.randint(-3, 12))
    left = choose.choice([x, x, Op(ADD, x, y), Op(SUB, x, y), Op(MUL, x, y), Op(MOD, x, Const(2))])
    test = Op(choose.choice([LE, GE, EQ, NE]), left, choose.choice([ZERO, number, y]))
    return Op(OR, test, _random_test(choose, names)) if choose.random() < 0.2 else test


def refuted_proofs(program: Program, integers: str) -> list[str]:
    program = program.to_verify()
    subject, checks = subject_of(program, integers), checks_in(program.module)
    search, runner = InvariantSearch(subject, checks, None), Runner(program, subject.unbounded)
    search.with_everything()
    runner.try_seeded_inputs(5 * FUEL, 50 * FUEL)
    return [
        f"the {checks[check]} in line {check.instr.origin.line} is {what} by a run"
        for check, proof in search.proofs.items()
        for what, is_so in (
            ("failed", check in runner.failures),
            ("reached", proof.is_unreached and check in runner.reached),
        )
        if is_so
    ]


class VerifyingCampaign(NamedTuple):
    languages: Sequence[str]

    def program(self, seed: int) -> Program:
        """Bril has no assertions, but its divisions and accesses."""
        text, language = random_program(seed // 2, self.languages)
        if "while" in self.languages and seed % 2:
            text, language = random_known_values(seed, seed % 13), "while"
        program = parse(text, language=language)
        return with_assertions(program, seed) if language == "while" else program

    def examine(self, seed: int) -> tuple[Finding | None, bool]:
        program, integers = self.program(seed), INTEGERS[seed % 3 == 0]
        if not (lines := refuted_proofs(program, integers)):
            return None, False

        def still_fails(candidate: Program) -> bool:
            with suppress(ToycError):
                return bool(refuted_proofs(candidate, integers))
            return False

        shrinking = Shrinking(program, still_fails)
        shrinking.run(REDUCING)
        program, language = shrinking.program, program.language
        comments = [f"A run refutes a proof of `toyc verify FILE --integers {integers}`."]
        comments.append(f"Found by `toyc fuzz --verify` with seed {seed}.")
        text, size = commented(comments, str(program), language), size_of(program)[0]
        return Finding(text, language, "verify", lines[0], size, seed, shrinking.timed_out), False

    def crashed(self, seed: int, why: str) -> tuple[Finding | None, bool]:
        program, why = self.program(seed), " ".join(why.split())
        comments = [f"Seed {seed} could not be verified: {why}."]
        text = commented(comments, str(program), program.language)
        return Finding(text, program.language, "verify", why, size_of(program)[0], seed), False
