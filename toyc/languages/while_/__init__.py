"""While: text to syntax tree to IR, and back through recovered structure."""
