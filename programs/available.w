// A textbook example for available expressions and reaching definitions.
// The loop's test computes i*j-1 again, although every path has just put it in k.
// ARGS: i=2 j=1 n=9 a=10
// OUT: k = 9
// OUT: i = 2
// OUT: j = 5
// OUT: n = 9
// OUT: t = 17
// OUT: a = 10
[k := i*j-1]^1;
while [i*j-1 < n]^2 do (
  [t := a+k]^3;
  [j := j+1]^4;
  [k := i*j-1]^5
)
