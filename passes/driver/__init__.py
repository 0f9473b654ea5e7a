"""What runs the passes: the levels, the pass manager, and the regions of a large function."""
