"""Standing orders (house): giving and ending one, and filing each entitlement that one covers."""

import logging
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from datetime import date

from celery import shared_task
from django.db.models import Count, Q, Sum
from django.urls import reverse

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, Entitlement, Span, State
from addcom.claims.models.entitlement import StandingOrder
from addcom.claims.services import guard
from addcom.claims.services.costs.support import Support
from addcom.claims.services.entitlements.cover import STOPPED_FROM, Cover, stopped_from
from addcom.claims.services.estimates import never_filed, quantities, worth
from addcom.claims.services.estimates.worth import Rates
from addcom.claims.services.filing import claim_spans, completeness, hierarchy, new_claims, splitting
from addcom.core import clock, receipts
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal, ServiceDown, Unavailable
from addcom.core.manila import day_of, long_date, long_time
from addcom.core.models import Option
from addcom.core.numbers import peso
from addcom.core.words import listed
from addcom.market.models import UnitVersion
from addcom.market.rules.conditions import CONDITIONS
from addcom.market.rules.intervals import period_of, slot_before

logger = logging.getLogger(__name__)


def standing(participant_id: int | None) -> StandingOrder | None:
    return StandingOrder.objects.filter(participant_id=participant_id, ended_at=None).first()


def describe(order: StandingOrder) -> str:
    units = listed(order.units, at_most=10) or "all of its units"
    return f"{listed(order.conditions)}, for {units}"


def _announce(order: StandingOrder, user: User, action: str, title: str, text: str) -> None:
    entry = audit.record(user, order.participant, action, text)
    told = notices.users_of(order.participant_id)
    notices.notify(told, f"entry:{entry.pk}", title, text, reverse("standing_order"))


def give(user: User, conditions: Collection[str], units: Collection[str] = ()) -> StandingOrder:
    """Give an order, in place of any that stands, and file what it covers. No `units` means all of them."""
    now = receipts.received_at()
    require(user, Role.PARTICIPANT)
    assert user.organisation is not None
    if not conditions or not set(conditions) <= set(CONDITIONS):
        raise Invalid(f"Name at least one condition, of {listed(CONDITIONS)}.")
    own = set(UnitVersion.objects.visible_to(user).values_list("unit", flat=True))
    if others := sorted(set(units) - own):
        raise Invalid(f"Not registered to {user.organisation}: {listed(others, at_most=5)}.")
    terms = {"conditions": [name for name in CONDITIONS if name in conditions], "units": sorted(set(units))}
    with writing():
        if (stop := stopped_from()) and day_of(now) >= stop:
            raise Refusal(f"The Market Operator has accepted no standing order since {long_date(stop)}.")
        order = standing(user.organisation.pk)
        if order is None or terms != {"conditions": order.conditions, "units": order.units}:
            replaces = f" It replaces {order}, whose time still holds for what both cover." if order else ""
            StandingOrder.objects.filter(participant=user.organisation, ended_at=None).update(ended_at=now)
            order = StandingOrder.objects.create(
                participant=user.organisation, given_at=now, given_by=user.username, **terms
            )
            text = (
                f"The Market Operator received the standing order {order} of {user.organisation} on "
                f"{long_time(now)}: {describe(order)}. Each entitlement is filed as soon as a file shows it, "
                f"if its deadline had not passed by then.{replaces}"
            )
            _announce(order, user, "standing_order", f"Acknowledgement of standing order {order}", text)
        _file_for(user.organisation.pk)
    return order


@writing()
def end(user: User) -> StandingOrder:
    require(user, Role.PARTICIPANT)
    if not (order := standing(user.organisation_id)):
        raise Refusal(f"{user.organisation} has no standing order.")
    order.ended_at = receipts.received_at()
    order.save(update_fields=["ended_at"])
    text = (
        f"Ended the standing order {order}. Its claims stand. It files nothing more, not even for past days "
        "whose files are still to come."
    )
    _announce(order, user, "end_standing_order", f"Standing order {order} has ended", text)
    return order


@writing()
def stop_accepting(user: User, since: date | None) -> None:
    """Take no order from `since`, and let none cover a later trading day. None accepts them again."""
    require(user, Role.ADMIN)
    if since == stopped_from():
        return
    if since and since <= clock.today():
        raise Invalid("Choose a day after today: companies have relied on their orders until now.")
    Option.put(STOPPED_FROM, since and since.isoformat())
    text = "Standing orders are accepted again."
    if since:
        text = f"From {long_date(since)} no standing order is accepted, and none covers a trading day."
    entry = audit.record(user, "rules", "standing_orders", text)
    for order in StandingOrder.objects.filter(ended_at=None):
        told = notices.users_of(order.participant_id)
        notices.notify(told, f"entry:{entry.pk}", f"A change to {order}", text, reverse("standing_order"))


