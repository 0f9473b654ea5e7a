"""The kernel's first claim: two programs have one outcome on every input.

The method is translation validation by a simulation (Pnueli, Siegel and Singerman; Necula). Both
programs are run side by side on symbols. A certificate cuts each loop, and says what both sides
hold there. Take this step of `licm`:

    source:  while i < n do (s := s + a*b; i := i + 1)
    result:  t := a*b; while i < n do (s := s + t; i := i + 1)

Its one cut is at the two tests. There both sides hold the same unknowns I, N, S, A and B, and the
result also holds t = A·B. The kernel follows the certificate's moves along three paths:

    from the start to the cut     t has become A·B, so the invariant holds
    round the loop, if I < N      both have s = S + A·B and i = I + 1, so it holds again
    to the end, otherwise         both end with the same values

Terms have a normal form, so most such comparisons need no solver. Read `specification` for what is
claimed, `certificate` for what the search hands over, and `certificate_checker` for why that
suffices.
"""
