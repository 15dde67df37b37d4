"""What unclaimed intervals are worth. No claim is ever paid on these figures."""
