"""Reading a Bril program that starts at `main`, or at a function of the user's choice."""

from __future__ import annotations

from passes.analyses.calls.effects import call_graph
from passes.ir.expressions import Var
from passes.ir.functions import Block, Function, Module
from passes.ir.instructions import Call, Instr, Print, Return
from passes.ir.names import NamePool
from toyc.languages.bril import json_form, reader, writer
from toyc.languages.outline import Options, Outline, Reading, uncalled_in
from toyc.support.errors import Source, unknown, usage_error


def read_text(source: Source, options: Options) -> Reading:
    return _reading(source, "bril", *reader.read_bril_text(source), options)


def read_json(source: Source, options: Options) -> Reading:
    source, data = json_form.from_json(source)
    return _reading(source, "json", *reader.read_bril(source, data), options)


def _reading(
    source: Source, form: str, module: Module, warnings: list[str], options: Options
) -> Reading:
    if options.live_out is not None:
        raise usage_error("--live-out is for While programs; a Bril program prints its results")
    calls, entry = call_graph(module), options.entry
    if entry is not None and entry not in calls:
        raise source.error("--entry: " + unknown("function", entry, calls))
    first = entry or ("main" if "main" in calls else None)
    outline = Outline(form, tuple(calls), first, () if first else uncalled_in(calls))
    module = _starting_at(module, entry) if entry else module
    return Reading(source, module, outline, warnings, verbatim=writer.wide_constants(module))


def _starting_at(module: Module, name: str) -> Module:
    """Its `main` calls the function and prints the result. With pointers, it has no `main`."""
    if name == "main":
        return module
    module = module.renamed({"main": NamePool(set(module.functions)).like("main")})
    function = module.functions[name]
    if any(
        type.is_address for type in (*function.result_types, *(p.type for p in function.params))
    ):
        return module
    main = Function("main", module.dialect, function.params)
    fresh = NamePool({param.name for param in function.params}).like("result")
    result = Var(fresh, function.return_type) if function.return_type else None
    body: list[Instr] = [
        Call(result, name, function.params),
        *([Print([result])] if result else []),
    ]
    main.add(Block("entry", body, Return(None)))
    return Module(module.dialect, module.functions | {"main": main})
