"""The tools built on the optimiser: test, fuzz, reduce and compare."""
