"""Filing claims, and keeping them in step with new data and the clock."""
