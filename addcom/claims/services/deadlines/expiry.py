"""Recording what the clock has already decided (BSM 10.2.2, 10.2.4)."""

from collections.abc import Callable
from datetime import datetime

from django.db.models import QuerySet

from addcom.accounts.models import User
from addcom.breaches import services as breaches
from addcom.breaches.models import Party
from addcom.claims.models import Claim, State
from addcom.claims.models.claim import UNDECIDED
from addcom.claims.services.exports import claim_notices
from addcom.claims.services.filing import completeness
from addcom.claims.services.workflow import guard
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.manila import day_of, last_moment, long_date
from addcom.market import current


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


def _expire(claim: Claim) -> Claim:
    """One outcome, dated at the deadline; for a claim that was opened after it, at its opening."""
    assert claim.due is not None
    at, ended = max(last_moment(claim.due), claim.opened_at), long_date(claim.due)
    lacking = completeness.lacking(claim, current.rulebook())

    def deem(claim: Claim) -> str:
        claim.decided_at = at
        text = f"No decision was made by {ended}, so the claim is deemed disapproved."
        _breach(claim, "decision", Party.OPERATOR, text)
        claim_notices.notify_decision(claim, None, text)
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
    return guard.transition(
        claim.pk, "lapse" if lacking else "submit", None, lapse if lacking else submit, now=at
    )


def catch_up(claim_id: int, now: datetime | None = None) -> Claim:
    """The claim as the clock has left it. Safe to call from anywhere, any number of times."""
    today = day_of(now or clock.now())
    claim = Claim.objects.get(pk=claim_id)
    if claim.due and claim.due < today:
        with writing():
            claim = Claim.objects.get(pk=claim_id)
            while claim.due and claim.due < today:
                claim = _expire(claim)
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


def catch_up_all(claims: QuerySet[Claim] | None = None, most: int | None = None) -> list[Claim]:
    """A page passes `most`, so that a long backlog is left to the sweep."""
    claims = Claim.objects.all() if claims is None else claims
    overdue = claims.filter(state__in=UNDECIDED, due__lt=clock.today()).order_by("due", "pk")
    return [catch_up(claim_id) for claim_id in overdue.values_list("pk", flat=True)[:most]]
