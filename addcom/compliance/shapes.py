"""Dataclasses to and from the JSON that the database keeps. Decimals stay exact, as strings."""

from functools import cache
from typing import Any, TypeVar

Shape = TypeVar("Shape")


@cache
def _adapter(shape: Any) -> Any:
    from pydantic import TypeAdapter  # Slow to import, and most commands never need it.

    return TypeAdapter(shape)


def load(shape: type[Shape], stored: object) -> Shape:
    return _adapter(shape).validate_python(stored)


def dump(shape: type[Shape], value: Shape) -> Any:
    return _adapter(shape).dump_python(value, mode="json")
