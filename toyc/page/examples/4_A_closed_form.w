// ARGS: n=100
proc odd(val n, res s) is
  i := 0;
  while i < n do (
    s := s + 2*i + 1;
    i := i + 1
  )
