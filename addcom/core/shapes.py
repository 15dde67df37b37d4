"""Dataclasses as the JSON that the database keeps, and back. Decimals and fractions stay exact, as text."""

from functools import cache
from typing import Any, TypeVar

Shape = TypeVar("Shape")


@cache
def _adapter(shape: Any) -> Any:
    from pydantic import TypeAdapter  # Imported late: most commands never need it.

    return TypeAdapter(shape)


def to_json(shape: type[Shape], value: Shape) -> Any:
    return _adapter(shape).dump_python(value, mode="json")  # type: ignore[arg-type]


def from_json(shape: type[Shape], stored: Any) -> Shape:
    return _adapter(shape).validate_python(stored)  # type: ignore[arg-type]
