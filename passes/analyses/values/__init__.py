"""What variables hold: constants, intervals and symbolic values."""
