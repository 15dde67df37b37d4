"""The background jobs of claims."""
