"""The kernel: the code that a proof trusts.

`comparison` settles what is claimed of two files, `equivalence` checks a proof of that claim, and
`safety` checks that one program fails none of its checks. The last two take the IR's data types
from `passes` and nothing else. What an operator means, and what a call may do, is said there
afresh, so that no mistake of the optimiser can be repeated by its judge.
"""
