"""How an optimisation and a verdict show in a notebook."""

from __future__ import annotations

from html import escape

from toyc.checking.verdict import Verdict
from toyc.optimizer import Optimization
from toyc.views.optimizations import cost_lines, headline

_TOP_LEFT = 'style="text-align: left; vertical-align: top"'


def verdict_html(verdict: Verdict) -> str:
    lines = [*verdict.lines(), *verdict.proof_lines(), *cost_lines(verdict)]
    return f"<p><b>{headline(verdict)}</b></p>{_preformatted(lines)}"


def optimization_html(result: Optimization) -> str:
    texts = {"source": str(result.original), "optimised": result.text}
    heads = "".join(f"<th {_TOP_LEFT}>{name}</th>" for name in texts)
    cells = "".join(f"<td {_TOP_LEFT}>{_preformatted([text])}</td>" for text in texts.values())
    verdict = verdict_html(result.verdict) if result.verdict else "<p>Not checked.</p>"
    return f"<table><tr>{heads}</tr><tr>{cells}</tr></table>{verdict}"


def _preformatted(lines: list[str]) -> str:
    return "<pre>{}</pre>".format(escape("\n".join(lines)))
