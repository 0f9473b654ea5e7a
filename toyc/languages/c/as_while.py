"""A program in C as one in While, where While can say it.

It starts from the form that the tables have, in which nothing signed overflows. Pointers become
references and `free` goes. Other integer types, pointer arithmetic and text are beyond While.
"""

from __future__ import annotations

import re
from dataclasses import replace

import passes.ir.operators as op
from passes.ir.c_output import Format
from passes.ir.expressions import Const, Expr, Op, Var, evaluate
from passes.ir.functions import WHILE, Function, Module
from passes.ir.instructions import Assert, Exit, Free, HasInput, Instr, Print
from passes.ir.types import REF, Type, results_of

_A_LINE_OF_NUMBERS = re.compile(r"(%l*[di] )*%l*[di]\n")


class BeyondWhile(ValueError):
    def __init__(self, what: str, instr: Instr) -> None:
        super().__init__(f"While has no {what}")
        self.origin = instr.origin


def as_while(module: Module) -> Module:
    return Module(WHILE, {function.name: _function(function) for function in module})


def _function(function: Function) -> Function:
    params, results, arrays, array_results = (
        tuple(map(_variable, variables))
        for variables in (
            function.params,
            function.results,
            function.arrays,
            function.array_results,
        )
    )
    function = replace(function.copy(), dialect=WHILE, params=params, results=results)
    function.arrays, function.array_results = arrays, array_results
    function.return_type = function.return_type and _type(function.return_type)
    if not function.open_name:  # Of an open function only the header is written.
        function.replace({instr: _instruction(instr) for instr in function.instructions()})
    return function


def _type(type: Type) -> Type:
    if type.fields:
        return results_of(*map(_type, type.fields))
    return REF if type.is_address else type


def _variable(var: Var) -> Var:
    return Var(var.name, _type(var.type))


def _instruction(instr: Instr) -> list[Instr]:
    def leaf(node: Expr) -> Expr:
        if isinstance(node, Const):
            return Const(node.value, _type(node.type))
        assert isinstance(node, Var)
        return _variable(node)

    def operation(node: Op, args: list[Expr]) -> Expr:
        operator = op.NEW if node.operator.allocates else node.operator
        if operator.in_type or operator.name.startswith("bit"):
            raise BeyondWhile(f"`{operator.symbol or 'conversion'}` as C has it here", instr)
        if operator.name in ("ptradd", "distance"):
            raise BeyondWhile("pointers into the middle of an array", instr)
        return Op(operator, *args, type=_type(node.type), site=node.site)

    operands = [evaluate(operand, leaf, operation) for operand in instr.operands]
    match instr:
        case Free():
            return []
        case HasInput():
            raise BeyondWhile("test for the end of the input", instr)
        case Print(format=Format(text)) if _A_LINE_OF_NUMBERS.fullmatch(text):
            return [Print(operands, instr.origin)]
        case Print():
            raise BeyondWhile("output but lines of numbers", instr)
        case Assert(word="abort"):
            return [Assert(operands[0], instr.origin, "fail")]
        case Exit():
            return [Exit([_variable(var) for var in instr.reads])]
    return [instr.rebuilt(instr.dest and _variable(instr.dest), operands)]
