// a*b is computed twice on one path.
proc pick(val a, b, c, res x, y) is
  if c > 0 then
    x := a*b + 1;
  y := a*b - 1
