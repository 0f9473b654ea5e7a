"""The transforms, in a folder for each section of the manual. Each keeps every run's outcome."""
