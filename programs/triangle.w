// 0 + 1 + … + (n-1). The loop has a closed form.
// ARGS: n=1000
// OUT: sum = 499500
// MAX-OPS: 12
proc triangle(val n, res sum) is
  while i < n do (sum := sum + i; i := i + 1)
