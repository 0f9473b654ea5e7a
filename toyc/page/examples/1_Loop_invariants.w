// ARGS: n=10 a=2 b=3
proc weigh(val n, a, b, res s) is
  tries := 0;
  while n > 0 do (
    s := 3*s + (a + b) / b;
    tries := tries + 1;
    n := n - 1
  )
