// The trace of A·A for the n×n matrix A that holds 1, 2, 3, … row by row.
// ARGS: n=2
// OUT: trace = 29
// ARGS: n=3
// OUT: trace = 261
proc product(val n, res trace) is
  a := new(n*n);
  c := new(n*n);
  while i < n*n do (a[i] := i+1; i := i+1);
  i := 0;
  while i < n do (
    j := 0;
    while j < n do (
      k := 0;
      while k < n do (c[i*n+j] := c[i*n+j] + a[i*n+k] * a[k*n+j]; k := k+1);
      j := j+1
    );
    trace := trace + c[i*n+i];
    i := i+1
  )
