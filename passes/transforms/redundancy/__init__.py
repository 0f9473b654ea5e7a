"""Computing each value once."""
