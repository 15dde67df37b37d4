"""Replaced by the benchmark."""

from typing import Any

History = Any


def histories(claim: Any, units: list[str], viewer: Any) -> dict[str, Any]:
    return dict.fromkeys(units)
