"""Dataclasses to and from the JSON that the database keeps. Decimals stay exact, as strings."""

from functools import cache
from typing import Any


@cache
def _adapter(shape: Any) -> Any:
    from pydantic import TypeAdapter  # Slow to import, and most commands never need it.

    return TypeAdapter(shape)


def load(shape: Any, stored: Any) -> Any:
    return _adapter(shape).validate_python(stored)


def dump(shape: Any, value: Any) -> Any:
    return _adapter(shape).dump_python(value, mode="json")
