"""Valid C: pcpp preprocesses it, pycparser parses it, and it becomes the syntax tree of While."""
