"""Recording what the clock has already decided (BSM 10.2.2, 10.2.4)."""

import logging
from collections.abc import Callable
from datetime import date, datetime

from django.db.models import QuerySet

from addcom.accounts.models import User
from addcom.breaches import services as breaches
from addcom.breaches.models import Party
from addcom.claims.models import Claim, State
from addcom.claims.models.claim import UNDECIDED
from addcom.claims.services import guard
from addcom.claims.services.calculation import figures
from addcom.claims.services.costs import document_links
from addcom.claims.services.exports import claim_notices
from addcom.claims.services.exports.claim_notices import Grounds
from addcom.claims.services.filing import completeness
from addcom.core import clock, receipts
from addcom.core.db import write_if_free, writing
from addcom.core.errors import Unavailable
from addcom.core.manila import day_of, last_moment, long_date
from addcom.market import current

logger = logging.getLogger(__name__)
MOST_FOR_A_PAGE = 50


def _breach(claim: Claim, step: str, party: Party, summary: str) -> None:
    deadline = claim.deadline(step, current.rulebook())
    breaches.record(
        f"{step}:{claim.pk}:{claim.due}",
        party=party,
        step=step.title(),
        clause=deadline.period.clause[:40],
        due=claim.due,
        summary=f"{claim}: {summary}",
        url=claim.get_absolute_url(),
        participant_id=claim.participant_id,
        amount=claim.amount,
        holder=claim.holder.username if claim.holder else "",
    )


def _expire(claim: Claim, grounds: Grounds | None) -> Claim:
    """One outcome, dated at the deadline; for a claim that was opened after it, at its opening."""
    assert claim.due is not None
    at, ended = max(last_moment(claim.due), claim.opened_at), long_date(claim.due)

    def deem(claim: Claim) -> str:
        claim.decided_at = at
        text = f"No decision was made by {ended}, so the claim is deemed disapproved."
        _breach(claim, "decision", Party.OPERATOR, text)
        claim_notices.notify_decision(claim, None, text, grounds)
        return f"{text} The claimant may dispute it."

    def lapse(claim: Claim) -> str:
        claim.decided_at = at
        text = f"The document period ended on {ended}. The claim lacked: {'; '.join(lacking)}."
        _breach(claim, "documents", Party.CLAIMANT, "It lapsed without all of its documents and costs.")
        return text

    def submit(claim: Claim) -> str:
        started = completeness.start_review(claim, at)
        return (
            f"The document period ended on {ended} with everything in, so it counts as submitted. {started}"
        )

    if claim.state == State.UNDER_REVIEW:
        return guard.transition(claim.pk, "deem_disapproved", None, deem, now=at)
    document_links.update([claim])
    lacking = completeness.lacking(claim, current.rulebook())
    return guard.transition(
        claim.pk, "lapse" if lacking else "submit", None, lapse if lacking else submit, now=at
    )


def _recordable_before(now: datetime | None) -> date:
    """A deadline before this day has passed, and no act that came in time is still in flight."""
    horizon = receipts.horizon()
    return day_of(min(now, horizon) if now else horizon)


def is_overdue(claim: Claim, now: datetime | None = None) -> bool:
    return claim.due is not None and claim.due < day_of(now or receipts.received_at())


def catch_up(claim_id: int, now: datetime | None = None) -> Claim:
    """The claim as the clock has left it. Safe to call from any act or job, any number of times."""
    guard.warm_up()  # Every act on a claim begins here.
    claim = Claim.objects.get(pk=claim_id)
    if not is_overdue(claim, now):
        return claim
    today = _recordable_before(now)
    if claim.due and claim.due < today:
        seen = claim
        grounds = claim_notices.present_grounds(seen) if seen.state == State.UNDER_REVIEW else None
        with writing():
            is_current = figures.still_current(seen)
            claim = Claim.objects.get(pk=claim_id)
            while claim.due and claim.due < today:
                claim = _expire(claim, grounds if is_current else None)
    return claim


def catch_up_if_free(claim: Claim) -> Claim:
    """For a page or a read of the API, which waits for no writer. The sweep records what it leaves."""
    if is_overdue(claim) and write_if_free(lambda: catch_up(claim.pk)):
        return Claim.objects.get(pk=claim.pk)
    return claim


def act(
    claim_id: int,
    name: str,
    user: User,
    effect: Callable[[Claim], str],
    reason: str,
    version: int | None,
    now: datetime,
) -> Claim:
    """A user's transition. A passed deadline is recorded first, and stays recorded if the act is refused."""
    catch_up(claim_id, now)
    return guard.transition(claim_id, name, user, effect, reason=reason, version=version, now=now)


def _overdue(claims: QuerySet[Claim] | None) -> QuerySet[Claim]:
    claims = Claim.objects.all() if claims is None else claims
    return claims.filter(state__in=UNDECIDED, due__lt=clock.today()).order_by("due", "pk")


def catch_up_all(claims: QuerySet[Claim] | None = None, most: int | None = None) -> list[Claim]:
    """The claims that it changed. One that raises is left for the next sweep, and holds up no other."""
    changed = []
    for claim_id, version in _overdue(claims).values_list("pk", "version")[:most]:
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


def catch_up_some_if_free(claims: QuerySet[Claim], most: int = MOST_FOR_A_PAGE) -> None:
    """For a list. A long backlog is left to the sweep."""
    for claim in _overdue(claims)[:most]:
        catch_up_if_free(claim)
