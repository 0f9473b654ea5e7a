"""Lattices, constraint systems and their solvers. Nothing here knows of programs."""
