"""The kernel's other claim: no run of one program fails this check. Read `checker` first.

It is Floyd's method. The search hands over an invariant for each loop, and nothing else.
"""
