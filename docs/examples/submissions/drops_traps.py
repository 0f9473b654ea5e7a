"""Wrong: it also removes a division that may trap."""

from toyc.plugin import Assign, transform


@transform("mydce")
def mydce(function, context):
    read = {var for instr in function.instructions() for var in instr.reads}
    assignments = [instr for instr in function.instructions() if isinstance(instr, Assign)]
    function.replace({a: [] for a in assignments if a.dest not in read})
