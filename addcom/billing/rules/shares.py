"""Who bears an award: the customers, by their consumption (BSM 10.4.1; house), through their members."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction

from addcom.billing.rules.instalments import take
from addcom.core.numbers import round_half_up
from addcom.market.rules import runs

Area = tuple[tuple[str, int, int], ...]  # Runs of slots, each after its region, in order.
Weights = Mapping[str, int]  # What each customer consumed, if anything, in billionths of a MWh.


def area(regions: Mapping[str, Iterable[Iterable[int]]]) -> Area:
    """Write an award's runs by region in a form that is equal for equal intervals."""
    return union([tuple((region, first, last) for region, own in regions.items() for first, last in own)])


def union(areas: Iterable[Area]) -> Area:
    by_region = defaultdict(list)
    for one in areas:
        for region, first, last in one:
            by_region[region].append((first, last))
    return tuple((region, *run) for region in sorted(by_region) for run in runs.merge(by_region[region]))


def share_out(centavos: int, weights: Weights) -> dict[str, int]:
    """Split an amount by largest remainder, with ties to the lower code."""
    customers = sorted(weights)
    return dict(zip(customers, take(centavos, [weights[customer] for customer in customers]), strict=True))


def as_mwh(billionths: int) -> Decimal:
    return Decimal(billionths).scaleb(-9)


def rate(centavos: int, weights: Weights) -> str:
    """Work out the pesos per MWh that every customer bears, to nine decimals."""
    return f"{round_half_up(Fraction(centavos * 10**7, sum(weights.values())), 9):f}"


class Memberships:
    """Whose customer a customer is on a day (BSM 10.4.6)."""

    def __init__(self, rows: Iterable[tuple[str, date, str]]) -> None:
        """Take rows of a customer, a date, and its Direct WESM Member from then until its next row."""
        self._latest_first: dict[str, list[tuple[date, str]]] = defaultdict(list)
        for customer, since, member in sorted(rows, reverse=True):
            self._latest_first[customer].append((since, member))

    def member(self, customer: str, day: date) -> str:
        """Name the member on a day. A customer with no row in force is its own."""
        for since, member in self._latest_first.get(customer, ()):
            if since <= day:
                return member
        return customer

    def ever_with(self, member: str) -> set[str]:
        """Find the customers that name this member in some row."""
        return {name for name, rows in self._latest_first.items() if any(row[1] == member for row in rows)}
