"""What new data does to the claims on its days: intervals are confirmed, closed, waived, added or moved."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterator
from copy import copy
from datetime import date

from celery import shared_task
from django.db.models import Q

from addcom.claims.models import Claim, Entitlement, Span, State
from addcom.claims.models.claim import UNDECIDED
from addcom.claims.services import guard
from addcom.claims.services.costs.support import Support
from addcom.claims.services.entitlements import finding, stored_rows
from addcom.claims.services.filing import (
    claim_spans,
    completeness,
    expiry,
    hierarchy,
    reinstatement_grounds,
    splitting,
)
from addcom.claims.services.filing.hierarchy import Placed
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.errors import ServiceDown
from addcom.core.words import counted
from addcom.market.models import UnitVersion
from addcom.market.rules import runs
from addcom.market.rules.conditions import CONDITIONS
from addcom.market.rules.runs import Run

logger = logging.getLogger(__name__)
Days = tuple[date, date]
Status = Span.Status
NOT_COUNTING = (Status.UNCONFIRMED, Status.NOT_CONFIRMED)


def _update_waived_deadlines(claim: Claim) -> None:
    """Follow an event that turns out to have ended later, which moves the deadline of waived intervals."""
    waived = list(claim.spans.filter(status=Status.WAIVED, held=False))
    if not waived:
        return
    wanted = hierarchy.runs_of(claim.condition, waived)
    pieces: dict[tuple[str, date], list[tuple[str, Span]]] = defaultdict(list)
    for condition, spans in hierarchy.resolve_hierarchy(
        claim.participant_id, wanted, claim.timely_at
    ).items():
        for piece in spans:
            pieces[piece.unit, piece.day].append((condition, piece))
    moved = []
    for span in waived:
        found = {
            (condition, piece.counted_from, piece.file_by, piece.status == Status.NOT_CONFIRMED)
            for condition, piece in pieces[span.unit, span.day]
            if piece.first <= span.last and span.first <= piece.last
        }
        if len(found) == 1:
            [(condition, *dates, denied)] = found
            if condition == claim.condition and not denied and dates != [span.counted_from, span.file_by]:
                moved.append(copy(span))
                moved[-1].counted_from, moved[-1].file_by = dates
    if moved:
        with guard.lock_claim(claim.pk, None) as claim:
            Span.objects.bulk_update(moved, ["counted_from", "file_by"])
            count = counted(sum(span.size for span in moved), "waived interval")
            guard.tell_claimant(
                claim, None, "deadline", f"New data has moved the filing deadline of {count}."
            )
        reinstatement_grounds.tell_if_saved(claim)


def _signature(spans: list[Span]) -> set[tuple[object, ...]]:
    return {(span.unit, span.run, span.status, span.file_by) for span in spans}


def _condition_to_keep(claim: Claim, old: list[Span], placed: Placed) -> str:
    """Choose the claim's condition. It takes a new one only if nothing at all stays under the old."""
    if claim.condition in placed or not claim.undecided or claim.spans.count() > len(old):
        return claim.condition
    free = [
        name
        for name in placed
        if not finding.holders(claim.participant_id, hierarchy.days_in({name: placed[name]}))
    ]
    return min(
        free,
        key=lambda name: (not any(span.held for span in placed[name]), CONDITIONS.index(name)),
        default=claim.condition,
    )


def _restart_decision_clock(claim: Claim) -> None:
    """Give a submitted claim the decision period of its new condition."""
    with guard.lock_claim(claim.pk, None) as claim:
        assert claim.submitted_at is not None
        text = completeness.start_review(claim, claim.submitted_at)
        if claim.decision_due and claim.decision_due < clock.today():
            text = completeness.start_review(claim, clock.now())
        guard.tell_claimant(claim, None, "deadline", text)


