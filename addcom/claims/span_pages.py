"""Migration 0008 imports this module, and a released migration is never edited."""


def leave_room(connection: object) -> None:
    """Do nothing: 0009 undoes what this once did."""
