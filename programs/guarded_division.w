// Tempting but wrong: to divide in front of the loop, which may not run.
// ARGS: n=4 a=7 b=2
// OUT: s = 12
// ARGS: n=0 a=7 b=0
// OUT: s = 0
// ARGS: n=1 a=7 b=0
// STATUS: trap
proc shares(val n, a, b, res s) is
  while n > 0 do (s := s + a/b; n := n-1)
