"""`toyc fuzz`"""

from __future__ import annotations

import re
import time
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from toyc.cli import options
from toyc.cli.terminal import ProgressBar, deliver, deliver_json, say
from toyc.languages.registry import LANGUAGES
from toyc.support.errors import plural, usage_error
from toyc.support.files import write_atomically
from toyc.workbench.analysis_fuzzer import AnalysisCampaign
from toyc.workbench.campaigns import Campaign, Fuzzing
from toyc.workbench.fuzzer import GENERATORS, PassCampaign
from toyc.workbench.reducer import Finding

DEFAULT_COUNT = 1000
_LANGUAGE = options.OneOf("language", [*GENERATORS, "json"])


@options.new_command(
    "toyc fuzz --count 20 --jobs 2",
    "toyc fuzz --analysis interval --count 10",
    "toyc fuzz --plugin docs/examples/identities.py --passes identities --seconds 2",
    usual="--passes --plugin --count --seconds --jobs",
)
@options.number("--count", 1, None, f"Programs to try; by default {DEFAULT_COUNT}.")
@options.seconds("--seconds", None, "Time to try for.")
@options.number("--seed", 0, 0, "The seed of the first program.")
@options.number("--max-findings", 1, 3, "Stop after so many different faults.")
@click.option("--from", "--language", "language", type=_LANGUAGE, help="Default: all.")
@click.option("-o", "folder", default="findings", show_default=True, help="Folder for findings.")
@click.option("--analysis", metavar="NAME", help="Hold this analysis against runs instead.")
@click.option("--verify", is_flag=True, help="Hold what `toyc verify` proves against runs instead.")
@options.pipeline
@options.prove("Also reduce and save each step of our passes that is not proved.")
@options.jobs
@options.scheduler
@options.as_json
def command(
    count: int | None,
    seconds: float | None,
    seed: int,
    language: str | None,
    max_findings: int,
    folder: str,
    analysis: str | None,
    verify: bool,
    choice: options.Choice,
    prove: bool | None,
    jobs: int,
    scheduler: str | None,
    as_json: bool,
) -> int:
    """Try a pipeline on random programs; with none named, try random orders of all passes.

    Each fault is reduced, blamed on a pass, and saved as a test for `toyc test`.
    """
    count = count or (None if seconds else DEFAULT_COUNT)
    if Path(folder).exists() and not Path(folder).is_dir():
        raise usage_error(f"cannot save findings in {folder}: it is not a folder")
    languages = [language.replace("json", "bril")] if language else list(GENERATORS)
    campaign = _campaign(choice, analysis, verify, languages, prove)
    passes = campaign.passes_under_test if isinstance(campaign, PassCampaign) else []
    fuzzing = Fuzzing(campaign, count, seconds, seed, jobs, scheduler, passes)
    saved, interrupted = _save_each(fuzzing, Path(folder), max_findings, count, seconds, as_json)
    has_stopped = interrupted or fuzzing.ended_at_a_hang or len(saved) == max_findings
    timed_out = not has_stopped and fuzzing.programs != count
    if as_json:
        deliver_json(
            _as_json(fuzzing, saved) | {"interrupted": interrupted, "timed_out": timed_out}
        )
    else:
        _summarise(fuzzing, len(saved), interrupted, prove)
        if timed_out:
            of_all = f", after {fuzzing.programs:,} of {plural(count, 'program')}" if count else ""
            say(f"the time of {seconds:g} s ran out{of_all}; --seconds raises it")
    if saved:
        return 1
    return 130 if interrupted else 0


def _save_each(
    fuzzing: Fuzzing,
    folder: Path,
    most: int,
    count: int | None,
    seconds: float | None,
    as_json: bool,
) -> tuple[list[dict[str, Any]], bool]:
    """Save each finding as it is made. Gives them all, and whether Ctrl-C has ended the search."""
    saved: list[dict[str, Any]] = []
    started = time.monotonic()

    def advance() -> None:
        bar.describe(f"{plural(fuzzing.programs, 'program')}, {plural(len(saved), 'finding')}")
        bar.advance_to(fuzzing.programs if count else time.monotonic() - started)

    fuzzing.on_progress = advance
    fuzzing.on_idle_pass = say if as_json else bool  # The text has a line for every pass anyway.
    try:
        with ProgressBar("fuzzing", count or seconds) as bar, closing(fuzzing):
            for finding in fuzzing:
                path = _save(finding, folder)
                saved.append(asdict(finding) | {"path": str(path)})
                deliver("" if as_json else f"{path}\n{finding.text}\n")
                if len(saved) == most:
                    break
    except KeyboardInterrupt:
        return saved, True
    return saved, False


def _campaign(
    choice: options.Choice,
    analysis: str | None,
    verify: bool,
    languages: list[str],
    prove: bool | None,
) -> Campaign:
    pipeline = choice.pipeline
    if analysis and choice.is_explicit:
        raise usage_error("--analysis tests an analysis, so it takes no passes and no level")
    if verify and (analysis or choice.is_explicit):
        raise usage_error("--verify takes no analysis, no passes and no level")
    used = pipeline.names if choice.is_explicit else pipeline.own_transforms()
    options.warn_of_idle_plugins(pipeline.plugins, analysis.split("+") if analysis else used)
    if verify:
        from toyc.workbench.verifier_fuzzer import VerifyingCampaign

        return VerifyingCampaign(languages)
    if analysis:
        campaign = AnalysisCampaign(analysis, languages, pipeline)
        campaign.validate()
        return campaign
    return PassCampaign(pipeline, not choice.is_explicit, languages, prove is None, bool(prove))


def _as_json(fuzzing: Fuzzing, saved: list[dict[str, Any]]) -> dict[str, Any]:
    return {
        "programs": fuzzing.programs,
        "changed": fuzzing.changed,
        "unproved": len(fuzzing.unproved),
        "findings": saved,
        "repeats": fuzzing.repeats,
    }


def _summarise(fuzzing: Fuzzing, findings: int, interrupted: bool, prove: bool | None) -> None:
    for name in fuzzing.changed:
        deliver(fuzzing.what_it_changed(name) + "\n")
    if fuzzing.repeats:
        deliver(f"{plural(fuzzing.repeats, 'more program')} failed in the same way\n")
    totals = f"{plural(fuzzing.programs, 'program')}, {plural(findings, 'finding')}"
    deliver(f"interrupted after {totals}\n" if interrupted else f"{totals}\n")
    if fuzzing.ended_at_a_hang:
        say("it stopped at the first timeout, as each further program might take as long")
    if fuzzing.unproved and not prove:
        unproved = fuzzing.unproved
        programs = f"{plural(len(unproved), 'program')}, first with seed {unproved[0]}"
        say(f"proof: a step of our passes was not proved on {programs}; --prove reduces them")


def _save(finding: Finding, folder: Path) -> Path:
    """An earlier finding of the same name is kept."""
    stem = re.sub(r"[^\w-]+", "_", finding.culprit.partition(" ")[0])[:40] + f"-{finding.seed}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise usage_error(f"cannot save findings in {folder}: {error.strerror}") from None
    path = folder / (stem + LANGUAGES[finding.language].endings[0])
    while path.exists() and path.read_bytes() != finding.text.encode():
        path = path.with_stem(path.stem + "_")
    write_atomically(path, finding.text)
    return path
