"""Inputs, quantity and amount."""
