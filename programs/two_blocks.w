// A textbook example for alias analysis, and a load that reaches y's block through x.
// ARGS:
// OUT: 7
x := new();
y := new();
x[0] := y;
y[1] := 7;
print x[0][1]
