// Try `const` with a context.
proc double(val x, res y) is
  y := x + x
end;
call double(2, a);
call double(5, b);
print a + b
