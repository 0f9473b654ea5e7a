// Each assignment to y or z is dead, and so is the first one to x.
x := a * b; y := x + 1; x := a + b;
while n > 0 do (z := x * n; n := n - 1);
print x
