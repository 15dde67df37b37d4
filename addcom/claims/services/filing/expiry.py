"""Recording what the clock has already decided (BSM 10.2.2, 10.2.4)."""

import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime

from django.db.models import QuerySet

from addcom.breaches import services as breaches
from addcom.breaches.models import Party
from addcom.claims.models import Claim, Span, State
from addcom.claims.models.claim import UNDECIDED
from addcom.claims.models.entitlement import StandingOrder
from addcom.claims.services import claim_notices, guard
from addcom.claims.services.costs.support import Support
from addcom.claims.services.filing import completeness, reinstatement_grounds
from addcom.core import clock, receipts
from addcom.core.db import writing
from addcom.core.errors import Busy, Unavailable
from addcom.core.manila import day_of, last_moment, long_date
from addcom.market import current

logger = logging.getLogger(__name__)
MOST_FOR_A_PAGE = 50


def _record_breach(claim: Claim, step: str, party: Party, summary: str) -> None:
    """Enter the missed deadline in the register. A claim with nothing confirmed is nobody's breach."""
    if not claim.spans.filter(status__in=[Span.Status.CONFIRMED, Span.Status.STRUCK]).exists():
        return
    breaches.record(
        f"{step}:{claim.pk}:{claim.due}",
        party=party,
        step=step.title(),
        clause=claim.deadline(step, current.rulebook()).period.clause[:40],
        due=claim.due,
        summary=f"{claim}: {summary}",
        url=claim.get_absolute_url(),
        participant_id=claim.participant_id,
        amount=claim.amount,
        holder=claim.holder.username if claim.holder else "",
    )


def _deem_disapproved(claim_id: int, at: datetime, ended: str) -> Claim:
    with guard.acting("deem_disapproved", None, claim_id, now=at) as act:
        act.claim.decided_at = at
        text = f"No decision was made by {ended}, so the claim was deemed disapproved."
        _record_breach(act.claim, "decision", Party.OPERATOR, text)
        claim_notices.notify_decision(act.claim, None, text)
        act.text = f"{text} The claimant may dispute it."
    reinstatement_grounds.tell_if_saved(act.claim)
    return act.claim


def _end_document_period(claim: Claim, at: datetime, ended: str) -> Claim:
    lacking = Support(claim).lacking
    with guard.acting("lapse" if lacking else "submit", None, claim.pk, now=at) as act:
        if lacking:
            act.claim.decided_at = at
            act.text = f"The document period ended on {ended}. The claim lacked: {'; '.join(lacking)}."
            if claim.returned or not StandingOrder.objects.filter(filing=claim.filing).exists():
                summary = "It lapsed without all of its documents and costs."
                _record_breach(act.claim, "documents", Party.CLAIMANT, summary)
        else:
            act.text = (
                f"The document period ended on {ended} with everything in, so it counts as submitted. "
                f"{completeness.start_review(act.claim, at)}"
            )
    return act.claim


def _expire(claim: Claim) -> Claim:
    """Record one outcome, dated at the deadline; for a claim that was opened after it, at its opening.

    The deadline is counted once more first, since an upgrade can bring a new holiday.
    """
    assert claim.due is not None
    step = "decision" if claim.state == State.UNDER_REVIEW else "documents"
    at, ended = max(last_moment(claim.due), claim.opened_at), long_date(claim.due)
    last_day = claim.deadline(step, current.rulebook()).last_day
    if last_day > claim.due:
        with guard.lock_claim(claim.pk, None) as claim:
            setattr(claim, f"{step}_due", last_day)
            text = f"The calendar changed. The {step} deadline moved from {ended} to {long_date(last_day)}."
            guard.tell_claimant(claim, None, "deadline", text)
        return claim
    if step == "decision":
        return _deem_disapproved(claim.pk, at, ended)
    return _end_document_period(claim, at, ended)


def is_overdue(claim: Claim, now: datetime | None = None) -> bool:
    return claim.due is not None and claim.due < day_of(now or receipts.received_at())


def catch_up(claim_id: int, now: datetime | None = None) -> Claim:
    """Record the claim's passed deadlines, and return it. Any act or job can call it, any number of times."""
    claim = Claim.objects.get(pk=claim_id)
    if is_overdue(claim, now):
        today = day_of(min(now or clock.now(), receipts.horizon()))  # No earlier act is still in flight.
        with writing():
            claim = Claim.objects.get(pk=claim_id)
            while claim.due and claim.due < today:
                claim = _expire(claim)
    return claim


def catch_up_all(claims: QuerySet[Claim] | None = None, most: int | None = None) -> list[Claim]:
    """Catch up the overdue claims, and return those that changed. One that raises holds up no other."""
    claims = Claim.objects.all() if claims is None else claims
    overdue = claims.filter(state__in=UNDECIDED, due__lt=clock.today()).order_by("due", "pk")
    changed = []
    for claim_id, version in overdue.values_list("pk", "version")[:most]:
        try:
            claim = catch_up(claim_id)
        except Unavailable:
            raise
        except Exception:
            logger.exception("A missed deadline could not be recorded", extra={"claim": claim_id})
        else:
            if claim.version != version:
                changed.append(claim)
    return changed


def catch_up_for_page(claim: Claim) -> Claim:
    """Catch up a claim that is about to be shown. If Addcom is too busy, that is left to the sweep."""
    with suppress(Busy):
        return catch_up(claim.pk) if is_overdue(claim) else claim
    return claim


def catch_up_for_list(claims: QuerySet[Claim], most: int = MOST_FOR_A_PAGE) -> None:
    """Catch up the claims of a list. A long backlog is left to the sweep."""
    with suppress(Busy):
        catch_up_all(claims, most)


def run_apart(parts: Iterable[Callable[[], Iterable[str] | None]]) -> list[str]:
    """Run each part of a sweep and collect its sentences. The first failure is raised once all have run."""
    sentences: list[str] = []
    failures = []
    for part in parts:
        try:
            sentences.extend(part() or [])
        except Exception as error:
            failures.append(error)
    if failures:
        raise failures[0]
    return sentences
