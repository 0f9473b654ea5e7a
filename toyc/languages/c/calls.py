"""Calls: of the file's own functions, of open ones, and of the few in C's library that toyc
knows.

An argument is converted to the type of its parameter. A function of the library is no call in the
IR: `malloc` becomes an allocation, `assert` a test, and `printf` a print.
"""

from __future__ import annotations

import re
from dataclasses import replace

from lark import Token
from pycparser import c_ast

import passes.ir.c_operators as c
import toyc.languages.syntax as ast
from passes.ir.c_output import Ending
from passes.ir.types import IntegerType
from toyc.languages.c import lacking
from toyc.languages.c.arithmetic import constant, decayed, integer_type_of
from toyc.languages.c.expressions import after
from toyc.languages.c.scope import FileScope, NotC, Operand
from toyc.languages.c.text_io import TextCalls, any_value
from toyc.languages.c.types import VOID, CType, FunctionType, PointerType, promoted
from toyc.languages.outline import Purpose
from toyc.languages.refusals import FUNCTION_VALUES, Refused, unsupported
from toyc.support.errors import plural

#: By the name of a function that is a statement, the word of its assertion.
_CHECKS = dict.fromkeys(("assert", "__VERIFIER_assert"), "assert")
_CHECKS |= dict.fromkeys(("assume", "__VERIFIER_assume", "__CPROVER_assume"), "assume")
_CHECKS |= {"assume_abort_if_not": "assume"}
_FAILURES = ("reach_error", "__VERIFIER_error", "__assert_fail")
#: Benchmarks define these in terms of each other, but `toyc verify` is asked about their calls.
OF_BENCHMARKS = {*_CHECKS, *_FAILURES} - {"assert", "assume"}
_STATEMENTS = (*_CHECKS, *_FAILURES, "abort", "exit", "free", "printf", "puts", "fflush")
_ABSOLUTE = {"abs": c.SIGNED, "labs": c.LONG, "llabs": c.LONG_LONG}
_ALLOCATORS = {"malloc": c.MALLOC, "calloc": c.CALLOC, "alloca": c.DECLARED}
_KNOWN = (*_STATEMENTS, *_ABSOLUTE, *_ALLOCATORS, "putchar", "scanf")
#: The functions that just give an input, and the types that the ends of their names stand for.
_INPUT = re.compile(r"(?:__VERIFIER_nondet|nondet|unknown)[0-9]*(?:_(\w+))?")
_INPUT_TYPES = {"bool": c.BOOLEAN, "char": c.CHAR, "uchar": c.UNSIGNED_CHAR, "short": c.SHORT}
_INPUT_TYPES |= {"ushort": c.UNSIGNED_SHORT, "uint": c.UNSIGNED, "unsigned": c.UNSIGNED}
_INPUT_TYPES |= {"long": c.LONG, "ulong": c.UNSIGNED_LONG, "int": c.SIGNED, None: c.SIGNED}  # type: ignore[dict-item]


def gives_an_input(name: str) -> bool:
    return bool(_INPUT.fullmatch(name))


