"""The two readers, in bulk and row by row, and the checked segments that they make."""
