// Tempting but wrong: to hoist the very busy a/b above the prints.
// ARGS: a=1 b=0
// OUT: 1
// STATUS: trap
if a > 0 then (print 1; x := a/b) else (print 2; x := a/b + 1);
print x
