// The writer's name for the block of x must not be that of a result.
// PIPELINE: O1
// ARGS: a=1
// STATUS: limit
proc f(val a, res x_cell) is
p := &x; while true do (*p := *p + 1; print x)
