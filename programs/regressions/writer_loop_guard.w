// The guard only looks like the loop's test, so this is no `while`.
// PIPELINE: O0
// ARGS: a=1 b=0
// OUT: r = 0
proc f(val a, b, res r) is
p := new(3); p[2] := p; p[0] := a; p[1] := b;
if 0 != p[1] then
  repeat r := r + 1; p[1] := p[0] until +p[0] = p[1]
