"""How any analysis is stated, solved and explained. Start with `monotone`."""
