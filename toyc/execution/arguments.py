"""A program's inputs, from `name=value` words or bare values.

`n=5 7` gives n the value 5, and the first of the other inputs 7. An input that gets no value is 0,
but in Bril. The numbers after `--input` are the input stream. `as_words` goes the other way, for a
message that names an input.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from passes.ir.expressions import Var
from passes.ir.types import BOOL, CHAR, FLOAT, INT, MAX_INT, MIN_INT, IntegerType, Scalar
from toyc.execution import stream
from toyc.execution.arrays import USUAL_SIZE, reference_text
from toyc.execution.outcome import value_text
from toyc.languages.program import Program
from toyc.support.errors import plural, unknown, usage_error
from toyc.support.files import tidy
from toyc.support.limits import Limits

#: Words as on the command line, values in the order of the inputs, or values by name.
Arguments = Sequence[object] | Mapping[str, object]
#: A value for each input, by name. Characters are code points; for references see `arrays.py`.
Inputs = dict[str, Any]


def parameters(program: Program) -> tuple[Var, ...]:
    module = program.runnable().module
    if "main" in module.functions:
        return module.main.params
    if program.is_bril:
        raise program.source.error("there is no @main to run")
    cause = "returns a reference, or takes one and uses globals"
    raise program.source.error(f"nothing can be run, as the function that it starts at {cause}")


def bind(
    program: Program,
    arguments: Arguments | None,
    params: Sequence[Var] | None = None,
    missing_array: tuple[int, ...] | int = (0,) * USUAL_SIZE,
) -> Inputs:
    """Without arguments, the program's `ARGS:` comment is used."""
    by_name = {p.name: p for p in (parameters(program) if params is None else params)}
    arguments, numbers = _without_the_stream(arguments or [])
    if not arguments:
        arguments, stated = _without_the_stream(program.default_args or [])
        numbers = stated if numbers is None else numbers
    numbers = stream_numbers(program.default_input or "") if numbers is None else numbers
    pairs: list[tuple[str | None, object]] = []
    if isinstance(arguments, Mapping):
        pairs += arguments.items()
    else:
        for word in arguments:
            named = re.fullmatch(r"(T_\{.*\}|[^=]+)=(.*)", word) if isinstance(word, str) else None
            pairs.append((tidy(named[1]), named[2]) if named else (None, word))
    inputs: Inputs = {}
    unnamed = (name for name in by_name if name not in dict(pairs))
    for name, value in pairs:
        if (name := name or next(unnamed, None)) is None:
            takes = f"{plural(len(by_name), 'input')} ({', '.join(by_name)})".removesuffix(" ()")
            raise usage_error(f"too many values: {program.source.name} takes {takes}")
        if name not in by_name:
            raise usage_error(unknown("input", name, by_name))
        if name in inputs:
            raise usage_error(f"the input `{name}` is given twice")
        is_reference = by_name[name].type.is_address
        inputs[name] = (
            _reference(value, name, by_name) if is_reference else _value(value, by_name[name])
        )
    missing = [name for name in by_name if name not in inputs]
    if missing and program.is_bril:
        raise usage_error(f"{program.source.name} needs a value for {', '.join(missing)}")
    _require_sound_sharing(program, inputs)
    _require_within_their_types(program, inputs)
    usual = {name: missing_array if p.type.is_address else 0 for name, p in by_name.items()}
    first_values = program.outline.first_values
    for name, cells in first_values.items():
        if isinstance(cells, tuple) and len(inputs.get(name, cells)) > len(cells):
            raise usage_error(f"the array `{name}` is declared with {plural(len(cells), 'cell')}")
    return fitted(usual | dict(first_values) | inputs, program) | stream.as_inputs(numbers)


def fitted(inputs: Inputs, program: Program) -> Inputs:
    """Each array whose size is declared is cut to that, or filled up with zeros. In C, each number
    is cut to its type."""
    types = _types_in_c(program)
    inputs = inputs | {name: _cut(inputs[name], types[name]) for name in types if name in inputs}
    sizes = {
        name: len(v) for name, v in program.outline.first_values.items() if isinstance(v, tuple)
    }
    return inputs | {
        name: inputs[name][:size] + (0,) * (size - len(inputs[name]))
        for name, size in sizes.items()
    }


def _types_in_c(program: Program) -> dict[str, IntegerType]:
    """Of each input, or of its cells."""
    main = program.module.functions.get("main")
    types = (
        {p.name: main.integer_types.get(p) or p.type.c_target for p in main.params} if main else {}
    )
    return {name: type for name, type in types.items() if isinstance(type, IntegerType)}


def _cut(value: Any, type: IntegerType) -> Any:
    if isinstance(value, tuple):
        return (
            value
            if type.low <= min(value, default=0) and max(value, default=0) <= type.high
            else tuple(map(type.cut, value))
        )
    return value if isinstance(value, str) else type.cut(value)


