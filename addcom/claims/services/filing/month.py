"""A participant's billing period as a whole: its plants, its claims, and what each still needs."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from django.db.models import Max, Prefetch, prefetch_related_objects
from django.urls import reverse
from django.utils.http import urlencode

from addcom.accounts.models import User
from addcom.claims.models import Calculation, Claim, CostStatement, Span, State
from addcom.claims.rules.evidence import serves_as
from addcom.claims.services.calculation import calculate
from addcom.claims.services.costs import rates, statements
from addcom.claims.services.entitlements import finding
from addcom.claims.services.filing import completeness
from addcom.core import clock
from addcom.market import current
from addcom.market.rules.intervals import period_of

NEEDED = {"fuel_report": "Fuel report", "invoices": "Invoices", "vom_costs": "Variable O&M"}


@dataclass(frozen=True)
class Plant:
    period: str
    units: list[str]
    statement: CostStatement | None = None
    rate: Fraction | None = None

    @property
    def name(self) -> str:
        return ", ".join(self.units)

    @property
    def new_statement_url(self) -> str:
        query = urlencode({"period": self.period, "unit": self.units}, doseq=True)
        return f"{reverse('new_cost_statement')}?{query}"

    @property
    def documents(self) -> list[tuple[str, bool]]:
        """Each kind that a claim needs, and whether the statement has it."""
        there = (
            [own.kind for own in self.statement.documents.all() if not own.removed_at]
            if self.statement
            else []
        )
        return [(name, any(serves_as(kind, needed) for kind in there)) for needed, name in NEEDED.items()]


@dataclass(frozen=True)
class Standing:
    claim: Claim
    lacking: list[str]

    @property
    def ready(self) -> bool:
        return self.claim.state == State.FILED and not (self.lacking or self.claim.awaits_data)


def periods_of(user: User) -> list[str]:
    """The periods in which it has something to claim or has claimed, and the present one."""
    days = (
        finding.claimable(user)
        .filter(finding.in_time(), dismissed=False)
        .order_by()
        .values_list("day", flat=True)
    )
    found = {period_of(day) for day in days.distinct()} | {period_of(clock.today())}
    for model in (Claim, CostStatement):
        found.update(model.objects.visible_to(user).order_by().values_list("period", flat=True).distinct())
    return sorted(found)


def period_that_matters(user: User) -> str:
    """That of a returned claim, else of the nearest deadline that is the user's to meet, else the latest."""
    claims = Claim.objects.visible_to(user)
    filed = claims.filter(state=State.FILED).order_by("due")
    if returned := filed.exclude(returned_at=None).first():
        return returned.period
    waiting = list(filed.values_list("due", "period")[:1])
    unclaimed = finding.claimable(user).filter(finding.in_time(), dismissed=False).order_by("file_by")
    waiting += [(file_by, period_of(day)) for file_by, day in unclaimed.values_list("file_by", "day")[:1]]
    if waiting:
        return min(waiting)[1]
    return claims.aggregate(latest=Max("period"))["latest"] or period_of(clock.today())


def _plant_of(unit: str) -> str:
    """The market names a unit by its plant and a number: 07BIDPP_G01."""
    return re.sub(r"[_ -][A-Z]{0,2}[0-9]+$", "", unit)


def plants(participant_id: int, period: str, unclaimed: set[str]) -> list[Plant]:
    """Its statements, then its other units with something to claim, grouped into likely plants."""
    saved = list(
        CostStatement.objects.filter(participant_id=participant_id, period=period).prefetch_related(
            "documents"
        )
    )
    found = [Plant(period, own.units, own, rates.rate_as_last_known(own)) for own in saved]
    free = {
        unit: kinds
        for unit, kinds in statements.own_units(participant_id, period).items()
        if not any(unit in own.units for own in saved)
    }
    spans = Span.objects.filter(
        claim__participant_id=participant_id, claim__period=period, claim__state=State.FILED
    )
    wanted = unclaimed | set(spans.order_by().values_list("unit", flat=True).distinct())
    earlier = {
        unit: own.pk
        for own in reversed(statements.earlier_statements(participant_id, period))
        for unit in own.units
    }
    groups: dict[object, list[str]] = defaultdict(list)
    for unit, technologies in free.items():
        groups[earlier.get(unit) or (_plant_of(unit), *sorted(technologies))].append(unit)
    return found + [Plant(period, units) for units in groups.values() if wanted.intersection(units)]


def standings(user: User, period: str) -> list[Standing]:
    """Returned claims come first, then the others that wait for the claimant."""
    assert user.organisation_id is not None
    claims = Claim.objects.visible_to(user).filter(period=period).exclude(state=State.WITHDRAWN)
    claims = claims.order_by("pk")
    filed = claims.filter(state=State.FILED)
    book = current.rulebook()
    waiting = [Standing(claim, completeness.lacking(claim, book)) for claim in filed]
    waiting.sort(key=lambda own: not own.claim.returned)
    others = claims.exclude(state=State.FILED)
    return waiting + [Standing(claim, []) for claim in others]


def add_calculations(shown: Iterable[Standing]) -> None:
    """A claim's calculation says why it has no amount. Only the page that is shown needs them."""
    calculations = Prefetch("calculation", Calculation.objects.defer("stored_days"))
    prefetch_related_objects([own.claim for own in shown if own.claim.amount is None], calculations)


def is_calculating(found: list[Standing]) -> bool:
    stale = {own.claim.pk for own in found if own.claim.stale}
    return bool(stale and stale - calculate.failing())


def total_of(found: list[Standing]) -> tuple[Decimal, int]:
    """What the claims that still stand come to, and how many of them have no amount yet."""
    live = [own.claim for own in found if own.claim.tone != "bad"]
    known = [claim.amount for claim in live if claim.amount is not None and not claim.stale]
    return sum(known, Decimal(0)), len(live) - len(known)
