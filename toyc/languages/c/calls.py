"""Calls: of the file's own functions, of open ones, and of the few that toyc knows."""

from __future__ import annotations

from typing import Any

from lark import Token
from pycparser import c_ast

import toyc.languages.syntax as ast
from toyc.languages.c.expressions import BUILD, Expressions, Value
from toyc.languages.c.parser import Unit
from toyc.languages.c.preprocessor import NotC
from toyc.languages.c.types import ANY_POINTER, BOOLEAN, INTEGER, Function, Object
from toyc.languages.refusals import FUNCTION_VALUES, Refused, unsupported
from toyc.languages.while_.parsing.building import copy_of
from toyc.languages.while_.parsing.tokens import STATEMENT_WORDS, retyped
from toyc.support.errors import plural, unknown

#: By the name of a function that is a statement, its kind.
_CHECKS = dict.fromkeys(("assert", "__VERIFIER_assert"), "assert")
_CHECKS |= dict.fromkeys(("assume", "__VERIFIER_assume", "assume_abort_if_not"), "assume")
_FAILURES = ("reach_error", "__VERIFIER_error", "__assert_fail")
#: Benchmarks define these in terms of each other, but `toyc verify` is asked about their calls.
OF_BENCHMARKS = {*_CHECKS, *_FAILURES} - {"assert", "assume"}
_STATEMENTS = {*_CHECKS, *_FAILURES, "abort", "exit", "free", "printf", "scanf"}
#: To take one of these as open would be to misread it.
_LIBRARY = {
    "abs",
    "atoi",
    "fflush",
    "fgets",
    "fprintf",
    "getchar",
    "memcpy",
    "memset",
    "pow",
    "puts",
    "qsort",
    "realloc",
    "sprintf",
    "sqrt",
    "strcmp",
    "strlen",
}


