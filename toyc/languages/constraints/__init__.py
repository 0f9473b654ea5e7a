"""Constraint systems over sets, written as text."""
