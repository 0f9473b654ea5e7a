// Euclid, in the closed style, subtracting where it can. It behaves like gcd.w.
// ARGS: a=12 b=18
// OUT: g = 6
proc gcd(val a, b, res g) is
  while b != 0 do
    if a > b and b > 0 and a - b < b then a := a - b else r := a mod b; a := b; b := r fi
  od;
  g := a
