"""Where an adjustment's decrease falls, and what a claimant may keep (house). Money is in centavos."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from addcom.billing.rules.instalments import take


@dataclass
class Holdings:
    """What each customer bears of one award whose billing has begun, after any earlier decrease."""

    shares: dict[str, int] = field(default_factory=dict)
    ahead: dict[str, dict[str, int]] = field(default_factory=dict)  # Not yet billed: by customer and period.


@dataclass
class Relief:
    """What one decrease takes off one award, customer by customer."""

    lowered: dict[str, dict[str, int]] = field(default_factory=lambda: defaultdict(dict))  # Period first.
    credits: dict[str, int] = field(default_factory=dict)

    @property
    def total_lowered(self) -> int:
        return sum(sum(by_customer.values()) for by_customer in self.lowered.values())

    @property
    def total_credited(self) -> int:
        return sum(self.credits.values())


def relieve(decrease: int, awards: Sequence[Holdings]) -> list[Relief]:
    """Split a decrease among the customers in their shares, and take it off the holdings.

    Each customer's part first lowers its own instalments still ahead, and the rest is credited to it.
    So one that paid at once ends up bearing the same fraction as one that pays in instalments.
    The awards are drawn on in the order given.
    """
    customers = sorted({customer for award in awards for customer in award.shares})
    shares = [sum(award.shares.get(customer, 0) for award in awards) for customer in customers]
    reliefs = [Relief() for _ in awards]
    pairs = list(zip(awards, reliefs, strict=True))
    for customer, left in zip(customers, take(decrease, shares), strict=True):
        for award, relief in pairs:
            left -= _lower(customer, left, award, relief)
        for award, relief in pairs:
            credit = min(left, award.shares.get(customer, 0))
            if credit:
                relief.credits[customer] = credit
                award.shares[customer] -= credit
                left -= credit
    return reliefs


def _lower(customer: str, most: int, award: Holdings, relief: Relief) -> int:
    ahead = award.ahead.get(customer, {})
    lowered = min(most, sum(ahead.values()))
    if lowered:
        periods = sorted(ahead, reverse=True)  # Odd centavos come off the latest.
        for period, cut in zip(periods, take(lowered, [ahead[period] for period in periods]), strict=True):
            if cut:
                relief.lowered[period][customer] = cut
                ahead[period] -= cut
        award.shares[customer] -= lowered
    return lowered


@dataclass
class Position:
    """Where one award stands between the members and the claimant."""

    amount: int  # After every decrease.
    collected: int = 0
    paid_out: int = 0

    @property
    def earned(self) -> int:
        """What the claimant may keep. Anything collected above the amount pays for the customers' credits."""
        return min(self.collected, self.amount)

    @property
    def owed_back(self) -> int:
        return self.paid_out - self.earned

    @property
    def is_settled(self) -> bool:
        """BSM 10.4.5: all of it is collected."""
        return self.collected >= self.amount

    def collect(self, centavos: int) -> int:
        """Note a collection, or a negative one for its reversal. Returns what the claimant gets."""
        self.collected += centavos
        short = self.earned - self.paid_out
        passed_on = max(short, 0) if centavos > 0 else max(short, centavos)
        self.paid_out += passed_on
        return passed_on
