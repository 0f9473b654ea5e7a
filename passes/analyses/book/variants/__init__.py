"""Variants of the classic analyses that only the passes need."""
