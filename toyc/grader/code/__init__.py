"""Marking students' plugins: a pass or an analysis is tried on programs, beside a reference."""
