"""What documents show of a statement's lines."""
