"""Recording what the clock has already decided (BSM 10.2.2, 10.2.4)."""

from collections import Counter
from collections.abc import Callable, Iterator
from datetime import datetime

from django.db.models import QuerySet
from django.urls import reverse

from addcom.accounts.models import Organisation, User
from addcom.breaches import services as breaches
from addcom.breaches.models import Party
from addcom.claims.models import Claim, Entitlement, Span, State
from addcom.claims.models.claim import UNDECIDED
from addcom.claims.rules.deadlines import parameter_for
from addcom.claims.services import door, entitlements, evidence, papers
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.manila import day_of, last_moment, long_date
from addcom.core.words import counted
from addcom.market import current
from addcom.market.rules import runs
from addcom.market.rules.parameters import PARAMETERS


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
    lacking = evidence.lacking(claim, current.rulebook())

    def deem(claim: Claim) -> str:
        claim.decided_at = at
        text = f"No decision was made by {ended}, so the claim is deemed disapproved."
        _breach(claim, "decision", Party.OPERATOR, text)
        papers.notify_decision(claim, None, text)
        return f"{text} The claimant may dispute it."

    def lapse(claim: Claim) -> str:
        claim.decided_at = at
        text = f"The document period ended on {ended}. The claim lacked: {'; '.join(lacking)}."
        _breach(claim, "documents", Party.CLAIMANT, "It lapsed without all of its documents and costs.")
        return text

    def submit(claim: Claim) -> str:
        started = evidence.start_review(claim, at)
        return (
            f"The document period ended on {ended} with everything in, so it counts as submitted. {started}"
        )

    if claim.state == State.UNDER_REVIEW:
        return door.transition(claim.pk, "deem_disapproved", None, deem, now=at)
    return door.transition(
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
    return door.transition(claim_id, name, user, effect, reason=reason, version=version, now=now)


def catch_up_all(claims: QuerySet[Claim] | None = None, most: int | None = None) -> list[Claim]:
    """A page passes `most`, so that a long backlog is left to the sweep."""
    claims = Claim.objects.all() if claims is None else claims
    overdue = claims.filter(state__in=UNDECIDED, due__lt=clock.today()).order_by("due", "pk")
    return [catch_up(claim_id) for claim_id in overdue.values_list("pk", flat=True)[:most]]


def _never_filed(rows: list[Entitlement]) -> Counter[tuple[Organisation, str]]:
    """Intervals that were filed late are left out: the register has them under their claim."""
    waived = entitlements.runs_in(Span.objects.filter(status=Span.Status.WAIVED), rows)
    counts: Counter[tuple[Organisation, str]] = Counter()
    for row in rows:
        counts[row.participant, row.condition] += runs.size(
            runs.subtract(row.unclaimed, waived[row.unit, row.day])
        )
    return +counts


def note_unfiled() -> Iterator[str]:
    """Enter in the register the entitlements whose filing deadline passed with no claim."""
    passed = Entitlement.objects.filter(is_open=False, expiry_noted=False, file_by__lt=clock.today())
    for due in passed.order_by("file_by").values_list("file_by", flat=True).distinct():
        summaries = []
        with writing():
            rows = passed.filter(file_by=due)
            for (participant, condition), count in _never_filed(
                list(rows.select_related("participant"))
            ).items():
                summaries.append(
                    f"{participant} filed no claim in time for "
                    f"{counted(count, 'interval')} under {condition}."
                )
                breaches.record(
                    f"unfiled:{participant.pk}:{condition}:{due}",
                    quietly=True,  # Not claiming is often a choice: a unit may have run at no loss.
                    party=Party.CLAIMANT,
                    step="Never filed",
                    clause=PARAMETERS[parameter_for("filing", condition)].clause,
                    due=due,
                    summary=summaries[-1],
                    url=f"{reverse('entitlements')}?show=past&condition={condition}&file_by={due}",
                    participant=participant,
                )
            rows.update(expiry_noted=True)
        yield from summaries
