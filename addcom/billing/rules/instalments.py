"""The rate impact, and the instalments that follow from it. Money is in centavos.

A customer's share of a recovery is a list: its part of each of the recovery's awards.
"""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import ceil

from addcom.core.numbers import split_in_order

CENTAVO_KWH = 100 * 1000  # From PhP/kWh to centavos/MWh.


def rate_impact(share: int, mwh: Decimal) -> Fraction | None:
    """Work out the rate impact in PhP/kWh (BSM 10.4.2). A customer that consumed nothing has none."""
    return Fraction(share, CENTAVO_KWH) / Fraction(mwh) if mwh > 0 else None


def shown_impact(share: int, mwh: Decimal) -> Decimal | None:
    """Round it up to six decimals, so that one just above the threshold never looks equal to it."""
    exact = rate_impact(share, mwh)
    return None if exact is None else Decimal(ceil(exact * 10**6)).scaleb(-6)


@lru_cache(maxsize=20_000)
def _most_at_once(mwh: Decimal, threshold: Decimal) -> int:
    """Find the largest share whose rate impact is not above the threshold."""
    per_centavo = rate_impact(1, mwh)
    return Fraction(threshold) // per_centavo if per_centavo else 0


def count(share: int, mwh: Decimal, threshold: Decimal, staggered: int) -> int:
    """Count the instalments (BSM 10.4.3): one at or below the threshold, and otherwise `staggered`."""
    return 1 if share <= _most_at_once(mwh, threshold) else staggered


def equal(share: int, instalments: int) -> list[int]:
    """Split a share evenly (BSM 10.4.3 b). Odd centavos go first, and no instalment is of nothing."""
    each, odd = divmod(share, instalments)
    return [each + 1] * odd + [each] * (instalments - odd if each else 0)


def take(amount: int, parts: Sequence[int]) -> list[int]:
    """Split an amount in proportion to the parts, by largest remainder, with ties to the earlier part.

    Up to their sum, it never takes more from a part than is there.
    """
    if len(parts) == 1:
        return [amount]
    if amount == sum(parts):
        return list(parts)
    return split_in_order(amount, parts)


def less(parts: Sequence[int], taken: Sequence[int]) -> list[int]:
    return [part - gone for part, gone in zip(parts, taken, strict=True)]


def schedule(shares: Sequence[int], instalments: int) -> list[list[int]]:
    """Give each instalment's part of each award. They add up exactly, by instalment and by award."""
    amounts = equal(sum(shares), instalments)
    if len(shares) == 1:
        return [[amount] for amount in amounts]
    rows = []
    for amount in amounts:
        rows.append(take(amount, shares))
        shares = less(shares, rows[-1])
    return rows
