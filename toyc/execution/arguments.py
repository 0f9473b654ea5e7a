"""A program's inputs, from `name=value` words or bare values."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

from passes.ir.expressions import Var
from passes.ir.types import BOOL, CHAR, FLOAT, INT, MAX_INT, MIN_INT, Scalar
from toyc.errors import plural, unknown, usage_error
from toyc.execution import stream
from toyc.execution.outcome import value_text
from toyc.files import tidy
from toyc.program import Program

#: Words as on the command line, values in the order of the inputs, or values by name.
Arguments = Sequence[object] | Mapping[str, object]
#: A value for each input, by name. Characters are code points.
Inputs = dict[str, Scalar]


def parameters(program: Program) -> tuple[Var, ...]:
    if "main" not in program.module.functions:
        if program.language == "while":
            raise program.source.error(
                "nothing can be run, as the function that it starts at takes or returns a reference"
            )
        raise program.source.error("there is no @main to run")
    return program.module.main.params


def bind(
    program: Program, arguments: Arguments | None, params: Sequence[Var] | None = None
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
        inputs[name] = _value(value, by_name[name])
    missing = [name for name in by_name if name not in inputs]
    if missing and not program.module.dialect.zero_initialised:
        raise usage_error(f"{program.source.name} needs a value for {', '.join(missing)}")
    return {name: inputs.get(name, 0) for name in by_name} | stream.as_inputs(numbers)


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
    words = tidy(text).replace(",", " ").split()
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
        text = repr(value) if param.type is FLOAT else value_text(value, param.type)
        words.append(f"{param}={text}" if named else text)
    numbers = stream.stream_in(inputs)
    while len(numbers) > 1 and not numbers[-1]:
        numbers.pop()  # Past its end a stream gives 0 anyway.
    return [*words, stream.OPTION, ",".join(map(str, numbers))] if numbers else words
