"""Dataclasses to and from the JSON that the database keeps. Decimals stay exact, as strings."""

from typing import Any, TypeVar

Shape = TypeVar("Shape")
_adapters: dict[type, Any] = {}


def _adapter(shape: type[Shape]) -> Any:
    from pydantic import TypeAdapter  # Slow to import, and most commands never need it.

    if shape not in _adapters:
        _adapters[shape] = TypeAdapter(shape)
    return _adapters[shape]


def load(shape: type[Shape], stored: object) -> Shape:
    return _adapter(shape).validate_python(stored)


def dump(shape: type[Shape], value: Shape) -> Any:
    return _adapter(shape).dump_python(value, mode="json")
