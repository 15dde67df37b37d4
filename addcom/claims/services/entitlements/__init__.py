"""What can be claimed: finding it, events, estimates and discrepancies."""
