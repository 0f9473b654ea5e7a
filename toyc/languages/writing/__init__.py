"""What the writers of While, C and listings share on the way from the IR to text."""
