// The store through q cannot change p[0].
p := new(2);
q := new(2);
p[0] := a;
q[i] := b;
print p[0] + q[1]
