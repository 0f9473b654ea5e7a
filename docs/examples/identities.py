"""The pass that docs/plugins.md arrives at."""

from toyc.plugin import Const, Op, rewrite, transform


def simpler(expr):
    if isinstance(expr, Op) and expr.args[0] is expr.args[-1] and not expr.can_trap:
        return {"sub": Const(0), "div": Const(1)}.get(expr.operator.name, expr)
    return expr


@transform("identities")
def identities(function, context):
    """Replace e - e by 0, and e / e by 1."""

    def simplified(instr):
        new = instr.map(lambda operand: rewrite(operand, simpler))
        if new is not instr:
            context.remark(instr, f"`{instr}` became `{new}`", "both operands are the same")
        return new

    function.map(simplified)
