// Insertion sort of n, n-1, …, 1. Only the short circuit keeps a[j-1] in range.
// ARGS: n=6
// OUT: first = 1
// OUT: last = 6
// ARGS: n=0
// STATUS: trap
proc sort(val n, res first, last) is
  a := new(n);
  while i < n do (
    j := i;
    while j > 0 and a[j-1] > n-i do (a[j] := a[j-1]; j := j-1);
    a[j] := n-i;
    i := i+1
  );
  first := a[0];
  last := a[n-1]
