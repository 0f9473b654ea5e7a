// The primes up to n, by trial division.
// ARGS: n=20
// OUT: 2
// OUT: 3
// OUT: 5
// OUT: 7
// OUT: 11
// OUT: 13
// OUT: 17
// OUT: 19
proc primes(val n) is
  candidate := 2;
  while candidate <= n do (
    d := 2;
    while d*d <= candidate and candidate mod d != 0 do d := d + 1;
    if d*d > candidate then print candidate;
    candidate := candidate + 1
  )
