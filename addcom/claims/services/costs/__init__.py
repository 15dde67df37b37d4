"""Cost statements, their documents, and the proof of their lines."""
