"""BRIDGE: this goes with its last caller."""

from addcom.claims.services.filing import new_data


def refresh() -> None:
    new_data.refresh()
