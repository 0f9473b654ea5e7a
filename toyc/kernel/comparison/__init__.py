"""What is claimed of two files: which functions, inputs and results stand for each other."""
