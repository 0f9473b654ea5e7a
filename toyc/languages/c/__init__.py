"""C, with the meaning that gcc gives it on x86-64 Linux. What toyc cannot give that, it refuses.

Reading has four steps. `preprocessor` and `parser` make C's own syntax tree. `reader` gives each
expression its type and makes the shared syntax tree of it, in which every conversion is spelled
out. `order` then looks for expressions whose meaning C leaves open. For example, with
`unsigned char c; int i;` the statement `c = c + i` becomes `c := convert.u8(add.i32(c, i))`: the
sum traps if it overflows an `int`, and the conversion keeps its low 8 bits.

`writing/` goes the other way, for `toyc -O`.
"""
