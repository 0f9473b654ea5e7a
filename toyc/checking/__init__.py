"""Is an optimisation right, and does it help? The check, and the tools built on it."""
