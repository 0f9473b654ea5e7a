// Fibonacci numbers. The 93rd is the first that wraps.
// ARGS: n=10
// OUT: a = 55
// ARGS: n=93
// OUT: a = -6246583658587674878
proc fibonacci(val n, res a) is
  b := 1;
  while n > 0 do (t := a + b; a := b; b := t; n := n - 1)
