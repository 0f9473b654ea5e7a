"""The book's analyses: flow, available and very busy expressions, reaching definitions, liveness."""
