// A textbook example for live variables: the first value of x is never read.
// ARGS:
// OUT: x = 6
// OUT: z = 0
// OUT: y = 8
[x := 3]^1;
[z := 4]^2;
[x := z+2]^3;
while [z > 0]^4 do ([y := x+2]^5; [z := z-1]^6)
