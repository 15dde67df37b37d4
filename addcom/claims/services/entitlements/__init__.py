"""What can be claimed, and who owns it."""