def _to_file(participant_id: int) -> dict[StandingOrder, list[Entitlement]]:
    """Find the unclaimed rows that an order covers. What the company dismissed or withdrew is left alone."""
    cover, ended = Cover(participant_id), slot_before(clock.now())
    if not cover.orders:
        return {}
    rows = Entitlement.objects.filter(participant_id=participant_id, unclaimed_count__gt=0, dismissed=False)
    rows = rows.filter(Q(is_open=True) | Q(file_by__gte=day_of(cover.orders[-1].given_at)))
    covered = [(order, row) for row in rows.order_by("day", "unit") if (order := cover.order_for(row))]
    spans = Span.objects.filter(claim__participant_id=participant_id, claim__state=State.WITHDRAWN)
    withdrawn = set(spans.order_by().values_list("unit", "day", "claim__condition").distinct())
    found = defaultdict(list)
    for order, row in covered:
        if (row.unit, row.day, row.condition) not in withdrawn and row.unclaimed[0][1] <= ended:
            found[order].append(row)
    return found


def _worth(rows: list[Entitlement]) -> str:
    total = worth.total_of(rows, Rates())
    if total.amount is not None:
        part = "those of them that can be estimated are" if total.incomplete else "they are"
        return f"By an estimate, {part} worth {peso(total.amount)}."
    if total.mwh is not None and total.no_rate:
        return f"They come to about {total.mwh:,.1f} MWh. Enter the plant's costs to see their worth."
    return "Their worth is not known until the operator's data is loaded."


def _lacks(claim: Claim) -> str:
    lacking = Support(claim).lacking
    return f"The claim lacks: {'; '.join(lacking)}." if lacking else "The claim is ready to submit."


def _add_to_claim(order: StandingOrder, condition: str, spans: list[Span], estimate: str) -> None:
    """Grow the order's claim of that condition and period until it is submitted, and then start another."""
    text = f"Standing order {order} filed {claim_spans.describe_spans(spans)} under {condition}. {estimate}"
    if growing := splitting.open_sibling(order.filing, condition, period_of(spans[0].day)):
        with guard.lock_claim(growing.pk, None) as claim:
            needed = Support(claim).needs
            claim_spans.replace_spans(claim, [], spans)
            guard.tell_claimant(claim, None, "move", f"{text} {_lacks(claim)}")
        completeness.allow_time_for_new_needs(claim, needed)
    else:
        draft = claim_spans.draft(
            order.participant_id, condition, spans, clock.now(), order.filing, excused_at=order.given_at
        )
        new_claims.open_claim(draft, spans, None, lambda claim: f"{text} {_lacks(claim)}")


@writing()
def _file_for(participant_id: int) -> None:
    for order, rows in _to_file(participant_id).items():
        placed = hierarchy.place_whole_days(participant_id, new_claims.unclaimed_in(rows), order.given_at)
        for condition, spans in new_claims.by_claim(placed):
            days = hierarchy.days_in({condition: spans})
            own = [row for row in rows if (row.unit, row.day, row.condition) in days]
            if any(span.held for span in spans):
                _add_to_claim(order, condition, spans, _worth(own))


@shared_task(name="standing_order", title="File what a standing order covers")
def estimate_and_file(participant_id: int) -> None:
    """File what one company's order covers. It is estimated first, for the notice."""
    if rows := [row for own in _to_file(participant_id).values() for row in own]:
        with suppress(Unavailable):
            quantities.estimate([row for row in rows if not row.estimated])
        _file_for(participant_id)


def file_covered() -> None:
    """File what every order covers. A company that raises gets a job of its own, and holds up no other."""
    for participant_id in StandingOrder.objects.filter(ended_at=None).values_list("participant", flat=True):
        try:
            estimate_and_file(participant_id)
        except ServiceDown:
            raise
        except Exception:
            logger.exception("A standing order could not be carried out", extra={"company": participant_id})
            estimate_and_file.delay_on_commit(participant_id=participant_id)


def lost_without_one(user: User, *, in_pesos: bool) -> worth.Total:
    """Add up the company's entitlements whose deadline passed with no claim. Pesos need every row read."""
    rows = never_filed.expired(user).filter(dismissed=False)
    if in_pesos:
        return worth.total_of(rows.without_runs(), Rates())
    return worth.Total(**rows.aggregate(rows=Count("pk"), intervals=Sum("unclaimed_count"), mwh=Sum("mwh")))
