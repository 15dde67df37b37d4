"""Findings that staff have accepted."""
