"""Exact rounding, and how money is written."""

from decimal import Decimal
from fractions import Fraction


def round_half_up(value: Decimal | Fraction | int, places: int) -> Decimal:
    """Round an exact value once; a half goes away from zero."""
    scaled = abs(Fraction(value)) * 10**places
    digits = (2 * scaled.numerator + scaled.denominator) // (2 * scaled.denominator)
    return Decimal(f"{'-' if value < 0 and digits else ''}{digits}E-{places}")


def to_centavos(amount: Decimal) -> int:
    return int(round_half_up(amount, 2).scaleb(2))


def from_centavos(centavos: int) -> Decimal:
    return Decimal(centavos).scaleb(-2)


def peso(amount: Decimal) -> str:
    """₱1,234,567.89"""
    rounded = round_half_up(amount, 2)
    return f"{'−' if rounded < 0 else ''}₱{abs(rounded):,}"
