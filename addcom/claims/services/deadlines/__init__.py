"""Expiry, reminders, reinstatement, and changes of the rules."""
