"""Fewer jumps and tests."""
