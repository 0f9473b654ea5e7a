// Swaps two variables through their addresses. Neither pointer escapes, so no heap is needed.
// ARGS: x=1 y=2
// OUT: x = 2
// OUT: y = 1
// MAX-OPS: 0
proc swap(val x, y, res x, y) is
  p := &x; q := &y;
  t := *p; *p := *q; *q := t
