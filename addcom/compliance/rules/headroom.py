"""What the rest of a year can bear. The manual gives only the year's verdict, so all of this is house."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import ceil

from addcom.compliance.rules.accuracy import Standard, ceiling, kept, mean, meets, percentile, rank

TREND_DAYS = 30
PLACES = 6


@dataclass(frozen=True)
class Tally:
    """Some scored intervals: how many, the sum of their errors, and how many reach the Perc95 limit."""

    count: int
    total: float
    large: int


@dataclass(frozen=True)
class Headroom:
    remaining: int
    mean_error: Decimal | None  # None if even perfect forecasts cannot bring the MAPE under its limit.
    large_errors: int
    outlook: str  # "on_course", "at_risk" or "lost"
    recent_mape: Decimal | None


def bearable_mean(so_far: Tally, remaining: int, limit: Decimal) -> Decimal | None:
    """The highest mean error of the remaining intervals, to six decimals, with which the MAPE passes."""
    bound = (ceiling(limit) * (so_far.count + remaining) - Fraction(so_far.total)) / remaining
    return Decimal(ceil(bound * 10**PLACES) - 1).scaleb(-PLACES) if bound > 0 else None


def allowance(count: int) -> int:
    """How many of `count` errors can reach the limit, however large they are, with the Perc95 passing."""
    return count - ceil(rank(count))


def headroom(
    so_far: Tally, largest: Sequence[float], recent: Tally, remaining: int, standard: Standard
) -> Headroom:
    """`largest` holds the largest errors so far, falling, and `recent` the unit's last days of data.

    A unit is lost if it fails even with no further error. It is at risk if it fails as things stand,
    or would if the remaining intervals went like the recent ones.
    """
    count = so_far.count + remaining
    mean_error = bearable_mean(so_far, remaining, standard.mape)
    spare = allowance(count) - so_far.large
    at_best = percentile([*largest, *[0.0] * min(remaining, kept(count))], count)
    recent_mape = mean(recent.total, recent.count) if recent.count else None
    as_it_stands = standard.result(mean(so_far.total, so_far.count), percentile(largest, so_far.count))
    if mean_error is None or not meets(at_best, standard.perc95):
        outlook = "lost"
    elif as_it_stands == "fail" or (
        recent_mape is not None
        and (recent_mape > mean_error or recent.large * remaining > max(spare, 0) * recent.count)
    ):
        outlook = "at_risk"
    else:
        outlook = "on_course"
    return Headroom(remaining, mean_error, min(max(spare, 0), remaining), outlook, recent_mape)
