// Tempting but wrong: to remove the first dead division. The second cannot trap, and goes.
// ARGS: a=1 b=0
// STATUS: trap
// ARGS: a=1 b=5
// OUT: r = 1
// MAX-OPS: 1
proc dead(val a, b, res r) is
  x := a / b;
  if b > 0 then y := a / b + 7 / b;
  r := a
