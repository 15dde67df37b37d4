"""Cost statements, totals, cuts and findings."""
