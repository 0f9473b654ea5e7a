"""From the IR to While that a person can read.

The IR is a flow graph, and the passes may have given it any shape. So `writer` first makes each
function sayable, with legal names and with its results in variables. Then `structure`, which the
writer of C shares, finds the statements in the graph, and `layout` indents them. For example, the
blocks

    test:  if n > 0 goto body else done
    body:  n := n - 1; goto test

become `while n > 0 do n := n - 1`, since the body has one way in and leads only back to the test.
Where no such shape fits, a `goto` stays. The written text is read back and proved equal to the IR,
so the writer need not be trusted.
"""
