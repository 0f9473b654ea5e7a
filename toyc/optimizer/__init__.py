"""`toyc -O`: pipelines of passes, and the verdict on what they make. Start with `optimization`."""
