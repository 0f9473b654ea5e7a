// On the path through the `if`, a*b is computed twice.
// ARGS: a=6 b=7 c=1
// OUT: x = 42
// OUT: y = 42
// MAX-OPS: 3
// ARGS: a=6 b=7 c=0
// OUT: x = 0
// OUT: y = 42
// MAX-OPS: 3
proc m(val a, b, c, res x, y) is
  if c > 0 then x := a*b else skip;
  y := a*b
