"""Bril's text form, to and from its JSON form. `pos` keys carry the source positions."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput

from toyc.languages.parsing import error_at, load_grammar, parse
from toyc.support.errors import Source

Json = dict[str, Any]

_ESCAPES = dict(zip("0abtnvfr", "\0\a\b\t\n\v\f\r"))
_WORDS = {
    "NUMBER NAME FUNCTION LABEL CHARACTER": "an argument",
    "LABEL NAME": "an instruction",
    "NAME": "a name",
    "FUNCTION": "a function",
    **{"_COLON": "`:`", "_SEMICOLON": "`;`", "_COMMA": "`,`", "_EQUALS": "`=`", "_LPAR": "`(`"},
    **{"_GREATER": "`>`", "_RPAR": "`)`", "_LBRACE": "`{`", "_RBRACE": "`}`"},
}


class _Refused(Exception):
    """A token, and what is wrong with it."""


def _position(token: Token) -> Json:
    return {"pos": {"row": token.line, "col": token.column}}


def _literal(token: Token, type: object) -> object:
    if token.type == "CHARACTER":
        return _ESCAPES[token[2]] if len(token) == 4 else token[1]
    if token.type == "NUMBER":
        is_integer = token.lstrip("+-").isdigit() and type != "float" and len(token) < 400
        return int(token) if is_integer else float(token)
    if token.value not in ("true", "false"):
        raise _Refused(token, f"expected a literal, but found `{token}`")
    return token.value == "true"


class _Builder(Transformer[Token, Any]):
    def start(self, functions: list[Json]) -> Json:
        return {"functions": functions}

    def function(self, parts: list[Any]) -> Json:
        name, args, type, *instrs = parts
        function = {"name": name[1:], "args": args or [], "type": type, "instrs": instrs}
        return function | _position(name)

    parameters = list

    def parameter(self, parts: list[Any]) -> Json:
        return {"name": parts[0].value, "type": parts[1]} | _position(parts[0])

    def type(self, parts: list[Any]) -> Json | str:
        return {parts[0].value: parts[1]} if parts[1] else str(parts[0])

    def label(self, parts: list[Token]) -> Json:
        return {"label": parts[0][1:]} | _position(parts[0])

    def value(self, parts: list[Any]) -> Json:
        dest, type, opcode, *arguments = parts
        typed = {"dest": dest.value, "type": type} | _position(dest)
        if opcode == "const" and len(arguments) == 1:
            return {"op": "const", "value": _literal(arguments[0], type)} | typed
        return self.effect(parts[2:]) | typed

    def effect(self, parts: list[Token]) -> Json:
        opcode, *arguments = parts
        for token in arguments:
            if token.type in ("NUMBER", "CHARACTER"):
                raise _Refused(token, f"`{opcode}` takes variables; only `const` takes one literal")
        return _position(opcode) | {
            "op": opcode.value,
            "args": [token.value for token in arguments if token.type == "NAME"],
            "funcs": [token[1:] for token in arguments if token.type == "FUNCTION"],
            "labels": [token[1:] for token in arguments if token.type == "LABEL"],
        }


def _refuse_extension(token: Token) -> Token:
    name = "import" if token == "from" else "struct"
    raise _Refused(token, f"Bril's {name} extension is not supported")


@cache
def _parser() -> Lark:
    grammar = Path(__file__).with_name("grammar.lark")
    callbacks = {"EXTENSION": _refuse_extension}
    return load_grammar(grammar, transformer=_Builder(), lexer_callbacks=callbacks)


def from_text(source: Source) -> Json:
    try:
        program: Json = parse(_parser(), source, _WORDS)
    except _Refused as refusal:
        raise error_at(source, *refusal.args) from None
    return program


def lexed(source: Source) -> Iterator[Token]:
    """The tokens up to the first that cannot be read."""
    with suppress(UnexpectedInput, _Refused):
        yield from _parser().lex(source.text)


def to_text(program: Json) -> str:
    lines = []
    for function in program["functions"]:
        params = ", ".join(f"{arg['name']}{_typed(arg)}" for arg in function.get("args", []))
        lines.append(f"@{function['name']}{f'({params})' if params else ''}{_typed(function)} {{")
        lines += map(instruction_text, function["instrs"])
        lines.append("}")
    return "\n".join([*lines, ""])


def _typed(item: Json) -> str:
    type, depth = item.get("type"), 0
    while isinstance(type, dict):
        type, depth = type["ptr"], depth + 1
    return f": {'ptr<' * depth}{type}{'>' * depth}" if type else ""


def instruction_text(instr: Json) -> str:
    if "label" in instr:
        return f".{instr['label']}:"
    words = [instr["op"], *(f"@{name}" for name in instr.get("funcs", []))]
    words += [*instr.get("args", []), *(f".{name}" for name in instr.get("labels", []))]
    if isinstance(value := instr.get("value"), str):
        escapes = {character: f"\\{letter}" for letter, character in _ESCAPES.items()}
        words.append(f"'{escapes.get(value, value)}'")
    elif value is not None:
        words.append(repr(value).lower())
    dest = f"{instr['dest']}{_typed(instr)} = " if "dest" in instr else ""
    return f"  {dest}{' '.join(words)};"
