"""Wrong: `changed` is never reset."""

from toyc.plugin import transform


@transform("mydce")
def mydce(function, context):
    changed = True
    while changed:
        pass
