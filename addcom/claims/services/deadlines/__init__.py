"""Reminders, and changes of the rules and the calendar."""
