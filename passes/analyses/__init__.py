"""Program analyses, one to a file. `framework` defines what a data-flow analysis is."""
