"""A set of exercises: a different program for each student, with its sheets and its key."""
