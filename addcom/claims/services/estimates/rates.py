"""The cost per MWh of an estimate: the plant's latest, or else one that its owner gave once."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import CostStatement
from addcom.claims.models.entitlement import EstimateRate
from addcom.claims.services.costs import statement_lookup
from addcom.core.db import writing
from addcom.core.errors import Invalid
from addcom.core.numbers import peso
from addcom.market.models import UnitVersion

EVERY_UNIT = ""
HIGHEST = Decimal(1_000_000)  # Past this it is a month's cost, typed where a rate belongs.


@dataclass(frozen=True)
class KnownRate:
    rate: Fraction  # PhP/MWh
    source: str  # In words.


def rate_as_last_known(statement: CostStatement) -> Fraction:
    """Work out the rate after staff's cuts, from the database alone: storage may be down."""
    cuts = statement_lookup.cuts_in_force(statement.latest)
    return statement_lookup.costs_with(statement.latest, cuts, statement.loaded_mwh).rate


def latest_rates(participant_id: int) -> dict[str, KnownRate]:
    """Find each unit's rate in its latest cost statement."""
    statements = CostStatement.objects.filter(participant_id=participant_id).order_by("period", "pk")
    chosen = {unit: own for own in statements for unit in own.units}
    known = {
        own: KnownRate(rate_as_last_known(own), f"the cost statement for {own.period}")
        for own in set(chosen.values())
    }
    return {unit: known[own] for unit, own in chosen.items()}


def given_by(participant_id: int) -> dict[str, Decimal]:
    return dict(EstimateRate.objects.filter(participant_id=participant_id).values_list("unit", "rate"))


class Rates:
    """Reads each participant's rates once. With `instead`, every unit has that rate."""

    def __init__(self, instead: Decimal | None = None) -> None:
        self._instead = None if instead is None else KnownRate(Fraction(instead), f"{peso(instead)}/MWh")
        self._by_participant: dict[int, dict[str, KnownRate]] = {}

    def of(self, participant_id: int, unit: str) -> KnownRate | None:
        if self._instead:
            return self._instead
        if participant_id not in self._by_participant:
            given = {
                code: KnownRate(Fraction(rate), f"the owner's figure of {peso(rate)}/MWh")
                for code, rate in given_by(participant_id).items()
            }
            self._by_participant[participant_id] = given | latest_rates(participant_id)
        known = self._by_participant[participant_id]
        return known.get(unit) or known.get(EVERY_UNIT)


@writing()
def save(user: User, rates: Mapping[str, Decimal | None]) -> None:
    """Store rates by unit, or for `EVERY_UNIT`. None removes one; a unit not named keeps its own."""
    require(user, Role.PARTICIPANT)
    assert user.organisation is not None
    own = {EVERY_UNIT, *UnitVersion.objects.visible_to(user).values_list("unit", flat=True)}
    before, changes = given_by(user.organisation.pk), {}
    for unit, rate in rates.items():
        if unit not in own:
            raise Invalid(f"{unit} is not a unit registered to {user.organisation}.")
        if rate is not None and not 0 < rate <= HIGHEST:
            raise Invalid(f"A cost per MWh must be above 0, and at most {peso(HIGHEST)}.")
        if rate != before.get(unit):
            changes[unit] = rate
    if changes:
        EstimateRate.objects.filter(participant=user.organisation, unit__in=changes).delete()
        EstimateRate.objects.bulk_create(
            EstimateRate(participant=user.organisation, unit=unit, rate=rate)
            for unit, rate in changes.items()
            if rate is not None
        )
        each = (f"{unit or 'any unit'}: {peso(rate) if rate else 'none'}" for unit, rate in changes.items())
        text = f"Set the cost per MWh for estimates ({'; '.join(each)})"
        audit.record(user, user.organisation, "estimate_rate", text)
