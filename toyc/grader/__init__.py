"""Marking tables that students have filled in."""
