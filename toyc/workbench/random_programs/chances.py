"""Code that gives one pass its chance, for the passes that random programs seldom give one.

The holes are filled at random, so that the pass must often hold back. u and v are variables, e and
f expressions, j and k constants, and in Bril n is a new name.
"""

from __future__ import annotations

_COUNT = "m := 0; while m < {{e}} do ({}; m := m + 1)"
_BLOCKS = "h := new(2); g := new(2); if {u} > {k} then g := h; "

IN_WHILE = {
    "dead-stores": [
        _BLOCKS + "h[0] := {u}; {v} := {e}; h[0] := {v}; print g[0]",
        _BLOCKS
        + "h[1] := {u}; h[0] := {k}; {v} := g[1]; h[1] := {v}; h[0] := {u}; print h[0], h[1]",
    ],
    "promote": [
        _BLOCKS + _COUNT.format("h[0] := h[0] * {k} + m; {u} := g[1]") + "; print g[0]",
        _BLOCKS
        + _COUNT.format("h[0] := h[0] + {f}; g[1] := m; if m = 2 then break")
        + "; print h[0]",
        _BLOCKS + _COUNT.format("h[0] := h[0] + 1; print g[0]"),
    ],
    "scalars": ["h := new(2); h[1] := {e}; if {u} > {k} then h[0] := h[1] + {f}; print h[0], h[1]"],
    "replace-tests": [
        "m := 0; while m < c do (print {u}; {u} := {u} + 1; m := m + 1)",
        "m := 0; while m < {e} do (print {u}; {u} := {u} - 1; m := m + 1)",
    ],
    "strength": [
        _COUNT.format("{u} := m * {k} + {j}; print {u}"),
        _COUNT.format("print m * b + c"),
    ],
    "unroll": [
        "m := {j}; while m < {k} do (print m, {u}; m := m + 3)",
        _COUNT.replace("{{e}}", "3").format("print m"),
        "m := 9; while m > {k} and m > 0 do (m := m / 2; if m = {j} then print {u}; "
        "if {v} = m then break)",
        "h := new(3); h[0] := 2; h[2] := 1; m := 0; while m != 1 do (m := h[m]; h[0] := {e})",
    ],
    "induction": [_COUNT.format("{u} := {u} + m * {k}"), _COUNT.format("{v} := {v} - m * m")],
    "hoist": ["if {u} > {k} then ({v} := a * b; print c / {v}) else (print a * b; {u} := c / {v})"],
    "implications": ["if {u} = {v} then (m := {u} - {v}; {u} := {e}; o := {v} - {u}; print m, o)"],
    "unswitch": [_COUNT.format("if {u} > {k} then print m else {v} := {v} + {f}")],
    "reassociate": [
        _COUNT.format("print a + m + b + {f}"),
        _COUNT.format("{u} := c * m * {e}"),
        "{u} := a + {v} - b + {e}; print c - b + a",
    ],
    "merge-arms": [
        "if {u} > {e} then ({v} := {f}; print 1) else ({v} := {f}; print 2)",
        "if {e} < {k} then ({u} := 1; print {v}) else ({u} := 2; print {v})",
        "if {e} < {k} then ({u} := b; {v} := a + c) else ({v} := a + c; print {u})",
    ],
    "offsets": ["o := {u} + {v}; print o; l := {v} + {k}; m := {u} + l; print m"],
    "short-circuit": [
        "if {u} > {k} and {v} * {v} + {f} < {e} * {j} then print {u}",
        "if {u} < {e} or ({v} * {f} - {u}) * {v} = {k} then print {v}",
    ],
    "normal-form": ["print {e} * {u} + {e} * {v} - {k} + {j}"],
    "thread-jumps": [
        "if {u} > {e} then m := 1 else m := 0; if m = 1 then print {v} else print {f}",
        "if {u} > {e} then m := 0 else if {v} > {k} then m := 1 else m := 0; if m = 1 then print a",
    ],
}

IN_BRIL = {
    "tail-recursion": ["{n}: int = call @down {u} {v}; print {n}"],
    "short-circuit": [
        "{n}: bool = lt {u} a; {n}.1: int = mul {v} {v}; {n}.2: int = add {n}.1 {u}; "
        "{n}.3: bool = gt {n}.2 b; {n}.4: bool = and {n} {n}.3; br {n}.4 .{n} .{n}.on; .{n}:; "
        "print {u}; .{n}.on:"
    ],
    "leave-ssa": [
        "set {n} {u}; br s .{n} .{n}.on; .{n}:; set {n} {v}; .{n}.on:; {n}: int = get; print {n}",
        "{n}.1: int = undef; set {n} {n}.1; br s .{n} .{n}.on; .{n}:; set {n} {v}; .{n}.on:; "
        "{n}: int = get; br s .{n}.2 .{n}.end; .{n}.2:; print {n}; .{n}.end:",
    ],
    "offsets": [
        "{n}: int = add {u} {v}; print {n}; {n}.1: int = add {v} one; {n}.2: int = add {u} {n}.1; "
        "print {n}.2"
    ],
    "unroll": [
        "{n}: int = const -2; .{n}:; {n}.in: int = id {n}; .{n}.in:; {u}: int = add {u} {n}.in; "
        "{n}.in: int = add {n}.in one; {n}.c: bool = lt {n}.in one; br {n}.c .{n}.in .{n}.on; "
        ".{n}.on:; {n}: int = add {n} one; {n}.c: bool = le {n} one; br {n}.c .{n} .{n}.end; "
        ".{n}.end:",
        "{n}: float = const 9.5; {n}.2: float = const 2; .{n}:; {n}: float = fdiv {n} {n}.2; "
        "print {n} {u}; {n}.c: bool = fgt {n} {n}.2; br {n}.c .{n} .{n}.end; .{n}.end:",
    ],
    "unroll-partly": [
        "{n}: int = id {v}; .{n}:; {u}: int = mul {u} {n}; {n}: int = add {n} one; "
        "{n}.on: bool = lt {n} b; br {n}.on .{n} .{n}.done; .{n}.done:"
    ],
    "merge-arms": ["br s .{n} .{n}.no; .{n}:; {u}: int = add {v} a; print one; jmp .{n}.end; "
                   ".{n}.no:; {u}: int = add {v} a; print zero; .{n}.end:"],
}  # fmt: skip

#: What `IN_BRIL` calls, with two holes for operations.
CALLED = """@down(n: int, s: int): int {{
  k: int = const 3; go: bool = gt n k; br go .on .stop;
.stop: ret s;
.on: m: int = div n k; t: int = {} s n; r: int = call @down m t; r: int = {} r m; ret r;
}}
"""
