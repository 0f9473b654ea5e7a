// Tempting but wrong: to reuse p[0] across the store through q. Across the one to `other` is right.
// ARGS: c=1
// OUT: 0 0 5
// ARGS: c=0
// OUT: 0 0 0
p := new(1); other := new(1);
if c > 0 then q := p else q := new(1);
first := p[0];
other[0] := 9;
second := p[0];
q[0] := 5;
print first, second, p[0]
