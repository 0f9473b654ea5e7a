"""LLVM code for C's integer operators, such as `add.i32`. Like all the code generator, it does not
read the operator table."""

from __future__ import annotations

from typing import Protocol

from toyc.execution.outcome import Stop


class Code(Protocol):
    def let(self, instruction: str) -> str: ...

    def stop_if(self, condition: str, stop: Stop | None = None) -> None: ...


def operation(code: Code, name: str, args: list[str]) -> str:
    action, type = name.split(".")
    is_signed, bits = type[0] == "i", int(type[1:])
    if action in ("neg", "bitnot"):
        action, args = "sub", ["0" if action == "neg" else "-1", *args]
    match action:
        case "add" | "sub" | "mul" if is_signed:
            wide = [code.let(f"sext i64 {arg} to i128") for arg in args]
            return _fitting(
                code, code.let(f"{action} i128 {wide[0]}, {wide[1]}"), bits, Stop.OVERFLOW
            )
        case "add" | "sub" | "mul":
            return _cut(code, code.let(f"{action} i64 {args[0]}, {args[1]}"), bits, is_signed)
        case "div" | "mod":
            return _divided(code, action, args[0], args[1], bits, is_signed)
        case "shl" | "shr":
            return _shifted(code, action, args[0], args[1], bits, is_signed)
    return _cut(code, args[0], bits, is_signed)


def _cut(code: Code, value: str, bits: int, is_signed: bool) -> str:
    if bits == 64:
        return value
    narrow = code.let(f"trunc i64 {value} to i{bits}")
    return code.let(f"{'sext' if is_signed else 'zext'} i{bits} {narrow} to i64")


def _fitting(code: Code, exact: str, bits: int, otherwise: Stop) -> str:
    """An i128 that must fit a signed type."""
    narrow = code.let(f"trunc i128 {exact} to i{bits}")
    again = code.let(f"sext i{bits} {narrow} to i128")
    code.stop_if(code.let(f"icmp ne i128 {exact}, {again}"), otherwise)
    return code.let(f"trunc i128 {exact} to i64")


def _divided(code: Code, action: str, a: str, b: str, bits: int, is_signed: bool) -> str:
    code.stop_if(code.let(f"icmp eq i64 {b}, 0"), Stop.DIVISION)
    instruction = "div" if action == "div" else "rem"
    if not is_signed:
        return code.let(f"u{instruction} i64 {a}, {b}")
    flips = code.let(f"icmp eq i64 {b}, -1")
    is_smallest = code.let(f"icmp eq i64 {a}, {-(2 ** (bits - 1))}")
    code.stop_if(code.let(f"and i1 {flips}, {is_smallest}"), Stop.OVERFLOW)
    # A wrong pass may give it any operand, and the processor faults on -2⁶³ over -1.
    a = code.let(f"select i1 {flips}, i64 {code.let(f'sub i64 0, {a}')}, i64 {a}")
    return code.let(f"s{instruction} i64 {a}, {code.let(f'select i1 {flips}, i64 1, i64 {b}')}")


def _shifted(code: Code, action: str, a: str, count: str, bits: int, is_signed: bool) -> str:
    code.stop_if(code.let(f"icmp uge i64 {count}, {bits}"), Stop.SHIFT)
    if action == "shr":
        return code.let(f"{'ashr' if is_signed else 'lshr'} i64 {a}, {count}")
    if not is_signed:
        return _cut(code, code.let(f"shl i64 {a}, {count}"), bits, is_signed)
    code.stop_if(code.let(f"icmp slt i64 {a}, 0"), Stop.SHIFT)
    wide = [code.let(f"zext i64 {value} to i128") for value in (a, count)]
    return _fitting(code, code.let(f"shl i128 {wide[0]}, {wide[1]}"), bits, Stop.SHIFT)
