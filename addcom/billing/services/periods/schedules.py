"""The instalments of a recovery that has begun. Its first lines fix them, and a decrease lowers them."""

from collections import defaultdict
from collections.abc import Container, Iterator
from functools import cache, cached_property

from addcom.billing.models import Recovery, Reduction
from addcom.billing.rules import instalments
from addcom.market.rules.intervals import shift_period

Instalment = tuple[int, str, list[int]]  # Its number, its period, and its part of each award.
_period_after = cache(shift_period)


def later_instalments(first: Recovery, shares: list[int], count: int) -> Iterator[Instalment]:
    """A share's instalments after the first, as they were before any decrease."""
    for number, parts in enumerate(instalments.schedule(shares, count)[1:], start=2):
        yield number, _period_after(first.first_period, number - 1), parts


class Schedule:
    """What a recovery has still to bill after a period, to every customer or `only` to some."""

    def __init__(self, recovery: Recovery, after: str, only: Container[str] | None = None) -> None:
        self.recovery, self.after = recovery, after
        self._lowered: dict[tuple[str, str], list[int]] = defaultdict(lambda: [0] * len(self.awards))
        reductions = Reduction.objects.filter(award__portion__recovery=recovery, lowered__gt=0)
        for award, by_period in reductions.values_list("award_id", "lowered_instalments"):
            at = self.awards.index(award)
            for period, by_customer in by_period.items():
                if period > after:
                    for customer, centavos in by_customer.items():
                        if only is None or customer in only:
                            self._lowered[customer, period][at] += centavos

    @cached_property
    def awards(self) -> list[int]:
        return list(self.recovery.portions.values_list("award_id", flat=True))

    def ahead(self, customer: str, shares: list[int], count: int) -> Iterator[Instalment]:
        """An instalment that has been lowered to nothing is left out."""
        for number, period, parts in later_instalments(self.recovery, shares, count):
            if period > self.after:
                if (customer, period) in self._lowered:
                    parts = instalments.less(parts, self._lowered[customer, period])
                if any(parts):
                    yield number, period, parts
