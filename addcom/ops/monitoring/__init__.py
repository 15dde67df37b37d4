"""Whether the site is well: its health, status, metrics and outages."""
