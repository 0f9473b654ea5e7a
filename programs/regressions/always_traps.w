// A is never given an object, so every run traps.
// ARGS: s=1 i=0
// STATUS: trap
A := null; s := s + A[i]