@shared_task(name="resolve_claim", title="Apply new data to a claim")
@writing()
def apply_new_data(claim_id: int) -> None:
    """Resolve a claim's intervals again (BSM 10.1.2), and add any that have come to light on its days.

    What a decision counted stays as it is. Staff are shown how today's data differs from it.
    """
    found = expiry.catch_up(claim_id)
    if found.state == State.WITHDRAWN:
        return
    _update_waived_deadlines(found)
    spans, owner, before = list(found.spans.all()), found.participant_id, found.condition
    changeable = (Status.CONFIRMED, *NOT_COUNTING) if found.undecided else NOT_COUNTING
    old = [span for span in spans if span.status in changeable]
    days = hierarchy.days_in({before: [span for span in spans if span.held and found.whole_days]})
    rest = hierarchy.rest_of_days(owner, days, besides=hierarchy.intervals_of(spans))
    placed = hierarchy.resolve_hierarchy(owner, hierarchy.runs_of(before, old) + rest, found.timely_at)
    if set(placed) <= {before} and _signature(placed.get(before, [])) == _signature(old):
        return
    with guard.lock_claim(claim_id, None) as claim:
        needed, news = Support(claim).needs, ["New data."]
        claim.condition = _condition_to_keep(claim, old, placed)
        staying = placed.pop(claim.condition, [])
        if claim.condition != before:
            news.append(f"{claim.condition} governs this claim, no longer {before}.")
            wanted = hierarchy.runs_of(claim.condition, staying)
            staying = hierarchy.place_whole_days(owner, wanted, claim.timely_at)[claim.condition]
        if rest:
            count = counted(runs.size(run[1:3] for run in rest), "more interval")
            news.append(f"A claim holds whole days, so it gained {count} of its days.")
        claim_spans.replace_spans(claim, old, staying)
        news.append(f"It now has {claim_spans.describe_spans(claim.spans.all())}.")
        news += [splitting.move_to_condition(claim, name, own, needed) for name, own in placed.items()]
        guard.tell_claimant(claim, None, "resolve", " ".join(news))
    claim = splitting.after_change(claim, needed)
    if claim.state == State.UNDER_REVIEW and claim.condition != before:
        _restart_decision_clock(claim)
    expiry.catch_up(claim_id)


def release_days(claim: Claim) -> None:
    """Free a withdrawn claim's intervals. Any that another claim's whole day covers join that claim."""
    days = hierarchy.days_in({claim.condition: claim.spans.all()})
    claim.spans.update(held=False)
    stored_rows.recount_unit_days(claim.spans.unit_days())
    for holder in set(finding.holders(claim.participant_id, days).values()):
        apply_new_data(holder)


def _at_odds(days: Days, units: Collection[str] | None) -> Iterator[int]:
    """Find the claims whose spans are not just the entitlements of their days, with the same deadlines."""
    near = Q(day__range=days) & (Q() if units is None else Q(unit__in=units))
    same = ("claim__participant_id", "claim__condition", "unit", "day", "counted_from", "file_by")
    spans = list(Span.objects.filter(near).order_by().values_list("claim", "status", "first", "last", *same))
    if not spans:
        return
    entitled: dict[tuple[object, ...], list[Run]] = defaultdict(list)
    of_day: dict[tuple[object, ...], list[Run]] = defaultdict(list)
    for *day, counted_from, file_by, is_open, held in Entitlement.objects.filter(near).values_list(
        "participant_id", "condition", "unit", "day", "counted_from", "file_by", "is_open", "runs"
    ):
        entitled[*day, *((None, None) if is_open else (counted_from, file_by))] += held
        of_day[*day,] += held
    claimed: dict[tuple[int, tuple[object, ...]], list[Run]] = defaultdict(list)
    for claim_id, status, first, last, *names in spans:
        claimed[claim_id, tuple(names[:4])].append((first, last))
        differs = status != Status.STRUCK and runs.subtract([(first, last)], entitled[*names,])
        if differs or status in NOT_COUNTING:
            yield claim_id
    yield from (claim_id for (claim_id, day), own in claimed.items() if runs.subtract(of_day[day], own))


def _with_new_inputs(inputs: list[Days], units: Collection[str]) -> set[int]:
    found: set[int] = set()
    for days in inputs:
        found.update(
            Span.objects.filter(day__range=days).order_by().values_list("claim", flat=True).distinct()
        )
    if units:  # Of a unit's details, only its generating system enters a calculation.
        remote = UnitVersion.objects.exclude(system="").values("unit")
        adjusted = Q(claim__calculation__adjusted=True) | Q(unit__in=remote)
        spans = Span.objects.filter(adjusted, unit__in=units)
        found.update(spans.order_by().values_list("claim", flat=True).distinct())
    return found


def update_claims(reach: list[Days], inputs: list[Days], units: Collection[str]) -> None:
    """Resolve and calculate the undecided claims again, and have the decided ones compared.

    `reach` holds the days whose entitlements may have changed, `inputs` those whose figures may have, and
    `units` the units whose details have. A claim that raises gets a job of its own, and holds up no other.
    """
    at_odds = {claim_id for days in reach for claim_id in _at_odds(days, None)}
    if units:
        at_odds.update(_at_odds((UnitVersion.EVER, UnitVersion.FOREVER), units))
    new_inputs = _with_new_inputs(inputs, units)
    for claim_id in sorted(at_odds):
        try:
            apply_new_data(claim_id)
        except ServiceDown:  # No fault of this claim: the whole job is tried again.
            raise
        except Exception:
            logger.exception("New data could not be applied to a claim", extra={"claim": claim_id})
            apply_new_data.delay_on_commit(claim_id=claim_id)
    touched = Claim.objects.filter(Q(pk__in=new_inputs) | Q(pk__in=at_odds) & ~Q(state__in=UNDECIDED))
    guard.mark_stale(touched.exclude(state=State.WITHDRAWN))
