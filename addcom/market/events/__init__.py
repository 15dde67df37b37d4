"""Events as staff meet them: announced by advisories, reviewed, and listed beside the firm ones."""
