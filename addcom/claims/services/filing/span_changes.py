"""BRIDGE: this goes with its callers in workflow/."""

SpanChange = tuple
COLUMNS = ("claim_id", "unit", "day", "first", "last", "status", "held", "reason", "counted_from", "file_by")


def between(old: object, new: object) -> object:
    return old, new
