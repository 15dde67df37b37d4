"""Where an adjustment's decrease falls, and what a claimant may keep (house). Money is in centavos."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from addcom.billing.rules.instalments import take


@dataclass
class Holdings:
    """What each customer bears of one award whose billing has begun, after any earlier decrease."""

    shares: dict[str, int] = field(default_factory=dict)
    ahead: dict[str, dict[int, int]] = field(default_factory=dict)  # Not yet billed, by instalment.


@dataclass
class Relief:
    """What one decrease takes off one award, customer by customer."""

    lowered: dict[int, dict[str, int]] = field(default_factory=lambda: defaultdict(dict))  # By instalment.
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
    lowered = min(most, sum(ahead.values()), award.shares.get(customer, 0))
    if lowered:
        numbers = sorted(ahead, reverse=True)  # Odd centavos come off the latest.
        for number, cut in zip(numbers, take(lowered, [ahead[number] for number in numbers]), strict=True):
            if cut:
                relief.lowered[number][customer] = cut
                ahead[number] -= cut
        award.shares[customer] -= lowered
    return lowered


@dataclass
class Position:
    """Where one award stands between the members and the claimant."""

    claim_id: int
    claimant_id: int
    amount: int  # After every decrease.
    cash: int = 0
    tax: int = 0
    paid_out: int = 0

    @property
    def earned(self) -> int:
        """Return the cash that is the claimant's. What comes in above the amount pays for the credits."""
        return min(self.cash, self.amount - self.tax)

    @property
    def balance(self) -> int:
        return self.earned - self.paid_out

    @property
    def is_settled(self) -> bool:
        """Tell whether all of it is collected (BSM 10.4.5)."""
        return self.cash + self.tax >= self.amount
