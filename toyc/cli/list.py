"""`toyc list`"""

from __future__ import annotations

from collections.abc import Mapping

from passes.driver.levels import LEVELS, USUAL_NAMES
from passes.solvers.strategies import SOLVERS
from toyc import analyzer as analysis
from toyc.cli import options
from toyc.cli.terminal import deliver, deliver_json
from toyc.optimizer.pipelines import Pipeline
from toyc.support.plugin_files import analyses_of, summary_of


@options.new_command("toyc list", "toyc list --plugin docs/examples/sign.py")
@options.plugins
@options.as_json
def command(plugins: tuple[str, ...], as_json: bool) -> None:
    """Name the analyses, transforms, solvers and levels."""
    transforms = Pipeline(plugins=plugins).transforms()
    sections = {
        "analyses": _summaries(analysis.ANALYSES | analyses_of(plugins)),
        "transforms": _summaries({name: transforms[name].run for name in sorted(transforms)}),
        "solvers": _summaries(SOLVERS),
        "levels": {f"-{n}": ", ".join(Pipeline(n).passes_used()) or "no passes" for n in LEVELS},
    }
    usual = USUAL_NAMES | analysis.USUAL_NAMES
    if as_json:
        return deliver_json(sections | {"aliases": usual})
    also = {name: f" Also called `{alias}`." for alias, name in usual.items()}
    blocks = [
        "\n".join(
            [f"{title}:", *(f"  {n:<15} {text}{also.get(n, '')}" for n, text in rows.items())]
        )
        for title, rows in sections.items()
    ]
    return deliver("\n\n".join(blocks) + "\n")


def _summaries(things: Mapping[str, object]) -> dict[str, str]:
    return {name: summary_of(thing) for name, thing in things.items()}
