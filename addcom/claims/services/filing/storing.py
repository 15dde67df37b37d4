"""Making the claims of a filing, in holds of the write lock that are short however large it is."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple
from uuid import UUID, uuid4

from django.db import transaction
from django.db.models import Q, QuerySet

from addcom.accounts.models import User
from addcom.claims.models import Claim, Span
from addcom.claims.models.stored import from_json, to_json
from addcom.claims.rules import shares
from addcom.claims.rules.evidence import LETTER
from addcom.claims.services import guard
from addcom.claims.services.deadlines import expiry
from addcom.claims.services.entitlements.ownership import Units
from addcom.claims.services.exports import claim_notices
from addcom.claims.services.filing import claim_spans, hierarchy, span_changes
from addcom.claims.services.filing.hierarchy import ClaimedRun
from addcom.claims.services.filing.span_changes import SpanChange
from addcom.claims.services.workflow import four_eyes
from addcom.core import files, jobs
from addcom.core.db import lock, writing
from addcom.core.errors import Invalid
from addcom.core.files import Written
from addcom.core.manila import long_time
from addcom.core.words import listed
from addcom.market.rules.conditions import CONDITIONS, EVENT_CONDITIONS
from addcom.market.rules.intervals import period_of

PLANS_WITHOUT_THE_LOCK = 3
SPANS_A_WRITE, SPANS_LIKE_A_CLAIM = 20_000, 3_600  # Opening a claim takes as long as storing so many spans.


@dataclass(frozen=True)
class Letter:
    """A claim that came on paper."""

    name: str
    file: Written
    recorded_at: datetime


@dataclass(frozen=True)
class Receipt:
    user_id: int
    participant_id: int
    received_at: datetime
    letter: Letter | None = None
    filing: UUID = field(default_factory=uuid4)

    @property
    def claims(self) -> QuerySet[Claim]:
        return Claim.objects.filter(filing=self.filing).order_by("pk")


@dataclass(frozen=True)
class _Draft:
    condition: str
    spans: list[Span]
    described: str
    change: SpanChange


class _Write(NamedTuple):
    """The claims that one hold of the lock makes, and what it leaves to later ones."""

    drafts: list[_Draft]
    rest: list[ClaimedRun]


class _Filing:
    """The claims that a filing makes. They are planned without the lock."""

    def __init__(self, receipt: Receipt, wanted: list[ClaimedRun]) -> None:
        self.receipt, self.wanted = receipt, wanted
        self.user = User.objects.get(pk=receipt.user_id)
        self.unit_days = hierarchy.by_unit_day(wanted)
        self.intervals = hierarchy.intervals_of(wanted)
        self.names_an_event = any(run.condition in EVENT_CONDITIONS for run in wanted)
        self.inserted: Claim | None = None  # A large claim whose spans went in ahead of the lock.

    def _grounds(self) -> object:
        return hierarchy.grounds(self.unit_days, with_events=self.names_an_event)

    def _plan(self) -> _Write:
        participant_id, units = self.receipt.participant_id, Units(self.intervals)
        for unit, day in self.unit_days:
            units.require_owner(participant_id, unit, day)
        placed = hierarchy.resolve_hierarchy(participant_id, self.wanted, self.receipt.received_at)
        groups: dict[tuple[str, int], list[Span]] = defaultdict(list)
        for condition, spans in placed.items():
            for span in spans:
                groups[period_of(span.day), CONDITIONS.index(condition)].append(span)
        drafts: list[_Draft] = []
        work = 0
        for (_, rank), spans in sorted(groups.items()):
            work += SPANS_LIKE_A_CLAIM + len(spans)
            if drafts and work > SPANS_A_WRITE:
                stored = shares.collect((span.unit, span.run) for draft in drafts for span in draft.spans)
                return _Write(drafts, hierarchy.without(self.wanted, stored))
            described, change = claim_spans.describe_spans(spans), span_changes.between([], spans)
            drafts.append(_Draft(CONDITIONS[rank], spans, described, change))
        return _Write(drafts, [])

    @contextmanager
    def locked(self) -> Iterator[_Write]:
        """Hold the lock, with a plan that is current. Data that keeps arriving cannot keep a filing out."""
        guard.warm_up()
        for _ in range(PLANS_WITHOUT_THE_LOCK):
            grounds, write = self._grounds(), self._plan()
            ahead = [
                (draft.change, partial(self._claim_ahead, draft))
                for draft in write.drafts
                if len(write.drafts) == 1 and len(draft.spans) >= span_changes.INSERTED_AHEAD_FROM
            ]
            with span_changes.writing_with(ahead):
                if self._grounds() == grounds:
                    yield write
                    return
                self.give_up()
        with writing():
            yield self._plan()

    def _new_claim(self, draft: _Draft) -> Claim:
        receipt = self.receipt
        return claim_spans.draft(
            receipt.participant_id, draft.condition, draft.spans, receipt.received_at, receipt.filing
        )

    def _claim_ahead(self, draft: _Draft) -> Claim:
        self.inserted = self._new_claim(draft)
        return self.inserted

    def give_up(self) -> None:
        """Under the lock, in place of storing."""
        transaction.set_rollback(True)
        self.inserted = None

    def _open(self, draft: _Draft) -> Claim:
        claim, letter = self.inserted or self._new_claim(draft), self.receipt.letter
        change = replace(draft.change, added=[]) if self.inserted else draft.change
        how = f"Received on paper, and recorded on {long_time(letter.recorded_at)}:" if letter else "Filed"
        text = f"{how} {draft.described} under {claim.condition}."
        claim = claim_spans.open_with(claim, change, self.user, text, claim.received_at)
        claim_notices.acknowledge(claim)
        return self._with_letter(claim, letter) if letter else claim

    def _with_letter(self, claim: Claim, letter: Letter) -> Claim:
        [stored] = files.record_all([letter.file]).values()
        claim.documents.create(kind=LETTER, name=letter.name, file=stored, received_at=claim.received_at)
        claim.recorded_by, claim.recorded_at = self.user, letter.recorded_at
        claim.save(update_fields=["recorded_by", "recorded_at"])
        four_eyes.report_if_backdated(claim)
        return expiry.catch_up(claim.pk)

    def store(self, write: _Write) -> list[Claim]:
        return [self._open(draft) for draft in write.drafts]


def _store_rest(receipt: Receipt, rest: list[ClaimedRun]) -> None:
    """It passes over what is stored already, and what another filing has taken meanwhile."""
    with lock(f"filing {receipt.filing}"):
        for wanted in hierarchy.by_period(rest):
            whole = hierarchy.intervals_of(wanted)
            taken = hierarchy.spans_near(whole).filter(Q(held=True) | Q(claim__filing=receipt.filing))
            while left := hierarchy.without(wanted, taken.runs_by_unit()):
                filing = _Filing(receipt, left)
                with filing.locked() as write:
                    if shares.common(taken.exclude(claim=filing.inserted).runs_by_unit(), filing.intervals):
                        filing.give_up()
                    else:
                        filing.store(write)


def finish(receipt: dict[str, Any], rest: list[list[Any]]) -> None:
    """The job that makes the remaining claims of a long filing, if its process has not."""
    _store_rest(from_json(Receipt, receipt), list(map(ClaimedRun._make, rest)))


def store(receipt: Receipt, wanted: list[ClaimedRun]) -> list[Claim]:
    """Most filings are one write. Of a longer one, the first write puts the rest on record, as a job."""
    filing = _Filing(receipt, wanted)
    with filing.locked() as write:
        hierarchy.require_unheld(receipt.participant_id, filing.intervals, besides=filing.inserted)
        claims = filing.store(write)
        if not write.rest:
            return claims
        jobs.queue(finish, receipt=to_json(Receipt, receipt), rest=list(map(list, write.rest)))
    try:
        _store_rest(receipt, write.rest)
    except Invalid as fault:
        made = listed(map(str, receipt.claims), at_most=5)
        raise Invalid(f"Only {made} could be filed. {fault}") from fault
    return list(receipt.claims)
