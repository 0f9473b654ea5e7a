// The number of primes up to n, by the sieve of Eratosthenes.
// ARGS: n=100
// OUT: count = 25
// ARGS: n=10000
// OUT: count = 1229
proc sieve(val n, res count) is
  crossed := new(n + 1);
  i := 2;
  while i < n + 1 do (
    if crossed[i] = 0 then (
      count := count + 1;
      j := i*i;
      while j < n + 1 do (crossed[j] := 1; j := j + i)
    );
    i := i + 1
  )
