// Euclid's algorithm.
// ARGS: a=12 b=18
// OUT: g = 6
// ARGS: a=1071 b=462
// OUT: g = 21
proc gcd(val a, b, res g) is
  while b != 0 do (
    r := a mod b;
    a := b;
    b := r
  );
  g := a
