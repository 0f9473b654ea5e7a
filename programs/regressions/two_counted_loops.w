// The second closed form must not read what only the first loop computed.
// ARGS:
// OUT: 10100 200
i := 0; s := 0;
while i < 100 do (i := i + 1; s := s + 2*i);
j := 0; r := 0;
while j < i do (r := r + 2; j := j + 1);
print s, r
