"""Propagating constants, ranges and copies."""
