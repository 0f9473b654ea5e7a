// A textbook example for which variables may be 0. The last division always traps.
// ARGS:
// STATUS: trap
[y := 3]^1;
while [y > 0]^2 do ([q := y-2]^3; [y := y-1]^4);
[q := q div y]^5
