// In a test, an array that ARGS leaves out is null, so this run traps.
// ARGS: s=1 i=0
// STATUS: trap
s := s + A[i]
