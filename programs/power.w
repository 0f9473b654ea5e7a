// b to the e, modulo m, by squaring.
// ARGS: b=4 e=13 m=497
// OUT: r = 445
proc power(val b, e, m, res r) is
  r := 1;
  repeat
    if e mod 2 = 1 then r := r*b mod m;
    b := b*b mod m;
    e := e / 2
  until e <= 0
