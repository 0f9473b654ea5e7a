"""Arrays as inputs and results, and their text: `3,1,4`, or `3,100*0` with a hundred zeros.

The value of an input that is a reference is an array, or 0 for null, or the name of another input
whose array it shares.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from passes.ir.expressions import Var
from toyc.languages.first_values import cells_text
from toyc.support.limits import BLOCK_OVERHEAD

#: Enough for an index such as 8 * (10*i + j).
USUAL_SIZE = 1024
#: In a result, this stands for a cell that holds a reference.
A_REFERENCE = "ref"


def owner(name: str, inputs: Mapping[str, Any]) -> str:
    """The input whose array this one shares, or else itself."""
    while isinstance(inputs[name], str):
        name = inputs[name]
    return name


def given_arrays(params: Sequence[Var], inputs: Mapping[str, Any]) -> dict[str, Sequence[int]]:
    """Each array once, by its owner."""
    owners = [owner(param.name, inputs) for param in params if param.type.is_address]
    return {name: inputs[name] for name in owners if inputs[name] != 0}


def heap_taken(arrays: Mapping[str, Sequence[int]]) -> int:
    return sum(len(cells) + BLOCK_OVERHEAD for cells in arrays.values())


def reference_text(value: Sequence[object] | str | int) -> str:
    return str(value or "null") if isinstance(value, str | int) else cells_text(value)


def result_text(value: Any) -> str:
    return str(value) if isinstance(value, int) else reference_text(value)
