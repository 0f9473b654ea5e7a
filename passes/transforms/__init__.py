"""The transforms, one to a file. Each keeps the outcome of every run."""
