"""How each kind of result shows in a notebook."""

from __future__ import annotations

from html import escape

from toyc.analyzer import AnalysisResult
from toyc.checker.verdict import Verdict
from toyc.languages.program import Program
from toyc.optimizer.optimization import Optimization
from toyc.support.display import plain_view, view
from toyc.support.formats.tables import as_html, render
from toyc.views.analyses import answer_tables
from toyc.views.comparisons import means_table, narrow_tables
from toyc.views.flow_graphs import program_picture
from toyc.views.optimizations import cost_lines, headline
from toyc.workbench.comparison import Comparison

_TOP_LEFT = 'style="text-align: left; vertical-align: top"'


@view.register
def program_svg(program: Program) -> str:
    return program_picture(program.module).graph().svg()


@view.register
def analysis_html(result: AnalysisResult) -> str:
    return "\n".join(map(as_html, answer_tables(result)))


@plain_view.register
def analysis_text(result: AnalysisResult) -> str:
    return render(answer_tables(result), "table")


@view.register
def comparison_html(comparison: Comparison) -> str:
    """The plot's caption says how the means are taken."""
    picture = comparison.plot().rendered("svg").decode()
    return f"<div>{as_html(means_table(comparison))}{picture[picture.index('<svg') :]}</div>"


@plain_view.register
def comparison_text(comparison: Comparison) -> str:
    return render([*narrow_tables(comparison), means_table(comparison)], "table")


@view.register
def verdict_html(verdict: Verdict) -> str:
    lines = [*verdict.lines(), *verdict.proof_lines(), *cost_lines(verdict)]
    return f"<p><b>{headline(verdict)}</b></p>{_preformatted(lines)}"


@view.register
def optimization_html(result: Optimization) -> str:
    texts = {"source": str(result.original), "optimised": result.text}
    heads = "".join(f"<th {_TOP_LEFT}>{name}</th>" for name in texts)
    cells = "".join(f"<td {_TOP_LEFT}>{_preformatted([text])}</td>" for text in texts.values())
    verdict = verdict_html(result.verdict) if result.verdict else "<p>Not checked.</p>"
    return f"<table><tr>{heads}</tr><tr>{cells}</tr></table>{verdict}"


def _preformatted(lines: list[str]) -> str:
    return "<pre>{}</pre>".format(escape("\n".join(lines)))
