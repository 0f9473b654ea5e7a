"""Optimising across functions."""
