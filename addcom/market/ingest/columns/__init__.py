"""Telling from its header what kind a table is, and what each column holds."""
