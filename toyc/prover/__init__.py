"""Proving that two programs behave the same: `search` finds a certificate, `kernel` checks it."""
