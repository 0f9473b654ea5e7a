"""Random programs through an analysis and its check, and each contradiction reduced."""

from __future__ import annotations

import random
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from passes.analyses.framework.monotone import Analysis
from toyc.analyzer import analyze, blaming
from toyc.analyzer.against_runs.table_check import check_table
from toyc.analyzer.catalogue import named
from toyc.analyzer.settings import UNBOUNDED, WRAPPING
from toyc.analyzer.subjects import has_calls
from toyc.languages.program import Program, parse
from toyc.optimizer.pipelines import Pipeline
from toyc.support.errors import ToycError, first_line
from toyc.support.time_limit import within
from toyc.workbench.campaigns import Probe
from toyc.workbench.expectations import commented
from toyc.workbench.faults import HANG, gist_of
from toyc.workbench.fuzzer import REDUCING, random_program
from toyc.workbench.random_programs.for_analyses import random_known_values
from toyc.workbench.reducer import Finding, Shrinking, size_of

RUNS, FUEL = 12, 300
CONTEXTS = (None, "call-string:1", "functional", "call-string:0", "call-string:2")


class AnalysisCampaign(NamedTuple):
    name: str
    languages: Sequence[str]
    #: Has the plugins, and how long the analysis of one program may take.
    setup: Pipeline

    def validate(self) -> None:
        """An analysis that cannot be checked at all is an error, and no finding."""
        self.setup.validate()
        self.objections(parse("skip"), {})

    def program(self, seed: int) -> tuple[str, str]:
        if "while" in self.languages and seed % 2:
            return random_known_values(seed, seed % 13), "while"
        return random_program(seed // 2, self.languages)

    def options(self, seed: int, program: Program) -> dict[str, Any]:
        choose = random.Random(f"options {seed}")
        _, analysis = named(self.name, self.setup.plugins)
        options: dict[str, Any] = {}
        if issubclass(analysis, Analysis) and has_calls(program, program.module):
            options["context"] = choose.choice(CONTEXTS)
        if issubclass(analysis, Analysis) and analysis.unlisted:
            options["integers"] = UNBOUNDED if choose.random() < 0.25 else WRAPPING
        return {option: value for option, value in options.items() if value}

    def objections(self, program: Program, options: dict[str, Any]) -> list[str]:
        plugins = self.setup.plugins

        def check() -> list[str]:
            result = analyze(program, self.name, plugins=plugins, **options)
            report = check_table(result, program, runs=RUNS, fuel=FUEL, plugins=plugins)
            return [] if report.ok else report.lines()

        with blaming(self.name, plugins):
            return within(self.setup.timeout if plugins else None, check)

    def probe(self, seed: int) -> Probe:
        text, language = self.program(seed)
        program = parse(text, language=language)
        try:
            lines = self.objections(program, self.options(seed, program))
        except ToycError as error:
            gist = gist_of(first_line(error).partition("` ")[2])
            return Probe((gist,), first_line(error), is_a_hang=gist == HANG)
        return Probe((_kind(lines),), lines) if lines else Probe()

    def reduced(self, seed: int, fault: list[str] | str) -> Finding:
        """The fault is what the check has said, or the message of an error."""
        if isinstance(fault, str):
            return self.unreduced(seed, fault)
        text, language = self.program(seed)
        program = parse(text, language=language)
        options = self.options(seed, program)

        def still_fails(candidate: Program) -> bool:
            with suppress(ToycError):
                return _kind(self.objections(candidate, options)) == _kind(fault)
            return False

        shrinking = Shrinking(program, still_fails)
        shrinking.run(REDUCING)
        program, lines = shrinking.program, self.objections(shrinking.program, options)
        flags = "".join(f" --{option} {value}" for option, value in options.items())
        comments = [f"toyc analyze {self.name} FILE --check{flags}", *lines]
        comments.append(f"Found by `toyc fuzz --analysis` with seed {seed}.")
        text = commented(comments, str(program), language)
        size = size_of(program)[0]
        return Finding(text, language, self.name, lines[0], size, seed, shrinking.timed_out)

    def unreduced(self, seed: int, why: str) -> Finding:
        text, language = self.program(seed)
        text = commented([f"Seed {seed} could not be analysed: {why}."], text, language)
        return Finding(text, language, self.name, why, text.count(";"), seed)


def _kind(objections: list[str]) -> str:
    """Their first words tell a contradiction from a mere broken law."""
    return "".join(objections)[:9]