class Calls(TextCalls):
    def __init__(self, scope: FileScope) -> None:
        super().__init__(scope)
        #: What `exit` sets. It is the result of `main`, if there is one.
        name = "result" if "main" in scope.defined else "exit_status"
        self.status = ast.Variable(name, is_global=True, c_type=c.SIGNED)
        #: Is `exit` just a `return`, as it is in a `main` that nothing calls?
        self.exit_returns = False
        #: The functions whose result some call uses, and those whose result some call drops.
        self.used: set[str] = set()
        self.dropped: set[str] = set()
        #: What it calls the functions that "assume" and "fail".
        self.words: dict[str, str] = {}
        self._has_reach_error = any(token.value in _FAILURES[:2] for token in scope.file.tokens)

    def _name_and_arguments(self, call: c_ast.Node) -> tuple[Token, list[c_ast.Node]]:
        at = self.at(call)
        is_known = at in _KNOWN and at not in self._scope.defined
        meaning = self._scope.names.get(at) if is_known else self._scope.meaning(at)
        if not (
            isinstance(call.name, c_ast.ID) and isinstance(meaning, FunctionType | Refused | None)
        ):
            raise unsupported(at, FUNCTION_VALUES)
        return at, call.args.exprs if call.args else []

    def call(self, call: c_ast.Node) -> Operand:
        at, arguments = self._name_and_arguments(call)
        if at not in self._scope.defined and (known := self._known_value(at, arguments)):
            return known
        operand = self._ordinary(at, arguments)
        if operand.type == VOID:
            raise Refused(at, f"`{at}` is `void`, so its call has no value")
        self.used.add(at)
        return operand

    def call_as_a_statement(self, call: c_ast.Node) -> ast.Statement:
        at, arguments = self._name_and_arguments(call)
        if at not in self._scope.defined:
            if known := self._known_statement(at, arguments):
                return known
            if value := self._known_value(at, arguments):
                return ast.Assignment(at, ast.temporary(at), self.value(value))
        self.dropped.add(at)
        return ast.Perform(at, self._ordinary(at, arguments).node)

    def _ordinary(self, at: Token, arguments: list[c_ast.Node]) -> Operand:
        function = self._scope.meaning(at)
        if at == "rand" and len(arguments) == 2:
            raise NotC(Refused(at, "C's `rand` takes no arguments"))
        if at not in self._scope.defined and at in lacking.LIBRARY_NAMES:
            raise lacking.of_the_library(at)
        if not function and (named := _INPUT.fullmatch(at)) and named[1] in _INPUT_TYPES:
            function = FunctionType(_INPUT_TYPES[named[1]], None)
        if not isinstance(function, FunctionType):
            raise self.undeclared("function", at, _KNOWN)
        operands = [decayed(self.operand(argument)) for argument in arguments]
        params = function.params
        if params is None:
            params = [
                promoted(e.type) if isinstance(e.type, IntegerType) else e.type for e in operands
            ]
        if at not in self._scope.defined:
            if not operands and gives_an_input(at) and self._scope.finds_errors:
                type = integer_type_of(Operand(ast.Open(at), function.result))
                return Operand(any_value(type, at, self._scope), type)
            _, known = self._scope.open.setdefault(at, (at, FunctionType(function.result, params)))
            params = known.params or ()
        _require_arguments(at, arguments, len(params))
        values = [
            self.value(self.converted(operand, type)) for operand, type in zip(operands, params)
        ]
        return Operand(ast.FunctionCall(at, values), function.result)

    def _only(self, at: Token, arguments: list[c_ast.Node], type: CType) -> Operand:
        _require_arguments(at, arguments, 1)
        return self.converted(self.operand(arguments[0]), type)

    def _known_value(self, at: Token, arguments: list[c_ast.Node]) -> Operand | None:
        if at in ("assert", "assume"):
            raise self.undeclared("function", at)  # As in `assert (a) && (b);`
        if at in _STATEMENTS:
            raise unsupported(at, f"the value of `{at}`; make the call a statement")
        if at == "scanf":
            return self.scanf_with_its_result(at, arguments)
        if at in _ALLOCATORS:
            return self._allocation(at, arguments)
        if at != "putchar" and at not in _ABSOLUTE:
            return None
        type = _ABSOLUTE.get(at, c.SIGNED)
        held = ast.temporary(at)
        first: list[ast.Statement] = [
            ast.Assignment(at, held, self._only(at, arguments, type).node)
        ]
        if at == "putchar":
            first.append(self.putchar(at, replace(held)))
            code = self.converted(Operand(replace(held)), c.UNSIGNED_CHAR)
            return Operand(after(first, code.node))
        is_negative = self.binary(Operand(replace(held), type), at, "<", constant(0, at)).node
        negated = self.unary(at, "-", Operand(replace(held), type)).node
        return Operand(after(first, ast.Conditional(at, is_negative, negated, replace(held))), type)

    def _allocation(self, at: Token, arguments: list[c_ast.Node]) -> Operand:
        """Its size is in bytes, until a conversion says what its cells are."""
        _require_arguments(at, arguments, 2 if at == "calloc" else 1)
        size, *factors = (self.converted(self.operand(e), c.UNSIGNED_LONG) for e in arguments)
        for factor in factors:
            size = self.binary(size, at, "*", factor)
        if size.constant is not None:
            size = constant(size.constant, at)
        is_unset = at != "calloc"
        operator = (
            c.DECLARED if self._scope.purpose is Purpose.ANALYZE and is_unset else _ALLOCATORS[at]
        )
        return Operand(ast.Allocation(at, size.node, operator.name), PointerType(VOID))

    def _known_statement(self, at: Token, arguments: list[c_ast.Node]) -> ast.Statement | None:
        match at:
            case _ if at in _CHECKS:
                _require_arguments(at, arguments, 1)
                return self._check(at, _CHECKS[at], arguments[0])
            case _ if at in _FAILURES:
                self.words.setdefault("fail", at.value)
                return self._failure(at, "fail")
            case "abort" if self._has_reach_error and self._scope.purpose is Purpose.VERIFY:
                return ast.Assertion(at, ast.Boolean(at, False), "assume", caption="abort()")
            case "abort":
                return self._failure(at, "abort")
            case "exit":
                return self._exit(at, self._only(at, arguments, c.SIGNED).node)
            case "free":
                _require_arguments(at, arguments, 1)
                return self._free(at, arguments[0])
            case "fflush" if [getattr(argument, "name", "") for argument in arguments] == [
                "stdout"
            ]:
                return ast.series(at)
            case "fflush":
                raise unsupported(at, "`fflush` of anything but `stdout`")
            case "putchar":
                return self.putchar(at, self._only(at, arguments, c.SIGNED).node)
            case "puts":
                _require_arguments(at, arguments, 1)
                return self.puts(at, arguments[0])
            case "printf":
                return self.printf(at, arguments)
            case "scanf":
                return self.scanf(at, arguments)
        return None

    def _check(self, at: Token, word: str, argument: c_ast.Node) -> ast.Statement:
        test = self.condition(argument)
        if word == "assume":
            self.words.setdefault(word, at.value)
        if word == "assume" or self._scope.purpose in (Purpose.VERIFY, Purpose.ANALYZE):
            return ast.Assertion(at, test, word)
        return ast.IfStatement(at, test, ast.series(at), self._failure(at, "assert"))

    def _failure(self, at: Token, word: str) -> ast.Statement:
        """It is no error of C, so a run that comes here must end here after optimisation too."""
        if self._scope.purpose in (Purpose.VERIFY, Purpose.ANALYZE):
            return ast.Assertion(at, ast.Boolean(at, False), word, caption=f"{at}()")
        return ast.PrintStatement(at, (), Ending(word))

    def _exit(self, at: Token, status: ast.Expression) -> ast.Statement:
        if self.exit_returns:
            return ast.ReturnStatement(at, status)
        if self._scope.purpose is not Purpose.ANALYZE:
            return ast.PrintStatement(at, [status], Ending("exit", self.status.name))
        return ast.series(
            at, ast.Assignment(at, ast.Name(at, self.status), status), ast.HaltStatement(at)
        )

    def _free(self, at: Token, argument: c_ast.Node) -> ast.Statement:
        is_a_cast = isinstance(argument, c_ast.Cast) and self.type(argument.to_type) == PointerType(
            VOID
        )
        pointer = decayed(self.operand(argument.expr if is_a_cast else argument))
        if pointer.constant == 0:
            return ast.series(at)
        if not isinstance(pointer.type, PointerType):
            raise Refused(at, "`free` takes a pointer")
        return ast.FreeStatement(at, self.value(pointer))


def _require_arguments(at: Token, arguments: list[c_ast.Node], wanted: int) -> None:
    if len(arguments) != wanted:
        raise Refused(at, f"`{at}` takes {plural(wanted, 'argument')}, but gets {len(arguments)}")
