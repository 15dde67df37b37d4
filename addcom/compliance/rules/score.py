"""A unit's standing in a year, and what the rest of the year can bear. That headroom is a house reading."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import ceil

from addcom.compliance.rules.accuracy import (
    THIN_BELOW,
    Standard,
    ceiling,
    kept,
    mean,
    meets,
    percentile,
    rank,
)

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


RESULTS = {"pass": "Pass", "fail": "Fail", "no_data": "No data"}
OUTLOOKS = {"on_course": "On course", "at_risk": "At risk", "lost": "Can no longer pass"}
LIABLE = "Liable to sanction"
TOO_THIN = "No sanction can rest on so little data"


@dataclass(frozen=True)
class Score:
    unit: str
    participant: str
    technology: str
    standard: Standard
    scored: int
    excluded: int
    missing: int
    mape: Decimal | None
    perc95: Decimal | None
    last: int | None  # The slot of its last complete interval.
    lengths: list[tuple[int, int, int]]  # See `years.Stretch`.
    headroom: Headroom | None
    bias: Decimal | None = None  # The mean error with its sign: above 0, more was projected than metered.
    impossible: int = 0  # Scored or excluded intervals with a value that cannot be true.

    @property
    def result(self) -> str:
        return self.standard.result(self.mape, self.perc95)

    @property
    def coverage(self) -> Decimal | None:
        """The share of the intervals due that have data, in per cent. Rounded down, so 100 means all."""
        due = self.scored + self.excluded + self.missing
        return Decimal(int(Fraction(1000 * (due - self.missing), due))).scaleb(-1) if due else None

    @property
    def thin(self) -> bool:
        """Too much is missing, or fewer intervals were scored than excluded, to rely on the result."""
        return self.scored > 0 and ((self.coverage or 0) < THIN_BELOW or self.scored < self.excluded)

    @property
    def verdict(self) -> str:
        return f"{RESULTS[self.result]} on thin data" if self.thin else RESULTS[self.result]

    @property
    def tone(self) -> str:
        return {"pass": "warn" if self.thin else "good", "fail": "bad"}.get(self.result, "")

    @property
    def outlook(self) -> str:
        return OUTLOOKS[self.headroom.outlook] if self.headroom else ""

    def sanction(self, *, year_over: bool, in_transition: bool, spare_thin: bool = True) -> str:
        """FASMD 4.1.3 and 4.5.2. Thin data is no ground for it (house), but early reports did not say so."""
        if self.result != "fail":
            return ""
        if in_transition:
            return "Not liable: transition period"
        if self.thin and spare_thin:
            return TOO_THIN
        return LIABLE if year_over else "Liable to sanction if this stands"
