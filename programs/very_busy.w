// A textbook example for very busy expressions: a+b is needed whichever way the test goes.
// ARGS: a=5 b=-2
// OUT: a = 5
// OUT: b = -2
// OUT: x = 3
// OUT: y = 0
// OUT: z = 5
// MAX-OPS: 4
if [a-b > a+b]^1 then [x := a+b]^2 else [y := a+b]^3;
[z := a]^4
