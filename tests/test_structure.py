"""No module imports itself through others, also not lazily or only for types."""

import ast
from graphlib import TopologicalSorter

from tests.support import ROOT


def test_there_is_no_import_cycle():
    paths = [path for package in ("toyc", "passes") for path in (ROOT / package).rglob("*.py")]
    names = {
        ".".join(p.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): p
        for p in paths
    }
    graph = {name: set() for name in names}
    for name, path in names.items():
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                parts = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[name] |= {part if part in names else node.module for part in parts}
    assert set(TopologicalSorter(graph).static_order()) >= names.keys()
