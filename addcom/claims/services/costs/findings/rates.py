"""A unit's rate against those approved before, against the ceiling, and against its own cost statement."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from statistics import median
from typing import NamedTuple

from django.db.models import Count, Q, QuerySet

from addcom.accounts.models import User
from addcom.claims.models import ApprovedRate, Claim, CostStatement
from addcom.claims.rules import findings as rules
from addcom.claims.rules import shares
from addcom.claims.rules.amount import UnitAmount
from addcom.claims.rules.costs import POOLED, TOTALS, StatementCosts
from addcom.claims.rules.findings import Evidence, Finding
from addcom.claims.services.costs import serving
from addcom.claims.services.costs.findings.case import Case, per_mwh, plain
from addcom.claims.services.entitlements.ownership import Units
from addcom.core.manila import long_date
from addcom.core.numbers import peso
from addcom.core.words import counted, listed
from addcom.market import current

EARLIER_SHOWN = 6


@dataclass(frozen=True)
class Median:
    rate: Fraction
    count: int
    of: str  # A unit, or a technology.
    has_rivals: bool


class Earlier(NamedTuple):
    rate: Decimal
    claim_id: int
    reference: str
    period: str
    participant_id: int


@dataclass(frozen=True)
class History:
    """What stands beside a unit's rate. `earlier` are the latest of the rates in `of_unit`."""

    unit: str
    earlier: list[Earlier]
    of_unit: Median | None
    technology: str
    of_technology: Median | None


def _median(rates: QuerySet[ApprovedRate], of: str, claim: Claim) -> Median | None:
    """Only the middle rows are read: a technology has thousands."""
    counts = rates.aggregate(
        all=Count("pk"), own=Count("pk", filter=Q(claim__participant=claim.participant_id))
    )
    count = counts["all"]
    if not count:
        return None
    middle = rates.order_by("rate").values_list("rate", flat=True)[(count - 1) // 2 : count // 2 + 1]
    return Median(median(map(Fraction, middle)), count, of, has_rivals=counts["own"] < count)


class Approved:
    """The rates approved on claims other than this one. Each median is read once."""

    def __init__(self, claim: Claim, units: list[str], rates: QuerySet[ApprovedRate]) -> None:
        self.claim, self.rates = claim, rates.exclude(claim=claim)
        self.units = Units(units)
        self.by_unit: dict[str, list[Earlier]] = {unit: [] for unit in units}
        own = self.rates.filter(unit__in=units).order_by("-claim__period", "-pk")
        columns = ["rate", "claim_id", "claim__reference", "claim__period", "claim__participant_id"]
        for unit, *earlier in own.values_list("unit", *columns):
            self.by_unit[unit].append(Earlier(*earlier))
        self.by_technology: dict[str, Median | None] = {"": None}

    def technology(self, unit: str) -> str:
        return self.units.on(unit, self.claim.rules_day).technology

    def of_unit(self, unit: str) -> Median | None:
        own = self.by_unit[unit]
        if not own:
            return None
        has_rivals = any(earlier.participant_id != self.claim.participant_id for earlier in own)
        return Median(median(Fraction(earlier.rate) for earlier in own), len(own), unit, has_rivals)

    def of_technology(self, unit: str) -> Median | None:
        technology = self.technology(unit)
        if technology not in self.by_technology:
            rates = self.rates.filter(technology=technology)
            self.by_technology[technology] = _median(rates, f"{technology} units", self.claim)
        return self.by_technology[technology]


def histories(claim: Claim, units: list[str], viewer: User) -> dict[str, History]:
    """By unit. A claimant is given its own earlier rates, and nothing of the technology's."""
    if not units:
        return {}
    approved = Approved(claim, units, ApprovedRate.objects.visible_to(viewer))
    return {
        unit: History(
            unit=unit,
            earlier=approved.by_unit[unit][:EARLIER_SHOWN],
            of_unit=approved.of_unit(unit),
            technology=approved.technology(unit),
            of_technology=approved.of_technology(unit) if viewer.is_operator else None,
        )
        for unit in units
    }


def _highest(own: UnitAmount) -> tuple[Fraction, str]:
    """The highest rate that it is paid at, and that rate in words."""
    rate = own.rate or Fraction(0)
    name = listed(own.units, at_most=3)
    top = max((day for day in own.days if day.rate), key=lambda day: day.rate or 0, default=None)
    if top and top.rate and top.rate > rate:
        return top.rate, (
            f"With {peso(top.starts)} of starts and stops, the rate of {name} on {long_date(top.day)} is "
            f"{per_mwh(top.rate)}"
        )
    return rate, f"The rate of {name} is {per_mwh(rate)}"


def _statements_of(case: Case, units: list[str]) -> dict[str, StatementCosts]:
    """Also one that was entered after the claim was submitted."""
    found = {unit: costs for costs in case.basis.statements for unit in costs.units}
    if not found.keys() >= set(units):
        claim = case.claim
        for other in CostStatement.objects.filter(participant_id=claim.participant_id, period=claim.period):
            if set(other.units).intersection(units) - found.keys():
                found = dict.fromkeys(other.units, serving.costs_of(other.latest)) | found
    return found


def _above_statement(case: Case, own: UnitAmount) -> str:
    if own.source not in (TOTALS, POOLED) or not own.gesq or own.gesq < 0:
        return ""
    statements = _statements_of(case, own.units)
    if not (own.days and statements.keys() >= set(own.units)):
        return ""
    by_statement = sum(
        sum(statements[day.unit].allowed_rates.values()) * Fraction(day.gesq or 0) for day in own.days
    ) + sum(
        Fraction(allowed)
        for unit in own.units
        for start, allowed in statements[unit].starts
        if shares.common({start.unit: [(start.slot, start.slot)]}, {unit: case.basis.counted[unit]})
    )
    if not rules.is_above_statement(own.allowed_total, Fraction(by_statement)):
        return ""
    return f"more than the {per_mwh(by_statement / Fraction(own.gesq))} that its own cost statement gives"


def unusual_rates(case: Case) -> Iterator[Finding]:
    rated = [own for own in case.working.units if own.rate is not None]
    if not rated:
        return
    claim, book = case.claim, current.rulebook()
    factor = book.value("unusual_rate_factor", claim.rules_day)
    ceiling = book.value("unusual_rate_ceiling", claim.rules_day)
    approved = Approved(claim, [unit for own in rated for unit in own.units], ApprovedRate.objects.all())
    for own in rated:
        rate, words = _highest(own)
        # By whether the reason rests on a rival's rates.
        reasons: dict[bool, list[str]] = {False: [], True: []}
        if rate > ceiling:
            reasons[False].append(f"above the {per_mwh(ceiling)} at which any rate is pointed out")
        for usual in dict.fromkeys(
            approved.of_unit(unit) or approved.of_technology(unit) for unit in own.units
        ):
            if usual and rules.is_unusual(rate, usual.rate, factor):
                reasons[usual.has_rivals].append(
                    f"more than {plain(factor)} times the median of {per_mwh(usual.rate)} that has been "
                    f"approved for {usual.of} ({counted(usual.count, 'rate')})"
                )
        reasons[False] += filter(None, [_above_statement(case, own)])
        evidence = [
            Evidence("The rate and its working", case.anchor(f"unit-{case.working.units.index(own) + 1}"))
        ]
        for operator_only, why in reasons.items():
            if why:
                yield Finding(
                    "unusual_rate", f"{words}. That is {', and '.join(why)}.", evidence, operator_only
                )
