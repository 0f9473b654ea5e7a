"""Holding the arguments of a public function to its annotations, for a clear error at once.

It is as lenient as the functions are: anything can be a truth value, any kind of integer will do,
and so will any collection where a sequence is asked for.
"""

from __future__ import annotations

import inspect
import numbers
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache, wraps
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from toyc.support.errors import either, usage_error

_WIDER: dict[object, type] = {
    Any: object,
    bool: object,
    int: numbers.Integral,
    float: numbers.Real,
    Sequence: Iterable,
}
#: By the name of a class, what the message calls it.
_WORDS = {
    "NoneType": "None",
    "int": "a whole number",
    "float": "a number",
    "str": "a string",
    "PathLike": "a path",
    "Callable": "a function",
    "Mapping": "a dict",
    "Program": "a Program from toyc.load or toyc.parse",
    "Transform": "a pass made with @transform(NAME)",
}
_hints_of = cache(get_type_hints)


def checked(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def call(*args: Any, **options: Any) -> Any:
        try:
            given = inspect.signature(function).bind(*args, **options).arguments
        except TypeError:
            return function(*args, **options)  # Python says best what is missing or too much.
        check_arguments(function, given)
        return function(*args, **options)

    return call


def check_arguments(function: Callable[..., Any], given: Mapping[str, object]) -> None:
    hints = _hints_of(function)
    for name, value in given.items():
        if not _fits(value, hints[name]):
            raise usage_error(
                f"`{name}` of toyc.{function.__name__} must be {_in_words(hints[name])}; "
                f"it is {reprlib.repr(value)}"
            )


def _fits(value: Any, hint: Any) -> bool:
    kind = get_origin(hint) or hint
    parts = get_args(hint)
    if kind in (Union, UnionType):
        return any(_fits(value, part) for part in parts)
    if not isinstance(value, _WIDER.get(kind, kind)):
        return False
    if kind is type:
        return issubclass(value, get_origin(parts[0]) or parts[0])
    if kind is Mapping:
        return all(_fits(key, parts[0]) and _fits(item, parts[1]) for key, item in value.items())
    if kind in (Sequence, Iterable):
        if isinstance(value, str | bytes | Mapping):
            return False
        # A generator cannot be looked into without using it up.
        return not isinstance(value, Collection) or all(_fits(item, parts[0]) for item in value)
    return True


def _in_words(hint: Any) -> str:
    kind = get_origin(hint) or hint
    parts = get_args(hint)
    if kind in (Union, UnionType):
        return either(list(dict.fromkeys(map(_in_words, parts))))
    if kind is type:
        return f"a subclass of {_name(parts[0])}"
    if kind in (Sequence, Iterable):
        return "a list" if parts[0] is object else f"a list (each {_in_words(parts[0])})"
    name = _name(kind)
    return _WORDS.get(name, f"{'an' if name[0] in 'AEIOU' else 'a'} {name}")


def _name(hint: Any) -> str:
    return str((get_origin(hint) or hint).__name__)
