"""A whole file of C: its headers, its globals, and its functions in the order of the source."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from passes.analyses.calls.effects import call_graph
from passes.ir.functions import Function, Module
from passes.solvers.graph_algorithms import depth_first
from toyc.languages.c.linkage import Declared, Global, Linkage, Prototype
from toyc.languages.c.writing.layout import FunctionLayout, initialiser
from toyc.languages.c.writing.preparing import prepare
from toyc.languages.c.writing.variables import LIBRARY
from toyc.languages.writing.statements import Line


def c_lines(module: Module, linkage: Linkage) -> list[Line]:
    """A `static` function that nothing calls any more is left out."""
    graph = call_graph(module)
    used = set(depth_first(graph, [name for name in linkage.entries if name in graph])[1])
    functions = [f for f in module if f.name in used and not f.is_of_the_library]
    defined = [function for function in functions if not function.open_name]

    bodies = [_definition(function, linkage, module) for function in defined]
    words = {word for body in bodies for line in body for word in _words_in(line.text)}
    prototypes = [f"{_header(linkage.of(f.name))};" for f in _called_early(functions, graph)]
    prototypes += _of_benchmarks(linkage, words)
    globals_ = [_global(own) for own in linkage.globals]

    words |= {word for text in (*prototypes, *globals_) for word in _words_in(text)}
    words -= {linkage.of(function.name).result.name for function in functions}
    words -= {own.declared.name for own in linkage.globals}
    texts = [_includes(words), globals_, prototypes]
    parts = [*([Line(text) for text in part] for part in texts if part), *bodies]
    return [line for part in parts for line in (Line(""), *part)][1:]


def _words_in(text: str) -> list[str]:
    return re.findall(r"\w+", re.sub(r'"(?:\\.|[^"\\])*"|//.*', "", text))


def _includes(words: set[str]) -> list[str]:
    headers = [header for header, own in LIBRARY.items() if not words.isdisjoint(own)]
    if ("stdio.h" in headers or "stdlib.h" in headers) and "ptrdiff_t" not in words:
        headers = [header for header in headers if header != "stddef.h"]
    return [f"#include <{header}>" for header in headers]


def _declaration(declared: Declared, name: str) -> str:
    length = "" if declared.length is None else f"[{declared.length}]"
    return f"{declared.base} {'*' * declared.stars}{name}{length}".rstrip()


def _global(own: Global) -> str:
    text = f"{own.storage} {_declaration(own.declared, own.declared.name)}".lstrip()
    if not own.cells:
        return f"{text};"
    return (
        f"{text} = {own.cells[0] if own.declared.length is None else initialiser(dict(own.cells))};"
    )


def _header(prototype: Prototype, names: Sequence[str] = ()) -> str:
    names = names or [param.name for param in prototype.params]
    params = ", ".join(map(_declaration, prototype.params, names)) or "void"
    text = _declaration(prototype.result, f"{prototype.result.name}({params})")
    return f"static {text}" if prototype.is_static else text


def _definition(function: Function, linkage: Linkage, module: Module) -> list[Line]:
    prepared = prepare(function, linkage)
    layout = FunctionLayout(prepared, linkage, module)
    names = [layout.locals.names[param] for param in prepared.function.params]
    return [Line(_header(linkage.of(function.name), names) + " {"), *layout.lines, Line("}")]


def _called_early(functions: list[Function], graph: dict[str, list[str]]) -> Iterator[Function]:
    """Those that need a prototype."""
    called: set[str] = set()
    for function in functions:
        if function.open_name or function.name in called:
            yield function
        called.update(graph[function.name])


def _of_benchmarks(linkage: Linkage, words: set[str]) -> Iterator[str]:
    """The functions of verification tasks have no header."""
    for word, name in linkage.words.items():
        if name in words and name != "__assert_fail":
            yield f"void {name}({'int' if word == 'assume' else 'void'});"
