"""Opening a claim, and putting intervals into one. Callers hold the writer's lock."""

from collections import Counter
from datetime import date, datetime
from uuid import UUID

from addcom.accounts.models import User
from addcom.breaches import services as breaches
from addcom.breaches.models import Breach, Party
from addcom.claims.models import Claim, Span
from addcom.claims.rules.deadlines import parameter_for
from addcom.claims.services import guard
from addcom.claims.services.costs import document_links, serving
from addcom.claims.services.entitlements import recounting
from addcom.claims.services.filing import span_changes
from addcom.claims.services.filing.span_changes import SpanChange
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
    return describe_sizes(counts)


def describe_sizes(counts: Counter[str]) -> str:
    """`counts` has the number of intervals of each status."""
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


def change_spans(claim: Claim, change: SpanChange) -> None:
    """The claim's figures then need calculating."""
    span_changes.write(claim, change)
    recounting.recount_unit_days(change.unit_days)
    claim.units = ", ".join(sorted(serving.units_of(claim)))
    claim.intervals = claim.spans.exclude(status=Span.Status.WAIVED).size()
    claim.inputs_version += 1
    if claim.undecided:
        claim.quantity_mwh = claim.amount = None
        document_links.link_documents(claim)
    _record_late_filing(claim, change.waived)


def replace_spans(claim: Claim, old: list[Span], new: list[Span]) -> None:
    """`change_spans`, for a few: the change is worked out under the lock."""
    change_spans(claim, span_changes.between(old, new))


def _record_late_filing(claim: Claim, waived: Counter[date]) -> None:
    received = long_date(day_of(claim.received_at))
    missed = [
        Breach(
            key=f"filing:{claim.pk}:{due}",
            party=Party.CLAIMANT,
            step="Filing",
            clause=PARAMETERS[parameter_for("filing", claim.condition)].clause,
            due=due,
            summary=f"{claim} was received on {received}, too late for {counted(count, 'interval')} "
            f"under {claim.condition}.",
            url=claim.get_absolute_url(),
            participant_id=claim.participant_id,
        )
        for due, count in sorted(waived.items())
    ]
    if missed:
        breaches.record_all(missed)


def waive_if_empty(claim: Claim) -> Claim:
    if claim.intervals or not claim.undecided:
        return claim

    def effect(claim: Claim) -> str:
        claim.decided_at = clock.now()
        return "Waived: every interval was claimed after its filing deadline."

    return guard.transition(claim.pk, "waive", None, effect)


def open_with(claim: Claim, change: SpanChange, user: User | None, text: str, now: datetime) -> Claim:
    def effect(claim: Claim) -> str:
        change_spans(claim, change)
        return f"{text} Documents are due by {long_date(claim.documents_due)}." if claim.intervals else text

    return waive_if_empty(guard.transition(claim.pk, "file", user, effect, now=now))


def open_draft(claim: Claim, spans: list[Span], user: User | None, text: str, now: datetime) -> Claim:
    return open_with(claim, span_changes.between([], spans), user, text, now)
