"""Holding the table of an analysis against runs. This is testing, and proves nothing."""
