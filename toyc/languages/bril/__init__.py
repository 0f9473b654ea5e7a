"""Bril: text to JSON to IR, and back."""
