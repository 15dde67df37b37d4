"""The actions on a claim and their guard: decisions, disputes and adjustments."""
