"""A participant's billing period as a whole: its plants, its claims, and what each still needs."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from django.db.models import Max
from django.urls import reverse
from django.utils.http import urlencode

from addcom.accounts.models import User
from addcom.claims.models import Claim, CostStatement, Span, State
from addcom.claims.rules.evidence import serves_as
from addcom.claims.services.calculation import calculate
from addcom.claims.services.costs import statements
from addcom.claims.services.costs.support import Support, has_lapsed
from addcom.claims.services.entitlements import finding
from addcom.claims.services.estimates.worth import Rates
from addcom.core import clock
from addcom.core.words import listed
from addcom.market import current
from addcom.market.rules.intervals import period_of

NEEDED = {"fuel_report": "Fuel report", "invoices": "Invoices", "vom_costs": "Variable O&M"}


@dataclass(frozen=True)
class Plant:
    period: str
    units: list[str]
    statement: CostStatement | None = None
    rate: Fraction | None = None
    given_name: str = ""  # From its statement, or else its last one.

    @property
    def name(self) -> str:
        return self.given_name or name_of(self.units, {})

    @property
    def units_in_brief(self) -> str:
        return "" if self.name == self.units[0] else listed(self.units, at_most=3)

    @property
    def new_statement_url(self) -> str:
        query = urlencode({"period": self.period, "unit": self.units}, doseq=True)
        return f"{reverse('new_cost_statement')}?{query}"

    @property
    def documents(self) -> list[tuple[str, bool]]:
        """List each kind that a claim needs, and whether the statement has one that counts."""
        assert self.statement is not None
        latest = self.statement.latest
        attached = self.statement.documents.filter(removed_at=None)
        there = [own.kind for own in attached if not has_lapsed(own, latest)]
        return [(name, any(serves_as(kind, needed) for kind in there)) for needed, name in NEEDED.items()]


@dataclass(frozen=True)
class Standing:
    claim: Claim
    lacking: list[str]
    plants: str

    @property
    def ready(self) -> bool:
        return self.claim.state == State.FILED and not (self.lacking or self.claim.awaits_data)


def periods_of(user: User) -> list[str]:
    """List the periods in which it has something to claim or has claimed, and the present one."""
    days = finding.claimable(user).filter(finding.in_time(), dismissed=False).values_list("day", flat=True)
    found = {period_of(day) for day in days.distinct()} | {period_of(clock.today())}
    for model in (Claim, CostStatement):
        found.update(model.objects.visible_to(user).order_by().values_list("period", flat=True).distinct())
    return sorted(found)


def period_that_matters(user: User) -> str:
    """Pick the period of a returned claim, else of the user's nearest deadline, else the latest."""
    claims = Claim.objects.visible_to(user)
    filed = claims.filter(state=State.FILED, awaits_data=False).order_by("due")
    if returned := filed.exclude(returned_at=None).first():
        return returned.period
    waiting = list(filed.values_list("due", "period")[:1])
    unclaimed = finding.claimable(user).filter(finding.in_time(), dismissed=False).order_by("file_by")
    waiting += [(file_by, period_of(day)) for file_by, day in unclaimed.values_list("file_by", "day")[:1]]
    if waiting:
        return min(waiting)[1]
    return claims.aggregate(latest=Max("period"))["latest"] or period_of(clock.today())


def _plant_of(unit: str) -> str:
    """Take the plant from a unit's code, such as 07BIDPP_G01."""
    return re.sub(r"[_ -][A-Z]{0,2}[0-9]+$", "", unit)


def name_of(units: list[str], names: Mapping[str, str]) -> str:
    """Name the plants of these units as their owner does, in `names`, or else as the market does."""
    unnamed: dict[str, list[str]] = defaultdict(list)
    for unit in units:
        if unit not in names:
            unnamed[_plant_of(unit)].append(unit)
    others = [own[0] if len(own) == 1 else f"{plant} ({len(own)} units)" for plant, own in unnamed.items()]
    return listed([*dict.fromkeys(names[unit] for unit in units if unit in names), *others], at_most=4)


def plants(participant_id: int, period: str, unclaimed: set[str], rates: Rates) -> list[Plant]:
    """List its statements, then its other units with something to claim, grouped into likely plants."""
    saved = CostStatement.objects.filter(participant_id=participant_id, period=period)
    found = [Plant(period, own.units, own, rates.of_statement(own), own.name) for own in saved]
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
        unit: own
        for own in reversed(statements.earlier_statements(participant_id, period))
        for unit in own.units
    }
    groups: dict[object, list[str]] = defaultdict(list)
    for unit, technologies in free.items():
        groups[earlier.get(unit) or (_plant_of(unit), *sorted(technologies))].append(unit)
    return found + [
        Plant(period, units, given_name=key.name if isinstance(key, CostStatement) else "")
        for key, units in groups.items()
        if wanted.intersection(units)
    ]


def standings(user: User, period: str) -> list[Standing]:
    """List the period's claims: the returned ones first, then the others that wait for the claimant."""
    claims = Claim.objects.visible_to(user).filter(period=period).exclude(state=State.WITHDRAWN)
    named = CostStatement.objects.visible_to(user).filter(period__lte=period).exclude(name="")
    names = {unit: own.name for own in named.order_by("period") for unit in own.units}
    book = current.rulebook()
    return [
        Standing(
            claim,
            Support(claim, book).lacking if claim.state == State.FILED else [],
            name_of(claim.units.split(", "), names),
        )
        for claim in sorted(claims, key=lambda own: (not own.returned, own.state != State.FILED, own.pk))
    ]


def is_calculating(found: list[Standing]) -> bool:
    stale = {own.claim.pk for own in found if own.claim.stale}
    return bool(stale and stale - calculate.failing())


def total_of(found: list[Standing]) -> tuple[Decimal | None, int]:
    """Add up the claims that still stand, and count those with no amount yet. None if none has one."""
    live = [own.claim for own in found if own.claim.tone != "bad"]
    known = [claim.amount for claim in live if claim.amount is not None and not claim.stale]
    return sum(known, Decimal(0)) if known else None, len(live) - len(known)
