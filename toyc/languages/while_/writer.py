"""Writing While that a person wants to read, and that means the same when it is read back."""

from __future__ import annotations

from passes.ir.editing import remove_unreachable
from passes.ir.program import Module
from toyc.languages.while_.kinds import stores_references
from toyc.languages.while_.legalising import legalise_variables, make_kinds_evident
from toyc.languages.while_.statements import lay_out
from toyc.languages.while_.structure import structure
from toyc.languages.while_.temporaries import tidy_temporaries


def write_while(module: Module, name: str = "main") -> str:
    function = module.main.copy()
    remove_unreachable(function)
    legalise_variables(function)
    tidy_temporaries(function)
    make_kinds_evident(function)
    lists = {"val": function.params, "res": function.results}
    header = [f"{word} {', '.join(map(str, names))}" for word, names in lists.items() if names]
    lines = lay_out(structure(function), marked=stores_references(function))
    return "\n".join([f"proc {name}({', '.join(header)}) is", *lines, ""])
