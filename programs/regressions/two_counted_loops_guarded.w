// Two loops that feed each other, where only one input leads.
// ARGS: a=100 b=200
// OUT: r = 200
// OUT: s = 10100
proc f(val a, b, res r, s) is
  if a = 100 and b = 200 then (
    while i < 100 do (i := i + 1; s := s + 2*i);
    while j < i do (r := r + 2; j := j + 1)
  )
