"""Rows that cover more than five minutes: finding their length, and spreading them."""
