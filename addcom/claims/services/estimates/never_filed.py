"""What went unclaimed, and its worth. Choosing not to claim is no breach, so this is a report."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from django.db.models import Sum

from addcom.accounts.models import User
from addcom.claims.models import Entitlement
from addcom.claims.models.entitlement import EntitlementQuerySet
from addcom.claims.services.entitlements import finding
from addcom.claims.services.estimates import worth
from addcom.claims.services.estimates.worth import Rates, Total
from addcom.core import receipts
from addcom.core.db import writing
from addcom.core.manila import day_of
from addcom.core.words import counted
from addcom.market.rules.intervals import period_of


@dataclass(frozen=True)
class Unclaimed:
    """A participant's entitled intervals of one period and condition, whose filing deadline has passed."""

    participant: str
    period: str
    condition: str
    total: Total
    rows: list[Entitlement]

    @property
    def dismissed(self) -> int:
        return sum(row.unclaimed_count for row in self.rows if row.dismissed)


def expired(user: User) -> EntitlementQuerySet:
    """Select the unclaimed entitlements whose deadline has passed."""
    return finding.claimable(user).filter(doubt="").exclude(finding.in_time())


def periods(user: User) -> list[str]:
    days = expired(user).order_by().values_list("day", flat=True).distinct()
    return sorted({period_of(day) for day in days}, reverse=True)


def report(user: User, period: str, rates: Rates) -> list[Unclaimed]:
    """List a period's lines, the most valuable first."""
    groups: dict[tuple[str, str], list[Entitlement]] = defaultdict(list)
    for row in expired(user).in_period(period).without_runs().select_related("participant"):
        groups[row.participant.code, row.condition].append(row)
    lines = [
        Unclaimed(code, period, condition, worth.total_of(own, rates), own)
        for (code, condition), own in sorted(groups.items())
    ]
    return sorted(lines, key=lambda line: (line.total.amount or 0, line.total.mwh or 0), reverse=True)


def note_unfiled() -> Iterator[str]:
    """Say, once, which participants have let a filing deadline pass with no claim."""
    passed = Entitlement.objects.filter(
        is_open=False, expiry_noted=False, file_by__lt=day_of(receipts.horizon())
    )
    if not passed.exists():
        return
    with writing():
        groups = passed.filter(unclaimed_count__gt=0).values_list("participant__code", "condition")
        counts = sorted(groups.annotate(Sum("unclaimed_count")))
        passed.update(expiry_noted=True)
    for participant, condition, count in counts:
        yield f"{participant} filed no claim in time for {counted(count, 'interval')} under {condition}."
