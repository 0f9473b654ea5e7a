// The loop is entered only where b+1 wraps, and its number of trips is the constant 2⁶⁴ - 1.
// ARGS: b=25
// OUT: y = 0
proc f(val b, res y) is
  i := b + 1;
  while i < b do (y := i; i := i + 1)
