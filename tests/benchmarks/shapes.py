"""Generated programs of several shapes. `size` is about the number of statements."""

import random


def long_block(size):
    choose, names = random.Random(1), [f"v{n}" for n in range(40)]
    lines = []
    for _ in range(size):
        x, a, b, c = choose.choices(names, k=4)
        lines.append(f"{x} := {a} {choose.choice('+-*')} {b} {choose.choice('+-')} {c}")
    return ";\n".join(lines)


def many_variables(size):
    choose, lines = random.Random(2), ["v0 := a"]
    for n in range(1, size // 2):
        near, far = f"v{n - 1}", f"v{choose.randrange(n)}"
        lines.append(f"v{n} := {near} * {far} + {n}")
        if n % 2:
            lines.append(f"if v{n} < b then v{n} := v{n} + {far}")
    total = " + ".join(f"v{n}" for n in range(0, size // 2, size // 200 + 1))
    return "proc shape(val a, b, res r) is\n" + ";\n".join([*lines, f"r := {total}"])


def loop_nests(size):
    """Nests of depth 25, one after the other."""

    def nest(number):
        text = f"s := s + a * b + {number}"
        for depth in range(25):
            i = f"i{depth}"
            text = f"{i} := 0; while {i} < n mod 2 do (\n{text}; t := t + s * {i}; {i} := {i} + 1)"
        return text

    return "proc shape(val a, b, n, res s, t) is\n" + ";\n".join(map(nest, range(size // 100)))


def one_deep_nest(size):
    depth = size // 10
    opening = "".join(f"i{n} := 0; while i{n} < n do (s := s + a * b;\n" for n in range(depth))
    closing = "".join(f"; i{n} := i{n} + 1)\n" for n in reversed(range(depth)))
    return f"proc shape(val a, b, n, res s) is\n{opening}s := s * 3{closing}"


def many_pointers(size):
    choose, lines = random.Random(3), ["p0 := new(4)"]
    for n in range(1, size // 5):
        p, q, r = f"p{n}", f"p{choose.randrange(n)}", f"p{choose.randrange(n)}"
        lines += [f"{p} := new(4); {p}[0] := {q}", f"if s > {n} then {p} := {r}"]
        lines += [f"{p}[1] := {q}[1] + a", f"s := s + {r}[1]"]
    return "proc shape(val a, res s) is\n" + ";\n".join(lines)


def many_functions(size):
    count = size // 10
    functions = [
        f"""@f{n}(a: int, b: int): int {{
  k: int = const {n};
  s: int = add a k;
  t: int = mul s b;
  c: bool = lt t a;
  br c .call .done;
.call:
  t: int = {f"call @f{n // 2} s t" if n else "id s"};
.done:
  u: int = add a k;
  t: int = sub t u;
  ret t;
}}"""
        for n in range(count)
    ]
    calls = "".join(f"  a: int = call @f{n} a b;\n" for n in range(count))
    return "\n".join([*functions, f"@main(a: int, b: int) {{\n{calls}  print a;\n}}"])


def listing(size):
    """Three-address code: loops in a row, each with a test in it."""
    choose, names, lines = random.Random(4), [f"v{n}" for n in range(12)], []
    for first in range(1, size, 10):
        part = ["{} = {} + {}".format(*choose.choices(names, k=3)) for _ in range(10)]
        part[3], part[8] = f"if v0 < v1 goto {first + 6}", f"if v2 < v3 goto {first + 1}"
        lines += part
    return "".join(f"{number}: {line}\n" for number, line in enumerate(lines, start=1))


#: Each generator, by the name of the file that it is saved as.
SHAPES = {
    "long-block.w": long_block,
    "many-variables.w": many_variables,
    "loop-nests.w": loop_nests,
    "one-deep-nest.w": one_deep_nest,
    "many-pointers.w": many_pointers,
    "many-functions.bril": many_functions,
}


def ring(size):
    """Each variable takes its value from the next, so a change creeps round by one an iteration."""
    starts = "".join(f"x{k} := {k}; " for k in range(size))
    steps = "".join(f"x{k} := x{(k + 1) % size} + 1; " for k in range(size))
    return f"{starts} i := 0; while i < n do ({steps} i := i + 1); [print x0]^9999"
