// A cycle with two ways in, which no `while` can express.
// ARGS: n=3
// OUT: s = 32
// ARGS: n=4
// OUT: s = 44
proc tangle(val n, res s) is
  if n mod 2 = 1 then goto middle;
  top: s := s + 1;
  middle: s := s + 10;
  n := n - 1;
  if n > 0 then goto top
