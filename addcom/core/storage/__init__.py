"""The two places where files can be kept."""
