"""What new data means for the claims on its days. Only a claim that it touches is locked."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from django.db.models import F, Q

from addcom.claims.models import Claim, Entitlement, Span, State
from addcom.claims.models.claim import UNDECIDED
from addcom.claims.services import guard
from addcom.claims.services.calculation import revisions
from addcom.claims.services.deadlines import reinstatement
from addcom.claims.services.filing import splitting
from addcom.core import jobs
from addcom.core.errors import ServiceDown
from addcom.market.models import UnitVersion
from addcom.market.rules import runs
from addcom.market.rules.runs import Run

logger = logging.getLogger(__name__)
CLAIMS_A_WRITE = guard.JOBS_A_WRITE
Days = tuple[date, date]


def _at_odds(days: Days) -> Iterator[int]:
    """Claims with a span that no entitlement confirms under the span's own condition and deadline."""
    spans = Span.objects.filter(day__range=days).exclude(status=Span.Status.STRUCK).order_by()
    if not spans.exists():
        return
    entitled: dict[tuple[object, ...], list[Run]] = defaultdict(list)
    rows = Entitlement.objects.filter(day__range=days).values_list(
        "participant_id", "condition", "unit", "day", "counted_from", "file_by", "is_open", "runs"
    )
    for *names, counted_from, file_by, is_open, held in rows:
        dates = (None, None) if is_open else (counted_from, file_by)
        entitled[*names, *dates] += held
    same = ("claim__participant_id", "claim__condition", "unit", "day", "counted_from", "file_by")
    for claim_id, status, first, last, *names in spans.values_list(
        "claim_id", "status", "first", "last", *same
    ):
        if status == Span.Status.UNCONFIRMED or runs.subtract([(first, last)], entitled[*names,]):
            yield claim_id


def _with_new_inputs(inputs: list[Days], units_changed: bool) -> set[int]:
    found: set[int] = set()
    for days in inputs:
        found.update(
            Span.objects.filter(day__range=days).order_by().values_list("claim_id", flat=True).distinct()
        )
    if units_changed:  # Of a unit's details, only its generating system enters a calculation.
        remote = UnitVersion.objects.exclude(system="").values("unit")
        adjusted = Claim.objects.filter(Q(calculation__adjusted=True) | Q(spans__unit__in=remote))
        found.update(adjusted.values_list("pk", flat=True).distinct())
    return found


def resolve_claim(claim_id: int) -> None:
    guard.warm_up()
    if Span.objects.filter(claim_id=claim_id, status=Span.Status.WAIVED).exists():
        reinstatement.update_waived_deadlines(claim_id)
    splitting.apply_new_data(claim_id)


def _recalculate(claim_ids: list[int]) -> None:
    for start in range(0, len(claim_ids), CLAIMS_A_WRITE):
        claims = Claim.objects.filter(pk__in=claim_ids[start : start + CLAIMS_A_WRITE]).order_by("pk")
        guard.mark_stale(claims, inputs_version=F("inputs_version") + 1)


def update(reach: list[Days], inputs: list[Days], *, units_changed: bool) -> None:
    """Resolve and calculate the undecided claims again; compare the decided ones.

    `reach` holds the days whose entitlements may have changed, and `inputs` those whose figures may have.
    A claim that raises gets a job of its own, which is tried again and shows on the Status page.
    """
    at_odds = {claim_id for days in reach for claim_id in _at_odds(days)}
    new_inputs = _with_new_inputs(inputs, units_changed)
    failed, outdated = [], []
    for pk, state in Claim.objects.exclude(state=State.WITHDRAWN).order_by("pk").values_list("pk", "state"):
        try:
            if pk in at_odds:
                resolve_claim(pk)
            elif pk in new_inputs and state in UNDECIDED:
                outdated.append(pk)
        except ServiceDown:  # No fault of this claim: the whole job is tried again.
            raise
        except Exception:
            logger.exception("New data could not be applied to a claim", extra={"claim": pk})
            failed.append(pk)
        if state not in UNDECIDED and (pk in at_odds or pk in new_inputs):
            jobs.queue(revisions.compare, claim_id=pk, figures=pk in new_inputs)
    _recalculate(outdated)
    for pk in failed:
        jobs.queue(resolve_claim, claim_id=pk)
