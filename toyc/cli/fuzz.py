"""`toyc fuzz`"""

from __future__ import annotations

import re
import time
from contextlib import closing, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from toyc.cli import options
from toyc.cli.terminal import ProgressBar, deliver, deliver_json, say
from toyc.languages.registry import LANGUAGES
from toyc.support.errors import plural, usage_error
from toyc.support.files import write_atomically
from toyc.support.plugin_files import transforms_of
from toyc.workbench.analysis_fuzzer import AnalysisCampaign
from toyc.workbench.fuzzer import GENERATORS, findings_of, fuzz
from toyc.workbench.reducer import Finding

DEFAULT_COUNT = 1000
_LANGUAGE = options.OneOf("language", [*GENERATORS, "json"])


@options.new_command(
    "toyc fuzz --count 20 --jobs 2",
    "toyc fuzz --analysis interval --count 10",
    "toyc fuzz --plugin docs/examples/identities.py --passes identities --seconds 2",
)
@options.number("--count", 1, None, f"Programs to try; by default {DEFAULT_COUNT}.")
@options.seconds("--seconds", None, "Time to try for.")
@options.number("--seed", 0, 0, "The seed of the first program.")
@options.number("--max-findings", 1, 3, "Stop after so many.")
@click.option("--from", "--language", "language", type=_LANGUAGE, help="Default: all.")
@click.option("-o", "folder", default="findings", show_default=True, help="Folder for findings.")
@click.option("--analysis", metavar="NAME", help="Hold this analysis against runs instead.")
@click.option("--verify", is_flag=True, help="Hold what `toyc verify` proves against runs instead.")
@options.pipeline
@options.prove("Also reduce and save each step of our passes that is not proved.")
@options.jobs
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
    as_json: bool,
) -> int:
    """Try a pipeline on random programs; with none named, try random orders of all passes.

    Each fault is reduced, blamed on a pass, and saved as a test for `toyc test`.
    """
    count, started = count or (None if seconds else DEFAULT_COUNT), time.monotonic()
    if Path(folder).exists() and not Path(folder).is_dir():
        raise usage_error(f"cannot save findings in {folder}: it is not a folder")
    plugins = choice.pipeline.plugins
    used = choice.pipeline.names if choice.is_explicit else transforms_of(plugins)
    if analysis and choice.is_explicit:
        raise usage_error("--analysis tests an analysis, so it takes no passes and no level")
    if verify and (analysis or choice.is_explicit):
        raise usage_error("--verify takes no analysis, no passes and no level")
    options.warn_of_idle_plugins(plugins, analysis.split("+") if analysis else used)
    saved: list[dict[str, Any]] = []
    unproved: list[int] = []
    tried, interrupted = 0, True

    def advance(done: int) -> None:
        nonlocal tried
        tried = done
        bar.describe(f"{plural(done, 'program')}, {plural(len(saved), 'finding')}")
        bar.advance_to(done if count else time.monotonic() - started)

    languages = [language.replace("json", "bril")] if language else list(GENERATORS)
    findings = fuzz(
        choice.pipeline,
        shuffle=not choice.is_explicit,
        count=count,
        seconds=seconds,
        seed=seed,
        languages=languages,
        jobs=jobs,
        progress=advance,
        prove=prove,
        unproved=unproved.append,
    )
    if analysis:
        campaign = AnalysisCampaign(analysis, languages, plugins)
        campaign.validate()
        findings = findings_of(campaign, count, seconds, seed, jobs, progress=advance)
    if verify:
        from toyc.workbench.verifier_fuzzer import VerifyingCampaign

        findings = findings_of(
            VerifyingCampaign(languages), count, seconds, seed, jobs, progress=advance
        )
    with (
        suppress(KeyboardInterrupt),
        ProgressBar("fuzzing", count or seconds) as bar,
        closing(findings),
    ):
        for finding in findings:
            path = _save(finding, Path(folder))
            saved.append(asdict(finding) | {"path": str(path)})
            deliver("" if as_json else f"{path}\n{finding.text}\n")
            if len(saved) == max_findings:
                break
        interrupted = False
    is_done = interrupted or tried == count or len(saved) == max_findings
    if as_json:
        ending = {"interrupted": interrupted, "timed_out": not is_done, "unproved": len(unproved)}
        deliver_json({"programs": tried, **ending, "findings": saved})
    else:
        totals = f"{plural(tried, 'program')}, {plural(len(saved), 'finding')}"
        deliver(f"interrupted after {totals}\n" if interrupted else f"{totals}\n")
        if unproved and not prove:
            programs = f"{plural(len(unproved), 'program')}, first with seed {unproved[0]}"
            say(f"proof: a step of our passes was not proved on {programs}; --prove reduces them")
        if not is_done:
            of_all = f", after {tried:,} of {plural(count, 'program')}" if count else ""
            say(f"the time of {seconds:g} s ran out{of_all}; --seconds raises it")
    return 1 if saved else 130 if interrupted else 0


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
