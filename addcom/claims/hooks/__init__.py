"""What claims offer the rest of the site. See `core.hooks`."""
