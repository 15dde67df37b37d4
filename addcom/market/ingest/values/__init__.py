"""Reading one cell: a code, a number, a date or a time."""
