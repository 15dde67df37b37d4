"""The error of an interval, the year's two figures, and the standard that they must meet."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import floor

from addcom.core.numbers import round_half_up

APPLIES = (
    "This applies Issue 1.0 of the WESM manual on forecast accuracy standards for must-dispatch generating "
    "units (FASMD). That issue is marked obsolete from 26 June 2021, and its successor is not applied."
)
# The database evaluates these three for each interval.
PQ = "(il_mw + po_mw) / 2 * hours"  # FASMD 4.2.4
FPE = "abs(pq_mwh - mq_mwh) / (capacity_mw * hours) * 100"  # FASMD 4.2.3
OVERSHOOT = "(pq_mwh - mq_mwh) / (capacity_mw * hours) * 100"  # The FPE with its sign. Its mean is the bias.

P95 = Fraction(95, 100)
COMPARED_PLACES = 9
THIN_BELOW = 90  # Per cent of the intervals due (house).


def settled(value: Fraction | float) -> Decimal:
    """Twelve decimals: past any that is compared, and short of floating point's noise."""
    return round_half_up(Fraction(value), 12)


def printed(figure: Decimal | None) -> Decimal | None:
    """As commands, the API and spreadsheets give a figure."""
    return None if figure is None else round_half_up(figure, 6)


def percent(figure: Decimal | float) -> str:
    """As a sentence gives a figure."""
    return f"{round_half_up(Fraction(figure), 2):,}%"


def rank(count: int, share: Fraction = P95) -> Fraction:
    """FASMD Appendix A: p(N + 1), held between the first and the last value."""
    return min(max(share * (count + 1), Fraction(1)), Fraction(count))


def kept(count: int) -> int:
    """How many of the largest errors are enough for the Perc95 of up to `count` of them."""
    return count - floor(rank(count)) + 1


def percentile(largest: Sequence[float], count: int, share: Fraction = P95) -> Decimal:
    """FASMD 4.2.2: the NIST percentile of `count` values, from the largest of them in falling order."""
    whole, part = divmod(rank(count, share), 1)
    below = Fraction(largest[count - whole])
    return settled(below + part * (Fraction(largest[count - whole - 1]) - below) if part else below)


def mean(total: float | Fraction, count: int) -> Decimal:
    """FASMD 4.2.1."""
    return settled(Fraction(total) / count)


def ceiling(limit: Decimal) -> Fraction:
    """The least figure that fails: the one that rounds to the limit at nine decimals."""
    return Fraction(limit) - Fraction(1, 2 * 10**COMPARED_PLACES)


def meets(figure: Decimal, limit: Decimal) -> bool:
    """FASMD 4.1.1: strictly below. Equal fails."""
    return Fraction(figure) < ceiling(limit)


@dataclass(frozen=True)
class Standard:
    mape: Decimal
    perc95: Decimal

    def result(self, mape: Decimal | None, perc95: Decimal | None) -> str:
        if mape is None or perc95 is None:
            return "no_data"
        return "pass" if meets(mape, self.mape) and meets(perc95, self.perc95) else "fail"
