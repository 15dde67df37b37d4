"""Filing claims (BSM 10.2.1). A filing is one transaction, whatever its size."""

from collections import Counter, defaultdict
from collections.abc import Callable
from datetime import date, datetime
from uuid import UUID, uuid4

from django.core.files.uploadedfile import UploadedFile

from addcom.accounts.access import require
from addcom.accounts.models import Organisation, Role, User
from addcom.breaches import services as breaches
from addcom.breaches.models import Party
from addcom.claims.models import Claim, Entitlement, Span
from addcom.claims.rules import unit_runs
from addcom.claims.rules.deadlines import parameter_for
from addcom.claims.services import claim_notices, guard
from addcom.claims.services.entitlements.ownership import Units
from addcom.claims.services.filing import claim_spans, hierarchy, paper_claims
from addcom.claims.services.filing.hierarchy import ClaimedRun, Placed
from addcom.core import receipts, uploads
from addcom.core.db import writing
from addcom.core.errors import Invalid
from addcom.core.manila import day_of, long_date, long_time
from addcom.core.words import counted
from addcom.market.rules import runs
from addcom.market.rules.conditions import CONDITIONS
from addcom.market.rules.intervals import PER_DAY, describe, period_of, slot_before
from addcom.market.rules.parameters import PARAMETERS

MAX_SPANS = 20_000
MAX_SPAN_DAYS = 400
MAX_INTERVALS = 500_000


def check(wanted: list[ClaimedRun], received_at: datetime) -> None:
    if not wanted:
        raise Invalid("There is nothing to file: name at least one interval.")
    if len(wanted) > MAX_SPANS:
        raise Invalid(f"One filing can have at most {MAX_SPANS:,} spans. File in parts.")
    for unit, first, last, condition in wanted:
        if condition not in CONDITIONS:
            raise Invalid(f"The condition must be one of {', '.join(CONDITIONS)}.")
        if first > last:
            raise Invalid(f"The span of {unit} ends before it starts.")
        if last - first >= MAX_SPAN_DAYS * PER_DAY:
            raise Invalid(f"The span of {unit} is longer than the limit of {MAX_SPAN_DAYS} days.")
        if last > slot_before(received_at):
            raise Invalid(
                f"The interval of {describe(last, last)} had not ended when the claim was received."
            )
    if sum(last - first + 1 for _, first, last, _ in wanted) > MAX_INTERVALS:
        raise Invalid(f"One filing can have at most {MAX_INTERVALS:,} intervals. File in parts.")


def unclaimed_in(rows: list[Entitlement]) -> list[ClaimedRun]:
    return [ClaimedRun(row.unit, first, last, row.condition) for row in rows for first, last in row.unclaimed]


def by_claim(placed: Placed) -> list[tuple[str, list[Span]]]:
    """Group spans as claims take them: by billing period, and then by condition."""
    groups: dict[tuple[str, int], list[Span]] = defaultdict(list)
    for condition, spans in placed.items():
        for span in spans:
            groups[period_of(span.day), CONDITIONS.index(condition)].append(span)
    return [(CONDITIONS[rank], spans) for (_, rank), spans in sorted(groups.items())]


def open_claim(
    draft: Claim, spans: list[Span], user: User | None, text: str | Callable[[Claim], str]
) -> Claim:
    """Give a draft its spans, file it, and acknowledge it."""
    with guard.acting("file", user, draft.pk, now=draft.received_at) as act:
        claim_spans.replace_spans(act.claim, [], spans)
        act.text = text if isinstance(text, str) else text(act.claim)
        if any(span.status in claim_spans.LIVE for span in spans):
            act.text += f" Documents are due by {long_date(draft.documents_due)}."
    claim = claim_spans.close_if_empty(act.claim)
    claim_notices.acknowledge(claim)
    return claim


def _record_late_filing(claim: Claim, spans: list[Span], wanted: list[ClaimedRun]) -> None:
    """Enter a breach for late intervals that the claimant named under this very condition.

    What only another condition's shorter deadline makes late is no fault of the claimant's.
    """
    named = hierarchy.intervals_of(run for run in wanted if run.condition == claim.condition)
    late: Counter[date] = Counter()
    for span in spans:
        if span.status == Span.Status.WAIVED and span.file_by:
            late[span.file_by] += runs.size(runs.intersect([span.run], named.get(span.unit, [])))
    received = long_date(day_of(claim.received_at))
    for due, count in sorted((+late).items()):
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


def _place(participant_id: int, wanted: list[ClaimedRun], received_at: datetime) -> Placed:
    """Place a filing's whole days. Refuse another owner's unit, and what a live claim holds."""
    asked = hierarchy.intervals_of(wanted)
    units = Units(asked)
    for unit, day in hierarchy.by_unit_day(wanted):
        units.require_owner(participant_id, unit, day)
    hierarchy.require_unheld(participant_id, asked)
    placed = hierarchy.place_whole_days(participant_id, wanted, received_at)
    hierarchy.require_free_days(participant_id, hierarchy.days_in(placed))
    return placed


def store(
    user: User,
    participant_id: int,
    placed: Placed,
    wanted: list[ClaimedRun],
    received_at: datetime,
    filing: UUID,
    how: str,
) -> list[Claim]:
    """Make a claim for each governing condition and billing period."""
    asked = hierarchy.intervals_of(wanted)
    claims = []
    for condition, spans in by_claim(placed):
        text = f"{how} {claim_spans.describe_spans(spans)} under {condition}."
        if more := unit_runs.size(unit_runs.without(hierarchy.intervals_of(spans), asked)):
            text += f" A claim holds whole days, which added {more:,} of them."
        draft = claim_spans.draft(participant_id, condition, spans, received_at, filing)
        claims.append(open_claim(draft, spans, user, text))
        _record_late_filing(claims[-1], spans, wanted)
    return claims


def file(user: User, wanted: list[ClaimedRun]) -> list[Claim]:
    """File a participant's intervals at once."""
    received_at = receipts.received_at()
    require(user, Role.PARTICIPANT)
    assert user.organisation_id is not None
    check(wanted, received_at)
    with writing():
        placed = _place(user.organisation_id, wanted, received_at)
        return store(user, user.organisation_id, placed, wanted, received_at, uuid4(), "Filed")


def added(claims: list[Claim], wanted: list[ClaimedRun]) -> list[ClaimedRun]:
    """List what these new claims have beyond what was asked for: the rest of each day."""
    asked = hierarchy.intervals_of(wanted)
    return [
        ClaimedRun(unit, *run, claim.condition)
        for claim in claims
        for unit, own in unit_runs.without(claim.spans.runs_by_unit(), asked).items()
        for run in own
    ]


def record_paper(
    user: User,
    participant: Organisation,
    wanted: list[ClaimedRun],
    received_at: datetime,
    letter: UploadedFile,
) -> list[Claim]:
    """Record a claim that arrived on paper, with its true time of receipt and the letter."""
    require(user, Role.STAFF)
    now = receipts.received_at()
    if received_at > now:
        raise Invalid("The time of receipt is in the future.")
    check(wanted, received_at)
    name, written = uploads.accept(letter, "documents")
    how = f"Received on paper, and recorded on {long_time(now)}:"
    with writing():
        placed, stored = _place(participant.pk, wanted, received_at), written.record()
        claims = store(user, participant.pk, placed, wanted, received_at, uuid4(), how)
        return [paper_claims.add_letter(claim, user, now, name, stored) for claim in claims]
