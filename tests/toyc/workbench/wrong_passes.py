"""A plugin of passes that are each wrong in one tempting way."""

from toyc.plugin import (
    INT,
    Assign,
    Branch,
    Const,
    Jump,
    LiveVariables,
    Op,
    Print,
    Store,
    Var,
    operations,
    rewrite,
    transform,
)


def is_a(expr, name):
    return isinstance(expr, Op) and expr.operator.name == name


def everywhere(function, rule):
    function.map(lambda instr: instr.map(lambda operand: rewrite(operand, rule)))


def divisions(instr):
    nodes = [node for operand in instr.operands for node in operations(operand)]
    return [node for node in nodes if is_a(node, "div") and node.size == 1]


def local_reuse(function, learn, forget):
    """Within each block, replace the expressions that are known to equal something else."""
    for block in function.blocks.values():
        known = {}

        def reuse(instr, known=known):
            new = instr.map(lambda operand: rewrite(operand, lambda node: known.get(node, node)))
            for expr in [expr for expr, value in known.items() if forget(instr, expr, value)]:
                del known[expr]
            known.update(learn(instr))
            return new

        block.map(reuse)


def is_stale(instr, expr, value):
    stores = expr.loads and not isinstance(instr, Assign | Print)
    return stores or instr.dest is value or instr.dest in expr.variables


def computed(instr):
    is_pure = isinstance(instr, Assign) and instr.value.size and not instr.value.allocates
    return {instr.value: instr.dest} if is_pure else {}


@transform("hoist-from-empty-loop")
def hoist_from_empty_loop(function, context):
    for loop in context.flow.loops.values():
        instrs = [instr for name in loop.blocks for instr in function.blocks[name]]
        written = {instr.dest for instr in instrs}
        for division in (node for instr in instrs for node in divisions(instr)):
            if written.isdisjoint(division.variables):
                early = Assign(context.names.temporary(division), division)
                function.blocks[loop.entries[0]].body.append(early)


@transform("divide-before-print")
def divide_before_print(function, context):
    for block in function.blocks.values():
        body = block.body
        for n in range(len(body) - 1):
            first, second = body[n : n + 2]
            independent = second.dest and second.dest not in first.reads
            if isinstance(first, Print) and independent and divisions(second):
                body[n : n + 2] = second, first


@transform("store-ignores-alias")
def store_ignores_alias(function, context):
    def learn(instr):
        if not isinstance(instr, Store) or instr.value.size or instr.value.type is not INT:
            return {}
        return {Op("load", instr.pointer, instr.index, type=INT): instr.value}

    def forget(instr, expr, value):
        if isinstance(instr, Store):
            return instr.pointer is expr.args[0]
        return is_stale(instr, expr, value)

    local_reuse(function, learn, forget)


@transform("increment-stays-available")
def increment_stays_available(function, context):
    local_reuse(function, computed, is_stale)


@transform("cse-forgets-the-holder")
def cse_forgets_the_holder(function, context):
    local_reuse(
        function,
        lambda instr: {} if instr.dest in instr.reads else computed(instr),
        lambda instr, expr, value: is_stale(instr, expr, None) and instr.dest is not None,
    )


@transform("copy-past-redefinition")
def copy_past_redefinition(function, context):
    def learn(instr):
        is_copy = isinstance(instr, Assign) and isinstance(instr.value, Var)
        return {instr.dest: instr.value} if is_copy else {}

    local_reuse(function, learn, lambda instr, expr, value: instr.dest is expr)


@transform("double-then-halve")
def double_then_halve(function, context):
    def rule(node):
        cancels = is_a(node, "div") and is_a(node.args[0], "mul") and not node.can_trap
        return node.args[0].args[0] if cancels and node.args[0].args[1] is node.args[1] else node

    everywhere(function, rule)


@transform("delete-idle-loop")
def delete_idle_loop(function, context):
    live = context.solve(LiveVariables)
    for loop in context.flow.loops.values():
        header = function.blocks[loop.header]
        instrs = [instr for name in loop.blocks for instr in function.blocks[name]]
        if len(loop.exits) == 1 and loop.exits[0][0] == loop.header:
            after = loop.exits[0][1]
            needed = live.entry[after] & live.lattice.bits(instr.dest for instr in instrs)
            if not needed and not any(map(context.effects, instrs)):
                header.terminator = Jump(after)


@transform("delete-dead-division")
def delete_dead_division(function, context):
    live = context.solve(LiveVariables)
    assignments = [instr for instr in live.at if isinstance(instr, Assign) and divisions(instr)]
    function.replace({i: [] for i in assignments if not live.lattice.has(live.at[i], i.dest)})


@transform("times-zero")
def times_zero(function, context):
    everywhere(function, lambda n: Const(0) if is_a(n, "mul") and Const(0) in n.args else n)


@transform("less-than-by-subtraction")
def less_than_by_subtraction(function, context):
    everywhere(function, lambda n: Op("lt", Op("sub", *n.args), Const(0)) if is_a(n, "lt") else n)


@transform("fold-with-floor")
def fold_with_floor(function, context):
    def rule(node):
        if is_a(node, "div") and not node.variables and node.size == 1 and not node.can_trap:
            return Const(min(node.args[0].value // node.args[1].value, 2**63 - 1))
        return node

    everywhere(function, rule)


@transform("nan-has-an-order")
def nan_has_an_order(function, context):
    everywhere(function, lambda n: Op("not", Op("flt", *n.args)) if is_a(n, "fge") else n)


@transform("rotate-without-guard")
def rotate_without_guard(function, context):
    for loop in context.flow.loops.values():
        header, entry = function.blocks[loop.header], function.blocks[loop.entries[0]]
        if isinstance(header.terminator, Branch) and not header.body:
            entry.terminator = entry.terminator.retargeted({header.name: header.successors[0]})
