"""What the caller can claim."""

from contextlib import suppress
from datetime import date
from decimal import Decimal

from django.db.models import BooleanField, ExpressionWrapper
from ninja import Field, Query, Router, Schema

from addcom.accounts.access import Request
from addcom.claims.models import Entitlement
from addcom.claims.models.entitlement import Doubt
from addcom.claims.services.entitlements import estimates, finding, quantities
from addcom.claims.services.entitlements.estimate_rates import Rates
from addcom.core import clock
from addcom.core.errors import Unavailable
from addcom.core.manila import stamp
from addcom.core.numbers import round_half_up
from addcom.market.rules.intervals import end_time

router = Router(tags=["entitlements"])
PAGE_LIMIT = 1000


class UnclaimedSpan(Schema):
    unit: str
    first: str
    last: str


class EstimateOut(Schema):
    quantity_mwh: str | None
    amount: str | None
    rate: str | None = Field(description="PhP/MWh. Null until the plant has a rate, or its owner gives one.")
    rough: bool = Field(description="A figure of other days stands in for a missing output or price.")
    rests_on: str


class EntitlementOut(Schema):
    participant: str
    unit: str
    day: date
    period: str
    condition: str
    spans: list[UnclaimedSpan] = Field(description="As `POST claims` takes them.")
    intervals: int
    file_by: date = Field(description="While the event is open, the earliest that it could be.")
    event_open: bool
    in_time: bool
    possible: bool
    reason: str | None = Field(description="Why it is only possible.")
    dismissed: bool
    estimate: EstimateOut


class EntitlementPage(Schema):
    items: list[EntitlementOut]
    count: int


def _text(value: Decimal | None) -> str | None:
    return None if value is None else f"{value:f}"


def _item(row: Entitlement, rates: Rates, in_time: bool) -> EntitlementOut:
    known = rates.of(row.participant_id, row.unit)
    return EntitlementOut(
        participant=row.participant.code,
        unit=row.unit,
        day=row.day,
        period=row.period,
        condition=row.condition,
        spans=[
            UnclaimedSpan(unit=row.unit, first=stamp(end_time(first)), last=stamp(end_time(last)))
            for first, last in row.unclaimed
        ],
        intervals=row.unclaimed_count,
        file_by=row.file_by,
        event_open=row.is_open,
        in_time=in_time,
        possible=row.possible,
        reason=Doubt(row.doubt).label if row.possible else None,
        dismissed=row.dismissed,
        estimate=EstimateOut(
            quantity_mwh=_text(row.mwh),
            amount=_text(estimates.amount_of(row, rates)),
            rate=_text(round_half_up(known.rate, 6) if known else None),
            rough=row.rough,
            rests_on=estimates.rests_on(row, rates),
        ),
    )


@router.get("entitlements", response=EntitlementPage)
def list_entitlements(
    request: Request,
    in_time: bool | None = None,
    possible: bool | None = None,
    dismissed: bool = False,
    limit: int = Query(PAGE_LIMIT, ge=1, le=PAGE_LIMIT),
    offset: int = Query(0, ge=0, le=10**9),
) -> EntitlementPage:
    """An item for each unit, day and condition. Those still in time come first, by nearest deadline."""
    timely = ExpressionWrapper(finding.in_time(), BooleanField())
    rows = finding.claimable(request.user).filter(dismissed=dismissed).annotate(timely=timely)
    if in_time is not None:
        rows = rows.filter(timely=in_time)
    if possible is not None:
        rows = rows.exclude(doubt="") if possible else rows.filter(doubt="")
    ordered = rows.select_related("participant").order_by("-timely", "file_by", "unit", "day", "pk")
    page = list(ordered[offset : offset + limit])
    with suppress(Unavailable):  # A script should not have to poll. With storage down, it gets the rest.
        quantities.work_out([row for row in page if not row.estimated])
    rates = Rates()
    return EntitlementPage(
        items=[_item(row, rates, row.is_open or row.file_by >= clock.today()) for row in page],
        count=rows.count(),
    )
