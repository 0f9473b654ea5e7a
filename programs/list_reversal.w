// Builds the list n, …, 2, 1, reverses it in place, and reads it as digits.
// ARGS: n=5
// OUT: digits = 12345
proc reverse(val n, res digits) is
  while i < n do (i := i+1; h := new(2); h[0] := t; h[1] := i; t := h);
  r := null;
  while t != null do (h := t; t := t[0]; h[0] := r; r := h);
  while r != null do (digits := 10*digits + r[1]; r := r[0])
