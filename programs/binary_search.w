// The integer square root by bisection, leaving the loop early on an exact hit.
// ARGS: n=144
// OUT: root = 12
// ARGS: n=1000
// OUT: root = 31
proc isqrt(val n, res root) is
  high := n;
  while root < high do (
    middle := (root + high + 1) / 2;
    if middle*middle = n then (root := middle; goto found);
    if middle*middle < n then root := middle else high := middle - 1
  );
  found: skip
