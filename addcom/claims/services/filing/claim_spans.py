"""Opening a claim, and putting intervals into one. Callers hold the writer's lock."""

from collections import Counter
from datetime import datetime
from uuid import UUID

from addcom.accounts.models import User
from addcom.breaches import services as breaches
from addcom.breaches.models import Party
from addcom.claims.models import Claim, Span
from addcom.claims.rules.deadlines import parameter_for
from addcom.claims.services.costs import serving
from addcom.claims.services.entitlements import finding
from addcom.claims.services.workflow import guard
from addcom.core import clock
from addcom.core.manila import day_of, long_date
from addcom.core.words import counted
from addcom.market import current
from addcom.market.rules.intervals import period_of
from addcom.market.rules.parameters import PARAMETERS


def describe_spans(spans: list[Span]) -> str:
    counts: Counter[str] = Counter()
    for span in spans:
        counts[span.status] += span.size
    if set(counts) == {Span.Status.CONFIRMED}:
        return counted(counts.total(), "interval")
    return (
        f"{counted(counts.total(), 'interval')} "
        f"({', '.join(f'{n:,} {status}' for status, n in sorted(counts.items()))})"
    )


def draft(
    participant_id: int, condition: str, spans: list[Span], received_at: datetime, filing: UUID
) -> Claim:
    first_day = min(span.day for span in spans)
    claim = Claim(
        participant_id=participant_id,
        condition=condition,
        period=period_of(first_day),
        filing=filing,
        rules_day=first_day,
        received_at=received_at,
        opened_at=received_at,
    )
    claim.documents_due = claim.deadline("documents", current.rulebook()).last_day
    claim.save()
    claim.reference = f"AC-{claim.pk:06}"
    claim.save(update_fields=["reference"])
    return claim


def replace_spans(claim: Claim, old: list[Span], new: list[Span]) -> None:
    """Take some spans out of a claim and put others in. The claim's figures then need calculating."""
    Span.objects.filter(pk__in=[span.pk for span in old]).delete()
    for span in new:
        span.pk, span.claim = None, claim
    Span.objects.bulk_create(new, batch_size=500)
    finding.recount([*old, *new])
    spans = list(claim.spans.all())
    claim.units = ", ".join(sorted({span.unit for span in spans}))
    claim.intervals = sum(span.size for span in spans if span.status != Span.Status.WAIVED)
    claim.inputs_version += 1
    if claim.undecided:
        claim.quantity_mwh = claim.amount = None
        serving.link_documents(claim)
    _record_late_filing(claim, [span for span in new if span.status == Span.Status.WAIVED])


def _record_late_filing(claim: Claim, waived: list[Span]) -> None:
    for due in sorted({span.file_by for span in waived if span.file_by}):
        count = sum(span.size for span in waived if span.file_by == due)
        received = long_date(day_of(claim.received_at))
        breaches.record(
            f"filing:{claim.pk}:{due}",
            party=Party.CLAIMANT,
            step="Filing",
            clause=PARAMETERS[parameter_for("filing", claim.condition)].clause,
            due=due,
            summary=f"{claim} was received on {received}, too late for {counted(count, 'interval')} "
            f"under {claim.condition}.",
            url=claim.get_absolute_url(),
            participant_id=claim.participant_id,
        )


def waive_if_empty(claim: Claim) -> Claim:
    if claim.intervals or not claim.undecided:
        return claim

    def effect(claim: Claim) -> str:
        claim.decided_at = clock.now()
        return "Waived: every interval was claimed after its filing deadline."

    return guard.transition(claim.pk, "waive", None, effect)


def open_draft(claim: Claim, spans: list[Span], user: User | None, text: str, now: datetime) -> Claim:
    def effect(claim: Claim) -> str:
        replace_spans(claim, [], spans)
        return f"{text} Documents are due by {long_date(claim.documents_due)}." if claim.intervals else text

    return waive_if_empty(guard.transition(claim.pk, "file", user, effect, now=now))
