"""Where references may point, and which accesses may meet."""
