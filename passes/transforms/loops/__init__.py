"""Making loops do less, or go."""
