"""The kernel's other claim: no run of one program fails this check.

A check is a place where a run could trap, or an annotation. The method is Floyd's. The search hands
over an invariant for each loop, and a contract for each recursive function, and nothing else. The
kernel turns the program into formulas that assume those, and asks z3 whether any of them can fail.

    i := 0; while i < 10 do i := i + 1; assert i = 10

With the invariant `i <= 10`, z3 must find each of these impossible:

    0 > 10                                     the invariant is not established
    i <= 10  and  i < 10   and  i + 1 > 10     it is not kept
    i <= 10  and  i >= 10  and  i != 10        the assertion fails

Read `invariant_checker` first, and then `conditions`, which makes these formulas. `semantics`,
`heap` and `integers` say what the program means, and `formulas` what an annotation does.
"""
