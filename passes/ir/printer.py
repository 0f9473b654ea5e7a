"""The IR as text. Expressions come out in While's syntax, with no needless parentheses."""

from __future__ import annotations

from passes.ir.annotations import Annotation
from passes.ir.c_operators import is_unwritten
from passes.ir.c_output import Ending, Format, literal
from passes.ir.expressions import ZERO, Const, Expr, Op, Var, evaluate
from passes.ir.functions import Function
from passes.ir.instructions import (
    Assert,
    Assign,
    Branch,
    Call,
    Carry,
    Exit,
    Free,
    HasInput,
    Instr,
    Jump,
    Print,
    Read,
    Return,
    Store,
    Undefine,
)
from passes.ir.operators import BOOL2INT, COMPARISON, EQ, FIELD, LOAD, NE, PREFIX, PRIMARY
from passes.ir.text import text_of
from passes.ir.types import BOOL, CHAR, INT, REF

#: Text, and the precedence of its outermost operator.
Piece = tuple[str, int]


def _leaf(leaf: Var | Const) -> Piece:
    if isinstance(leaf, Var):
        return leaf.name, PRIMARY
    if leaf.type is BOOL:
        return str(leaf.value).lower(), PRIMARY
    if leaf.type is REF or leaf.type.c_target:
        return "null", PRIMARY
    if leaf.type is CHAR:
        return repr(chr(leaf.value)), PRIMARY
    return repr(leaf.value), PREFIX if leaf.value < 0 else PRIMARY


def _at_least(precedence: int, piece: Piece) -> str:
    return piece[0] if piece[1] >= precedence else f"({piece[0]})"


def compares_loads(node: Expr) -> bool:
    """`p[0] = q[0]` says nothing of the kind of either."""
    is_equality = isinstance(node, Op) and node.operator in (EQ, NE)
    return is_equality and all(map(is_load, node.args))


def is_load(node: Expr) -> bool:
    return isinstance(node, Op) and node.operator is LOAD


@text_of.register(Expr)
def expression_text(expr: Expr, spaced: bool = False, marked: bool = False) -> str:
    """`a+b*c` as the book's tables have it or, if `spaced`, `a + b * c`.

    If `marked`, an integer load gets a `+` where nothing else would show its kind.
    """

    def apply(node: Op, args: list[Piece]) -> Piece:
        symbol, level = node.operator.symbol, node.operator.precedence
        if node.operator is LOAD:
            pointer, index = node.args
            if isinstance(pointer, Var) and pointer.is_cell and index is ZERO:
                return pointer.name[1:], PRIMARY
            return f"{_at_least(PRIMARY, args[0])}[{args[1][0]}]", PRIMARY
        if node.operator is BOOL2INT or is_unwritten(node.operator):
            return args[0]
        if node.operator is FIELD:
            return f"{args[0][0]}.{args[1][0]}", PRIMARY
        if level == PRIMARY:
            return f"{symbol}({args[0][0]})", PRIMARY
        if len(args) == 1:
            operand = _at_least(PRIMARY if level == PREFIX else level, args[0])
            return f"{symbol}{' ' * symbol.isalpha()}{operand}", level
        gap = " " if spaced or symbol.isalpha() else ""
        left = _at_least(level + (level == COMPARISON), args[0])
        if marked and compares_loads(node) and node.args[0].type is INT:
            left = f"+{left}"
        return f"{left}{gap}{symbol}{gap}{_at_least(level + 1, args[1])}", level

    return evaluate(expr, _leaf, apply)[0]


@text_of.register(Instr)
def instruction_text(instr: Instr, marked: bool = False) -> str:
    texts = [expression_text(operand, True, marked) for operand in instr.operands]
    operands = ", ".join(texts)
    match instr:
        case Assign(dest):
            return f"{dest} := {operands}"
        case Store(pointer, index, value):
            cell = expression_text(Op(LOAD, pointer, index, type=value.type), spaced=True)
            mark = "+" if marked and is_load(value) and value.type is INT else ""
            return f"{cell} := {mark}{texts[-1]}"
        case Call():
            call = f"{instr.callee}({operands})"
            return f"{instr.dest} := {call}" if instr.dest else call
        case Branch():
            return "if {} goto {} else {}".format(operands, *instr.targets)
        case Jump():
            return f"goto {instr.targets[0]}"
        case Exit():
            return f"exit {', '.join(var.name for var in instr.reads)}".rstrip()
        case Assert():
            return (
                "fail"
                if instr.word == "fail" and operands == "false"
                else f"{instr.word.replace('fail', 'assert')} {operands}"
            )
        case Annotation():
            return f"{instr.kind} {instr.text}"
        case HasInput():
            return f"{instr.dest} := has_input()"
        case Print(format=Format() as format):
            return f"printf({', '.join([literal(format.text), *texts])})"
        case Print(format=Ending(word)):
            return f"exit({operands})" if word == "exit" else "abort()"
        case Read():
            return f"{instr.dest} := rand({operands})" if operands else f"read {instr.dest}"
        case Undefine():
            return f"{instr.dest} := undef"
        case Carry():
            return f"{instr.dest} := {operands}"
        case Print() | Free() | Return():
            return f"{type(instr).__name__.lower()} {operands}".rstrip()
    return "skip"


def elementary_text(instr: Instr) -> str:
    """What the book puts in brackets: a test stands without its targets."""
    if isinstance(instr, Branch):
        return expression_text(instr.condition, spaced=True)
    return instruction_text(instr)


@text_of.register(Function)
def function_text(function: Function) -> str:
    params = ", ".join(f"{param}: {param.type}" for param in function.params)
    returns = f": {function.return_type}" if function.return_type else ""
    lines = [f"function {function.name}({params}){returns}"]
    for block in function.blocks.values():
        lines.append(f"{block.name}:")
        for instr in block:
            text = f"  {instr}"
            lines.append(f"{text:<43} # {instr.label}" if instr.label else text)
    return "\n".join(lines) + "\n"
