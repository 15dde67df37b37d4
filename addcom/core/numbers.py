"""Exact rounding, and how money is written."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from math import lcm
from typing import Any, TypeVar

Key = TypeVar("Key", bound=Any)


def round_half_up(value: Decimal | Fraction | int, places: int) -> Decimal:
    """Round an exact value once; a half goes away from zero."""
    scaled = abs(Fraction(value)) * 10**places
    digits = (2 * scaled.numerator + scaled.denominator) // (2 * scaled.denominator)
    return Decimal(f"{'-' if value < 0 and digits else ''}{digits}E-{places}")


def to_centavos(amount: Decimal) -> int:
    return int(round_half_up(amount, 2).scaleb(2))


def from_centavos(centavos: int) -> Decimal:
    return Decimal(centavos).scaleb(-2)


def split(centavos: int, weights: Mapping[Key, int | Decimal]) -> dict[Key, int]:
    """Share out centavos by largest remainder, ties to the lower key, so the parts add up exactly.

    No weight may be negative, and at least one must be positive.
    """
    ratios = {key: weight.as_integer_ratio() for key, weight in weights.items()}
    scale = lcm(*{denominator for _, denominator in ratios.values()})
    whole = {key: numerator * (scale // denominator) for key, (numerator, denominator) in ratios.items()}
    total = sum(whole.values())
    exact = {key: divmod(centavos * weight, total) for key, weight in whole.items()}
    parts = {key: part for key, (part, _) in exact.items()}
    for key in sorted(exact, key=lambda key: (-exact[key][1], key))[: centavos - sum(parts.values())]:
        parts[key] += 1
    return parts


def peso(amount: Decimal | Fraction) -> str:
    """₱1,234,567.89"""
    rounded = round_half_up(amount, 2)
    return f"{'−' if rounded < 0 else ''}₱{abs(rounded):,}"
