"""Exact rounding, and how money is written."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from math import lcm
from typing import Any, TypeVar

Key = TypeVar("Key", bound=Any)


def round_half_up(value: Decimal | Fraction | int, places: int) -> Decimal:
    """Round an exact value once; a half goes away from zero."""
    over, under = value.as_integer_ratio()
    digits = (2 * abs(over) * 10**places + under) // (2 * under)
    return Decimal(f"{'-' if over < 0 and digits else ''}{digits}E-{places}")


def to_centavos(amount: Decimal) -> int:
    return int(round_half_up(amount, 2).scaleb(2))


def from_centavos(centavos: int) -> Decimal:
    return Decimal(centavos).scaleb(-2)


def whole_weights(weights: Iterable[int | Decimal]) -> list[int]:
    """Whole numbers in the same proportions."""
    ratios = [weight.as_integer_ratio() for weight in weights]
    scale = lcm(*{denominator for _, denominator in ratios})
    return [numerator * (scale // denominator) for numerator, denominator in ratios]


def split_in_order(centavos: int, weights: Sequence[int]) -> list[int]:
    """Share out centavos by largest remainder, ties to the earlier weight, so the parts add up exactly.

    No weight may be negative, and at least one must be positive.
    """
    total = sum(weights)
    parts = [centavos * weight // total for weight in weights]
    if odd := centavos - sum(parts):
        remainders = [centavos * weight % total for weight in weights]
        largest_first = sorted(range(len(parts)), key=remainders.__getitem__, reverse=True)  # A stable sort.
        for position in largest_first[:odd]:
            parts[position] += 1
    return parts


def split(centavos: int, weights: Mapping[Key, int | Decimal]) -> dict[Key, int]:
    """`split_in_order`, with ties to the lower key."""
    keys = sorted(weights)
    parts = split_in_order(centavos, whole_weights(weights[key] for key in keys))
    return dict.fromkeys(weights, 0) | dict(zip(keys, parts, strict=True))


def peso(amount: Decimal | Fraction) -> str:
    """₱1,234,567.89"""
    rounded = round_half_up(amount, 2)
    return f"{'−' if rounded < 0 else ''}₱{abs(rounded):,}"