def _require_within_their_types(program: Program, inputs: Inputs) -> None:
    for name, type in _types_in_c(program).items():
        if name in inputs and _cut(inputs[name], type) != inputs[name]:
            raise usage_error(f"the input `{name}` has a value that no `{type.name}` can hold")


def _reference(given: object, name: str, params: Mapping[str, Var]) -> tuple[int, ...] | str | int:
    is_listed = isinstance(given, Iterable) and not isinstance(given, str)
    text = ",".join(map(str, given)) if is_listed else tidy(str(given)).strip()  # type: ignore[call-overload]
    if given is None or text == "null":
        return 0
    if text in params and params[text].type.is_address:
        return text
    cells: list[int] = []
    for word in text.strip("[]{}").replace(",", " ").split():
        if not (found := re.fullmatch(r"(?:([0-9]{1,9})\*)?([-+]?[0-9]+)", word)):
            raise usage_error(
                f"the input `{name}` is an array such as 3,1,4, so it cannot hold `{word[:40]}`"
            )
        if len(cells) + int(found[1] or 1) > Limits().heap:
            raise usage_error(f"the array `{name}` is over the limit of {Limits().heap:,} cells")
        cells += [int(_value(found[2], Var(name)))] * int(found[1] or 1)
    return tuple(cells)


def _require_sound_sharing(program: Program, inputs: Inputs) -> None:
    if "main" in program.module.functions:
        for array in program.module.main.arrays:
            if not isinstance(inputs.get(array.name, ()), tuple):
                raise usage_error(
                    f"`{array}` is an array of its own; only a pointer can be null or another"
                )
    for name in inputs:
        seen = {name}
        while isinstance(inputs.get(name), str):
            if (name := inputs[name]) in seen:
                raise usage_error(f"the input `{name}` is given itself as its value")
            seen.add(name)


def with_stream(arguments: Arguments | None, numbers: Iterable[object] | None) -> Arguments | None:
    """The arguments of a run, with the numbers of its input stream among them."""
    if numbers is None:
        return arguments
    text = numbers if isinstance(numbers, str) else ",".join(map(str, numbers))
    if isinstance(arguments, Mapping):
        return {**arguments, stream.OPTION: text}
    return [*(arguments or ()), stream.OPTION, text]


def _without_the_stream(arguments: Arguments) -> tuple[Arguments, list[int] | None]:
    if isinstance(arguments, Mapping):
        others = {name: value for name, value in arguments.items() if name != stream.OPTION}
        text = arguments.get(stream.OPTION)
        return others, None if text is None else stream_numbers(str(text))
    words = list(arguments)
    if stream.OPTION not in words[:-1]:
        return words, None
    at = words.index(stream.OPTION)
    return words[:at] + words[at + 2 :], stream_numbers(str(words[at + 1]))


def stream_numbers(text: str) -> list[int]:
    words = [] if text == stream.EMPTY else tidy(text).replace(",", " ").split()
    return [int(_value(word, Var(stream.OPTION))) for word in words]


def _value(given: object, param: Var) -> Scalar:
    text = str(given).lower() if isinstance(given, bool) else str(given)
    if param.type is CHAR and len(text) == 1 and not 0xD800 <= ord(text) <= 0xDFFF:
        return ord(text)
    text = tidy(text).strip()
    if param.type is BOOL and text in ("true", "false"):
        return text == "true"
    if param.type is INT and (number := re.fullmatch(r"([+-]?)0*([0-9]+)", text)):
        if len(number[2]) > 19 or not MIN_INT <= int(number[1] + number[2]) <= MAX_INT:
            raise usage_error(f"{param} = {text[:40]} is out of the 64-bit range")
        return int(number[1] + number[2])
    if param.type is FLOAT:
        try:
            return float(text)
        except ValueError:
            pass
    raise usage_error(f"the input `{param}` is of type {param.type}, so it cannot be `{text[:40]}`")


def as_words(inputs: Inputs, params: Sequence[Var], named: bool = True) -> list[str]:
    """What to type to get these inputs."""
    words = []
    for param in (param for param in params if not stream.is_place(param.name)):
        value = inputs[param.name]
        spell: Any = reference_text if param.type.is_address else {FLOAT: repr}.get(param.type)
        text = spell(value) if spell else value_text(value, param.type)
        words.append(f"{param}={text}" if named else text)
    numbers = stream.stream_in(inputs)
    if stream.MISSING in inputs:  # The program can tell where the stream ends.
        return [*words, stream.OPTION, ",".join(map(str, numbers)) or stream.EMPTY]
    while len(numbers) > 1 and not numbers[-1]:
        numbers.pop()  # Past its end a stream gives 0 anyway.
    return [*words, stream.OPTION, ",".join(map(str, numbers))] if numbers else words
