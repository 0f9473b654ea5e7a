// (a*b+a)*b / 4 is the same in every iteration, and d feeds only itself.
// ARGS: n=10 a=2 b=3
// OUT: s = 6138
// MAX-OPS: 56
proc horner(val n, a, b, res s) is
  while n > 0 do (
    s := 2*s + (a*b+a)*b / 4;
    d := d*3 + n;
    n := n - 1
  )
