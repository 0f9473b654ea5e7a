"""Removing work whose result nobody needs."""
