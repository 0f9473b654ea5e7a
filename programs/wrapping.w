// Tempting but wrong: x*2/2 is not x, and x+1 > x can be false.
// ARGS: x=9223372036854775807
// OUT: -1 0
// ARGS: x=-9223372036854775808
// OUT: 0 1
if x+1 > x then grows := 1;
print x*2/2, grows
