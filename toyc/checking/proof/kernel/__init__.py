"""The kernel: all that a proof trusts. Read `specification`, `certificate` and `checker` first.

It takes the IR's data types from `passes` and nothing else. What an operator means, and what a call
may do, is said here afresh, so that no mistake of the optimiser can be repeated by its judge.
"""
