"""Changing what has been billed: an adjusted claim, or a corrected line."""
