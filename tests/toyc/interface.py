"""What users' scripts can rely on, as a flat list: names, parameters, flags and JSON keys."""

import inspect

import toyc
import toyc.plugin
from tests.support import EXAMPLES, PROGRAMS, ROOT, cli
from toyc.cli.commands import COMMANDS, command_named

GCD = PROGRAMS / "gcd.w"
WRONG = ["--plugin", next(ROOT.rglob("tests/**/wrong_passes.py")), "--passes", "times-zero"]


def python_names():
    for module in (toyc, toyc.plugin):
        for name in module.__all__:
            value = getattr(module, name)
            yield f"{module.__name__}.{name}"
            yield from parameters(name, value)
            if isinstance(value, type) and not issubclass(value, Exception):
                for member in {*dir(value), *getattr(value, "__annotations__", ())}:
                    if not member.startswith("_") or member.startswith("_repr"):
                        yield f"{name}.{member}"


def parameters(name, value):
    if callable(value):
        for position, parameter in enumerate(inspect.signature(value).parameters.values()):
            place = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{position}: "
            optional = "" if parameter.default is parameter.empty else "=…"
            yield f"{name}({place}{parameter.name}{optional})"


def flags():
    for name in COMMANDS:
        for parameter in command_named(name).params:
            for flag in (flag for flag in parameter.opts if flag.startswith("-")):
                yield f"toyc {name} {flag}"
                choices = getattr(parameter.type, "choices", ())
                yield from (f"toyc {name} {flag} {choice}" for choice in choices)


def json_keys(write):
    wrong = write("wrong.w", "print 1/a*0")
    commands = [
        ["-O", GCD, "--explain"],
        [wrong, *WRONG],
        ["run", wrong, "0"],
        ["check", GCD, GCD],
        ["analyze", "flow", write("skip.w", "skip")],
        ["analyze", "lv", wrong, "--equations", "--trace", "--graph", "--solver", "all"],
        ["analyze", "lv", wrong, "--why", "a@1"],
        ["solve", EXAMPLES / "system.txt", "--trace", "--graph"],
        ["compare", GCD],
        ["test", GCD],
        ["fuzz", *WRONG, "--max-findings", "1"],
        ["reduce", wrong, *WRONG],
        ["report", GCD],
        ["verify", EXAMPLES / "twice.w"],
        ["list"],
    ]
    for words in commands:
        name = words[0] if words[0] in COMMANDS else "optimize"
        yield from paths(f"json {name} ", cli(*words, "--json").json)


def paths(prefix, value):
    if isinstance(value, list):
        for item in value:
            yield from paths(prefix, item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{prefix}/{key}"
            if key != "changes":  # What a level does may improve.
                yield from paths(f"{prefix}/{key}", item)


def interface(write):
    return {*python_names(), *flags(), *json_keys(write)}
