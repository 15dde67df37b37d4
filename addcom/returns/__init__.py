"""The monthly return to the regulator."""
