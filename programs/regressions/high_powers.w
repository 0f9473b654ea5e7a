// The proof asks the solver about products of a high degree, and must get an answer in time.
// PIPELINE: O2
proc powers(val a, b, c, res a, b, c, x, y) is
  c := c - y;
  b := b - 2;
  i := 0;
  s := 0;
  repeat (i := i + 1; s := s + 3) until not i <= 12;
  b := b + s;
  x := c;
  print c + (b - 2);
  a := b;
  c := 0;
  y := x * b;
  if not (x > 1 or b = x) then b := 1 + y * (x * b) - 1 else y := y * (x * b);
  y := y * (x * b);
  y := y * (a * a);
  j := c;
  repeat
    a := y * (x * b) + 7;
    c := a * a + a * a;
    j := j + 2
  until not j < c
