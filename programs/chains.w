// A textbook example for ud and du chains.
// ARGS: y=7
// OUT: z = 3
// OUT: y = 5
// ARGS: y=-7
// OUT: z = 3
// OUT: y = -6
[z := 3]^1;
if [y > 0]^2 then [y := z+2]^3 else [y := y+1]^4
