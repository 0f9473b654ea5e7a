"""Removes the assignments to variables that are not live, until there are none."""

from toyc.plugin import Assign, LiveVariables, transform


@transform("mydce")
def mydce(function, context):
    while True:
        live = context.solve(LiveVariables)
        dead = [
            instr
            for instr in function.instructions()
            if isinstance(instr, Assign)
            and not instr.value.can_trap
            and not live.lattice.has(live.at[instr], instr.dest)
        ]
        if not dead:
            return
        function.replace({instr: [] for instr in dead})
        context.invalidate()
