"""Wrong: not every instruction has a variable that it assigns."""

from toyc.plugin import transform


@transform("mydce")
def mydce(function, context):
    read = {var.name for instr in function.instructions() for var in instr.reads}
    function.replace({i: [] for i in function.instructions() if i.dest.name not in read})
