"""A period as staff see it before they issue it."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypedDict

from django.core.cache import cache
from django.db.models import Sum

from addcom.billing.rules import instalments
from addcom.billing.services.periods import planning
from addcom.core.numbers import from_centavos
from addcom.market.models import Import

KEY, KEPT_SECONDS = "billing-preview:{}", 600
SLOW_ROWS = 1_000_000
LINE_COLUMNS = (
    *("claimant", "category", "claim_period", "customer", "billed_to", "member_then"),
    *("instalment", "instalments", "rate_impact", "amount"),
)


class MemberRow(TypedDict):
    member: str
    lines: int
    amount: Decimal


@dataclass(frozen=True)
class Preview:
    fingerprint: str
    recoveries: list[planning.RecoveryRow]
    members: list[MemberRow]

    @property
    def amount(self) -> Decimal:
        return sum((member["amount"] for member in self.members), Decimal(0))


def is_slow(period: str) -> bool:
    """Whether the preview has still to be worked out, from enough readings to take some seconds."""
    rows = Import.objects.current().filter(table="consumption").aggregate(rows=Sum("rows", default=0))["rows"]
    return rows > SLOW_ROWS and cache.get(KEY.format(planning.fingerprint(period))) is None


def of(period: str) -> Preview:
    """Kept for a while, so that sorting and paging it do not read the consumption again."""
    fingerprint = planning.fingerprint(period)
    key = KEY.format(fingerprint)
    if (rows := cache.get(key)) is None:
        plan = planning.plan(period)
        rows = plan.recoveries(), plan.by_member()
        cache.set(key, rows, KEPT_SECONDS)
    members = [
        MemberRow(member=member, lines=count, amount=from_centavos(centavos))
        for member, (count, centavos) in rows[1].items()
    ]
    return Preview(fingerprint, rows[0], members)


def lines(period: str) -> Iterator[tuple[Any, ...]]:
    for billed in planning.plan(period).billed:
        for one in billed.charges:
            impact = instalments.shown_impact(sum(one.shares), Decimal(one.consumption_mwh or 0))
            who = one.customer, one.billed_to, one.member_then
            yield *billed.key, *who, one.instalment, one.instalments, impact, from_centavos(sum(one.parts))
