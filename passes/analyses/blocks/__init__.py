"""What courses ask about the graph of basic blocks, in the program's own labels and names."""
