"""Filing claims (BSM 10.2.1)."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from uuid import uuid4

from django.core.files.uploadedfile import UploadedFile

from addcom.accounts.access import require
from addcom.accounts.models import Organisation, Role, User
from addcom.claims.models import Claim, Document, Entitlement, Span
from addcom.claims.rules import shares
from addcom.claims.rules.evidence import LETTER
from addcom.claims.services.deadlines import expiry
from addcom.claims.services.entitlements.ownership import Units
from addcom.claims.services.exports import claim_notices
from addcom.claims.services.filing import claim_spans, hierarchy, span_changes
from addcom.claims.services.filing.hierarchy import ClaimedRun
from addcom.claims.services.filing.span_changes import SpanChange
from addcom.claims.services.workflow import four_eyes
from addcom.core import jobs, receipts, uploads
from addcom.core.db import writing
from addcom.core.errors import Invalid
from addcom.core.manila import long_time
from addcom.market.rules.calendar import national_holidays
from addcom.market.rules.conditions import CONDITIONS, EVENT_CONDITIONS
from addcom.market.rules.intervals import PER_DAY, describe, period_of, slot_before

MAX_SPANS = 20_000
MAX_SPAN_DAYS = 400
MAX_INTERVALS = 500_000
PLANS_WITHOUT_THE_LOCK = 3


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


@dataclass(frozen=True)
class _Draft:
    condition: str
    spans: list[Span]
    described: str
    change: SpanChange


class _Filing:
    """The claims that a filing makes. They are planned without the lock."""

    def __init__(self, participant_id: int, wanted: list[ClaimedRun], received_at: datetime) -> None:
        self.participant_id, self.wanted, self.received_at = participant_id, wanted, received_at
        self.unit_days = list(hierarchy.by_unit_day(wanted))
        self.intervals = shares.collect((run.unit, (run.first, run.last)) for run in wanted)
        self.names_an_event = any(run.condition in EVENT_CONDITIONS for run in wanted)

    def _grounds(self) -> object:
        return hierarchy.grounds(self.unit_days, with_events=self.names_an_event)

    def _plan(self) -> list[_Draft]:
        units = Units(self.intervals)
        for unit, day in self.unit_days:
            units.require_owner(self.participant_id, unit, day)
        placed = hierarchy.resolve_hierarchy(self.participant_id, self.wanted, self.received_at)
        groups: dict[tuple[str, int], list[Span]] = defaultdict(list)
        for condition, spans in placed.items():
            for span in spans:
                groups[period_of(span.day), CONDITIONS.index(condition)].append(span)
        return [
            _Draft(
                CONDITIONS[rank], spans, claim_spans.describe_spans(spans), span_changes.between([], spans)
            )
            for (_, rank), spans in sorted(groups.items())
        ]

    @contextmanager
    def locked(self) -> Iterator[list[_Draft]]:
        """Hold the lock, with a plan that is current. Data that keeps arriving cannot keep a filing out."""
        jobs.load_routes()
        national_holidays(self.received_at.year)  # Their first use in a process is slow too.
        for _ in range(PLANS_WITHOUT_THE_LOCK):
            grounds, drafts = self._grounds(), self._plan()
            with writing():
                if self._grounds() == grounds:
                    yield drafts
                    return
        with writing():
            yield self._plan()

    def store(self, drafts: list[_Draft], user: User, how: str) -> list[Claim]:
        hierarchy.require_unheld(self.participant_id, self.intervals)
        filing, claims = uuid4(), []
        for draft in drafts:
            claim = claim_spans.draft(
                self.participant_id, draft.condition, draft.spans, self.received_at, filing
            )
            text = f"{how} {draft.described} under {claim.condition}."
            claims.append(claim_spans.open_with(claim, draft.change, user, text, self.received_at))
            claim_notices.acknowledge(claims[-1])
        return claims


def file(user: User, wanted: list[ClaimedRun]) -> list[Claim]:
    """File at once: a claim for each governing condition and billing period."""
    received_at = receipts.received_at()
    require(user, Role.PARTICIPANT)
    assert user.organisation_id is not None
    check(wanted, received_at)
    filing = _Filing(user.organisation_id, wanted, received_at)
    with filing.locked() as drafts:
        return filing.store(drafts, user, "Filed")


def unclaimed_in(rows: list[Entitlement]) -> list[ClaimedRun]:
    return [ClaimedRun(row.unit, first, last, row.condition) for row in rows for first, last in row.unclaimed]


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
    filing = _Filing(participant.pk, wanted, received_at)
    with filing.locked() as drafts:
        how = f"Received on paper, and recorded on {long_time(now)}:"
        claims = filing.store(drafts, user, how)
        stored = written.record()
        for claim in claims:
            Document.objects.create(claim=claim, kind=LETTER, name=name, file=stored, received_at=received_at)
            claim.recorded_by, claim.recorded_at = user, now
            claim.save(update_fields=["recorded_by", "recorded_at"])
            four_eyes.report_if_backdated(claim)
        return [expiry.catch_up(claim.pk) for claim in claims]