class Calls(Expressions):
    def __init__(self, unit: Unit, defined: dict[str, Any], is_to_verify: bool) -> None:
        super().__init__(unit)
        self._defined, self._is_to_verify = defined, is_to_verify
        self.doubts: dict[str, Token] = {}
        self.assumed: list[tuple[Token, str]] = []
        #: What `exit` sets. It is the result of `main`, if there is one.
        self.status = ast.Variable("result" if "main" in defined else "exit_status", is_global=True)
        self.sets_status = False
        #: Is `exit` just a `return`, as it is in a `main` that nothing calls?
        self.exit_returns = False

    def column(self, index: Any, width: Any) -> Any:
        """An index past its row may still lie in the array, so `toyc verify` checks it apart."""
        if not self._is_to_verify:
            return index
        at, held = index.first_token(), ast.Variable("")
        low = ast.Relation(at, "le", ast.number(0, at), ast.Name(at, held))
        high = ast.Relation(at, "lt", ast.Name(at, held), copy_of(width))
        check = ast.Assertion(at, ast.Connective(at, "and", low, high), "access")
        return ast.Comma(
            at, ast.series(at, BUILD.assign([ast.Name(at, held), index]), check), ast.Name(at, held)
        )

    def _is_ours(self, name: str) -> bool:
        return name in self._defined or isinstance(self.names.get(name), Object)

    def call(self, call: Any) -> Value:
        at, arguments = self.at(call), call.args.exprs if call.args else []
        meaning = self.names.get(at) if isinstance(call.name, c_ast.ID) else None
        if not isinstance(call.name, c_ast.ID) or isinstance(meaning, Object):
            raise unsupported(at, FUNCTION_VALUES)
        if not self._is_ours(at) and (known := self._known_value(at, arguments)):
            return known
        if isinstance(meaning, Refused):
            raise meaning
        if (
            meaning is None
            and at not in (*self._defined, "read", "input")
            and (at, len(arguments)) != ("rand", 2)
        ):
            near = unknown("function", at, self._defined).partition("; did")[2]
            self.doubts.setdefault(
                f"`{at}` is not declared; it is taken as an open function{near and '; did'}{near}",
                at,
            )
        function = meaning if isinstance(meaning, Function) else Function(INTEGER, [])
        wanted = [*function.params, *[None] * len(arguments)]
        node = BUILD.call([at, *map(self.converted, arguments, wanted)])
        if function.result is BOOLEAN and at not in self._defined:
            node = BUILD.test(node)
        return Value(node, function.result)

    def _known_value(self, at: Token, arguments: list[Any]) -> Value | None:
        if at in _LIBRARY:
            raise unsupported(at, "strings" if at == "puts" else f"`{at}` of C's library")
        if at in STATEMENT_WORDS and at != "read":
            raise NotC  # As in `assert (a) && (b);`
        if at in _STATEMENTS:
            raise unsupported(at, f"the value of `{at}`; make the call a statement")
        if at == "putchar":
            code = ast.Variable("")
            steps = (
                BUILD.assign([ast.Name(at, code), self._only(at, arguments)]),
                self._putchar(at, ast.Name(at, code)),
            )
            return Value(ast.Comma(at, ast.series(at, *steps), ast.Name(at, code)))
        if at == "new" and not arguments[1:]:
            return Value(BUILD.new([at, *map(self.integer, arguments), None]), ANY_POINTER)
        if at in ("malloc", "calloc"):
            return Value(self._allocation(at, arguments), ANY_POINTER)
        return None

    def _only(self, at: Token, arguments: list[Any]) -> Any:
        if len(arguments) != 1:
            raise Refused(
                at, f"`{at}` takes one argument, but gets {plural(len(arguments), 'argument')}"
            )
        return self.expression(arguments[0]).node

    def _putchar(self, at: Token, code: Any) -> Any:
        self.doubts.setdefault(
            "toyc prints only numbers, so `putchar` prints a character's code", at
        )
        return ast.PrintStatement(at, [BUILD.value(code)])

    def _allocation(self, at: Token, factors: list[Any]) -> Any:
        """`malloc(n * sizeof(int))` and `calloc(n, sizeof(int))` are `new(n)`."""
        if not factors:
            return BUILD.new([at, None])
        if isinstance(factors[0], c_ast.BinaryOp) and factors[0].op == "*" and not factors[1:]:
            factors = [factors[0].left, factors[0].right]
        counts = [factor for factor in factors if getattr(factor, "op", "") != "sizeof"]
        if len(counts) != len(factors) - 1 or counts[1:]:
            raise unsupported(at, f"`{at}` with a size in bytes; write `malloc(n * sizeof(int))`")
        (size,) = (factor.expr for factor in factors if factor not in counts)
        cell = (
            self.type(size, at) if isinstance(size, c_ast.Typename) else self.expression(size).type
        )
        if cell.kind == "array":
            raise unsupported(at, f"`{at}` of whole arrays")
        node = BUILD.new([at, self.integer(counts[0]) if counts else ast.number(1, at)])
        if at == "malloc" and self._is_to_verify:
            self.assumed.append((at, "the cells that `malloc` gives as 0"))
        return node

    def known_statement(self, call: Any) -> Any | None:
        """None if it is an ordinary call."""
        at, arguments = self.at(call), call.args.exprs if call.args else []
        if not isinstance(call.name, c_ast.ID) or self._is_ours(at):
            return None
        match at:
            case _ if at in _CHECKS:
                word = at.update("ASSERT", _CHECKS[at])
                return BUILD.simple([word, self._only(at, arguments)])
            case _ if at in _FAILURES:
                return ast.Fail(at, caption=f"{at}()")
            case "abort":
                return ast.Assertion(at, ast.Boolean(at, False), "assume", caption="abort()")
            case "exit":
                return self._exit(at, BUILD.value(self._only(at, arguments)))
            case "free":
                self.assumed.append((at, "`free` as doing nothing"))
                return ast.series(at)
            case "putchar":
                return self._putchar(at, self._only(at, arguments))
            case "printf" | "scanf":
                if not arguments or getattr(arguments[0], "type", "") != "string":
                    raise Refused(at, f'`{at}` needs a format, such as "%d"')
                format = self.at(arguments[0]).update(value=arguments[0].value)
                values = [self.expression(argument).node for argument in arguments[1:]]
                return (BUILD.printf if at == "printf" else BUILD.scanf)([at, format, *values])
            case "print" | "write" | "output" | "error" if arguments:
                return BUILD.simple([retyped(at, "PRINT"), *map(self.integer, arguments)])
            case "read" if arguments:
                return BUILD.read([at, self._only(at, arguments)])
        return None

    def _exit(self, at: Token, status: Any) -> Any:
        if self.exit_returns:
            return ast.ReturnStatement(at, status)
        self.sets_status = True
        return ast.series(
            at, ast.Assignment(at, ast.Name(at, self.status), status), ast.HaltStatement(at)
        )
