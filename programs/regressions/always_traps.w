// A is never given a block, so every run traps.
// ARGS: s=1 i=0
// STATUS: trap
s := s + A[i]
