"""What went unclaimed, and its worth. Choosing not to claim is no breach, so this is a report."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from django.db.models import Sum

from addcom.accounts.models import Organisation, User
from addcom.claims.models import Entitlement
from addcom.claims.models.entitlement import EntitlementQuerySet
from addcom.claims.services.entitlements import finding
from addcom.claims.services.estimates import worth
from addcom.claims.services.estimates.rates import Rates
from addcom.claims.services.estimates.worth import Figures, Total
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
    dismissed: int  # The intervals of them that the participant dismissed.


def expired(user: User) -> EntitlementQuerySet:
    """Read afresh each time: if a holiday moves a deadline, its intervals leave the report."""
    return finding.claimable(user).filter(doubt="").exclude(finding.in_time())


def periods(user: User) -> list[str]:
    days = expired(user).order_by().values_list("day", flat=True).distinct()
    return sorted({period_of(day) for day in days}, reverse=True)


def report(user: User, period: str) -> list[Unclaimed]:
    """The most valuable line first."""
    rates = Rates()
    groups: dict[tuple[int, str], list[Figures]] = defaultdict(list)
    for row in worth.figures_of(expired(user).in_period(period), rates):
        groups[row.participant_id, row.condition].append(row)
    codes = dict(Organisation.objects.filter(pk__in={key[0] for key in groups}).values_list("pk", "code"))
    lines = []
    for (participant_id, condition), own in sorted(groups.items()):
        dismissed = sum(row.unclaimed_count for row in own if row.dismissed)
        total = worth.total_of(own, rates)
        lines.append(Unclaimed(codes[participant_id], period, condition, total, dismissed))
    return sorted(lines, key=lambda line: (line.total.amount or 0, line.total.mwh or 0), reverse=True)


def note_unfiled() -> Iterator[str]:
    """A sentence, once, for each participant and condition whose filing deadline has passed with no claim."""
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
