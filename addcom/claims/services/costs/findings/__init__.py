"""Moved to `services.findings`."""

from types import SimpleNamespace
from typing import Any


def review(claim: Any, viewer: Any) -> Any:
    return SimpleNamespace(findings=[], complete=True, at_approval=False)


def findings_for(claim: Any, viewer: Any) -> list[Any]:
    return []


def record(*_: Any, **__: Any) -> None:
    return None
