"""Random programs through an analysis and its check, and each contradiction reduced."""

from __future__ import annotations

import random
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from passes.analyses.framework.monotone import Analysis
from passes.analyses.values.domains.value_analysis import ValueAnalysis
from toyc.analyzer import analyze
from toyc.analyzer.against_runs.table_check import check_table
from toyc.analyzer.catalogue import named
from toyc.analyzer.subjects import has_calls
from toyc.languages.program import Program, parse
from toyc.support.errors import ToycError
from toyc.support.files import PathLike
from toyc.workbench.expectations import commented
from toyc.workbench.fuzzer import REDUCING, random_program
from toyc.workbench.random_programs.for_analyses import random_known_values
from toyc.workbench.reducer import Finding, Shrinking, size_of

RUNS, FUEL = 12, 300
CONTEXTS = (None, "call-string:1", "functional", "call-string:0", "call-string:2")


class AnalysisCampaign(NamedTuple):
    name: str
    languages: Sequence[str]
    plugins: Sequence[PathLike] = ()

    def validate(self) -> None:
        """An analysis that cannot be checked at all is an error, and no finding."""
        self.objections(parse("skip"), {})

    def program(self, seed: int) -> tuple[str, str]:
        if "while" in self.languages and seed % 2:
            return random_known_values(seed, seed % 13), "while"
        return random_program(seed // 2, self.languages)

    def options(self, seed: int, program: Program) -> dict[str, Any]:
        choose = random.Random(f"options {seed}")
        _, analysis = named(self.name, self.plugins)
        options: dict[str, Any] = {}
        if issubclass(analysis, Analysis) and has_calls(program, program.module):
            options["context"] = choose.choice(CONTEXTS)
        if issubclass(analysis, ValueAnalysis) and choose.random() < 0.25:
            options["integers"] = "unbounded"
        return {option: value for option, value in options.items() if value}

    def objections(self, program: Program, options: dict[str, Any]) -> list[str]:
        result = analyze(program, self.name, plugins=self.plugins, **options)
        report = check_table(result, program, runs=RUNS, fuel=FUEL, plugins=self.plugins)
        return [] if report.ok else report.lines()

    def examine(self, seed: int) -> tuple[Finding | None, bool]:
        text, language = self.program(seed)
        program = parse(text, language=language)
        options = self.options(seed, program)
        if not (first := self.objections(program, options)):
            return None, False

        def still_fails(candidate: Program) -> bool:
            """A contradiction must not turn into a mere broken law."""
            with suppress(ToycError):
                return "".join(self.objections(candidate, options))[:9] == first[0][:9]
            return False

        shrinking = Shrinking(program, still_fails)
        shrinking.run(REDUCING)
        program, lines = shrinking.program, self.objections(shrinking.program, options)
        flags = "".join(f" --{option} {value}" for option, value in options.items())
        comments = [f"toyc analyze {self.name} FILE --check{flags}", *lines]
        comments.append(f"Found by `toyc fuzz --analysis` with seed {seed}.")
        text = commented(comments, str(program), language)
        size = size_of(program)[0]
        return Finding(text, language, self.name, lines[0], size, seed, shrinking.timed_out), False

    def crashed(self, seed: int, why: str) -> tuple[Finding | None, bool]:
        text, language = self.program(seed)
        why = " ".join(why.split())
        text = commented([f"Seed {seed} could not be analysed: {why}."], text, language)
        return Finding(text, language, self.name, why, text.count(";"), seed), False
