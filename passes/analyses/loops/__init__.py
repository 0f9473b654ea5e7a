"""Dominators, natural loops and induction variables."""
