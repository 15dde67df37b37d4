"""What the checks need to know of a claim, read once and only if one of them asks."""

from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from addcom.claims.models import Claim, CostTotals, Span, State, StatementVersion
from addcom.claims.rules.amount import Working
from addcom.claims.rules.costs import Basis
from addcom.claims.services.calculation import valuing
from addcom.claims.services.costs import serving
from addcom.core.numbers import peso, round_half_up

NOT_LIVE = (State.WITHDRAWN, State.WAIVED)
NAMED = 5  # Of a longer list, a finding names these many and counts the rest.


def per_mwh(rate: Fraction | Decimal) -> str:
    return f"{peso(rate)}/MWh"


def plain(quantity: Fraction | Decimal) -> str:
    """4,100.5: without the zeros that say nothing."""
    return f"{round_half_up(quantity, 6).normalize():,f}"


class Case:
    def __init__(self, claim: Claim) -> None:
        self.claim = claim
        self.basis, self.working = valuing.standing(claim) or (Basis({}), Working([]))

    def anchor(self, name: str) -> str:
        return f"{self.claim.get_absolute_url()}#{name}"

    @cached_property
    def totals(self) -> list[CostTotals]:
        return list(self.claim.totals.all())

    @cached_property
    def versions(self) -> list[StatementVersion]:
        """Those that give it costs. A unit that has totals takes nothing from its statement."""
        offered = serving.versions_for(self.claim)
        if not offered:
            return []
        spans = self.claim.spans.filter(status__in=[Span.Status.CONFIRMED, Span.Status.UNCONFIRMED])
        units = set(spans.order_by().values_list("unit", flat=True).distinct())
        units -= {unit for row in self.totals for unit in row.runs}
        return [version for version in offered if units.intersection(version.units)]
