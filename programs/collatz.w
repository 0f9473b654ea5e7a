// The steps that Collatz's rule takes to reach 1.
// ARGS: n=27
// OUT: steps = 111
proc collatz(val n, res steps) is
  assert n > 0;
  while n != 1 do (
    if n mod 2 = 0 then n := n / 2 else n := 3*n + 1;
    steps := steps + 1
  )
