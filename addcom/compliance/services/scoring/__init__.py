"""From stored forecasts to each unit's score, and what lies behind a score."""
