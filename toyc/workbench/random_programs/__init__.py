"""Seeded programs that give an optimiser work, and chances to go wrong."""
