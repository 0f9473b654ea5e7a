"""The languages that toyc reads and writes: While, Bril and constraint systems."""
