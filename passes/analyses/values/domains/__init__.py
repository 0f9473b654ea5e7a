"""Abstract domains, and the one analysis that runs any of them."""
