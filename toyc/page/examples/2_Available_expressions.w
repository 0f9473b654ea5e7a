// Try `ae` and `vb` under Analyses.
area := w*h;
while w*h < limit do (
  print w*h;
  w := w + 1;
  area := w*h
);
print area
