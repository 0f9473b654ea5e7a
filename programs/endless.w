// Tempting but wrong: to delete a loop whose result is not used. For odd n it never ends.
// ARGS: n=4
// OUT: 1
// ARGS: n=3
// STATUS: limit
while n != 0 do n := n - 2;
print 1
