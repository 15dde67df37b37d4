"""What the caller can claim, and its standing order."""

from contextlib import suppress
from datetime import date

from django.db.models import BooleanField, ExpressionWrapper
from django.http import Http404
from ninja import Field, Query, Router, Schema

from addcom.accounts.access import Request, require
from addcom.accounts.models import Role
from addcom.claims.models import Entitlement
from addcom.claims.models.entitlement import StandingOrder, WhyPossible
from addcom.claims.services.entitlements import finding
from addcom.claims.services.estimates import quantities, worth
from addcom.claims.services.estimates.worth import Rates
from addcom.claims.services.exports.summary import text
from addcom.claims.services.filing import standing_orders
from addcom.core import clock
from addcom.core.errors import Invalid, Unavailable
from addcom.core.manila import stamp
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
        reason=WhyPossible(row.doubt).label if row.possible else None,
        dismissed=row.dismissed,
        estimate=EstimateOut(
            quantity_mwh=text(row.mwh),
            amount=text(worth.amount_of(row, rates)),
            rate=text(known.rate if known else None),
            rough=row.rough,
            rests_on=worth.rests_on(row, rates),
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
    """List an item for each unit, day and condition: those still in time first, by nearest deadline."""
    timely = ExpressionWrapper(finding.in_time(), BooleanField())
    rows = finding.claimable(request.user).filter(dismissed=dismissed).annotate(timely=timely)
    if in_time is not None:
        rows = rows.filter(timely=in_time)
    if possible is not None:
        rows = rows.exclude(doubt="") if possible else rows.filter(doubt="")
    ordered = rows.select_related("participant").order_by("-timely", "file_by", "unit", "day", "pk")
    page = list(ordered[offset : offset + limit])
    with suppress(Unavailable):  # A script should not have to poll. With storage down, it gets the rest.
        quantities.work_out([row for row in page if not row.estimated][: quantities.ROWS_A_QUERY])
    rates = Rates()
    return EntitlementPage(
        items=[_item(row, rates, row.is_open or row.file_by >= clock.today()) for row in page],
        count=rows.count(),
    )


class StandingOrderIn(Schema):
    conditions: list[str] = Field(max_length=20, examples=[["AP", "SEC", "PSM"]])
    units: list[str] | None = Field(None, max_length=2000, description="Leave it out for all of your units.")


class StandingOrderOut(Schema):
    reference: str
    conditions: list[str]
    units: list[str] | None = Field(description="Null for all of the participant's units.")
    given_at: str
    given_by: str
    ended_at: str | None


def _order(order: StandingOrder | None) -> StandingOrderOut:
    if order is None:
        raise Http404
    return StandingOrderOut(
        reference=str(order),
        conditions=order.conditions,
        units=order.units or None,
        given_at=stamp(order.given_at),
        given_by=order.given_by,
        ended_at=stamp(order.ended_at) if order.ended_at else None,
    )


@router.put("standing-order", response=StandingOrderOut)
def put_standing_order(request: Request, body: StandingOrderIn) -> StandingOrderOut:
    """Give a standing order, in place of any that stands. What it covers already is filed at once."""
    if body.units == []:
        raise Invalid("Name at least one unit, or leave `units` out for all of them.")
    return _order(standing_orders.give(request.user, body.conditions, body.units or []))


@router.get("standing-order", response=StandingOrderOut)
def get_standing_order(request: Request) -> StandingOrderOut:
    """Give the order that stands. With none, it is a 404."""
    require(request.user, Role.PARTICIPANT)
    return _order(standing_orders.standing(request.user.organisation_id))


@router.delete("standing-order", response=StandingOrderOut)
def end_standing_order(request: Request) -> StandingOrderOut:
    """End the order. The claims that it made stand."""
    return _order(standing_orders.end(request.user))
