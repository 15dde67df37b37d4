"""Following new data: intervals of an undecided claim are confirmed, waived, or moved to another claim."""

from collections.abc import Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

from addcom.claims.models import Claim, CostTotals, Document, Span, State
from addcom.claims.services import guard
from addcom.claims.services.calculation import figures, valuing
from addcom.claims.services.costs import totals
from addcom.claims.services.deadlines import expiry
from addcom.claims.services.filing import claim_spans, completeness, hierarchy, span_changes
from addcom.claims.services.filing.span_changes import SpanChange
from addcom.claims.services.workflow import four_eyes
from addcom.core import clock
from addcom.core.manila import long_date
from addcom.market import current
from addcom.market.rules.conditions import CONDITIONS

OPEN_TO_CHANGE = (Span.Status.CONFIRMED, Span.Status.UNCONFIRMED)
# What a claim that is split off keeps of the one that it came from.
INHERITED = ("holder_id", "recorded_by_id", "recorded_at", "excused_at", "extended_from")


def _copy_documents(source: Claim, target: Claim) -> None:
    """Those of a cost statement are linked anew, where it serves the target."""
    there = set(target.documents.values_list("kind", "file_id"))
    own = Document.objects.filter(claim=source, source=None)
    copies = [document for document in own if (document.kind, document.file_id) not in there]
    for document in copies:
        document.pk, document.claim = None, target
    Document.objects.bulk_create(copies)


@dataclass(frozen=True)
class Move:
    """Spans on their way to a claim of `condition`, with all that can be worked out before the lock."""

    condition: str
    spans: list[Span]
    described: str
    change: SpanChange
    shares: list[totals.Share]
    coverage: completeness.Coverage | None = None  # Of a claim that has only these spans.
    inserted: list[Claim] = field(default_factory=list)  # Its new claim, if that went in ahead of the lock.


def _plan_move(condition: str, spans: list[Span], brought: list[totals.Share]) -> Move:
    coverage = completeness.coverage(
        valuing.intervals_of(spans, *completeness.CAN_COUNT),
        [share.leaving for share in brought if isinstance(share.row, CostTotals)],
    )
    described, change = claim_spans.describe_spans(spans), span_changes.between([], spans)
    return Move(condition, spans, described, change, brought, coverage)


def plan_moves(source: Claim, placed: Mapping[str, list[Span]]) -> list[Move]:
    """They must be made in this order, while the source is still as it was read."""
    brought = totals.shares_of(source, [valuing.intervals_of(spans) for spans in placed.values()])
    return [
        _plan_move(condition, spans, own)
        for (condition, spans), own in zip(placed.items(), brought, strict=True)
    ]


def _open_sibling(source: Claim, move: Move) -> Claim | None:
    """A claim of the same filing that can take the intervals without mixing totals with other costs."""
    brings_totals = any(isinstance(share.row, CostTotals) for share in move.shares)
    siblings = Claim.objects.filter(
        filing=source.filing,
        condition=move.condition,
        period=source.period,
        state=State.FILED,
        due__gte=clock.today(),
    )
    return next((own for own in siblings.exclude(pk=source.pk) if own.totals.exists() == brings_totals), None)


def _new_claim(source: Claim, move: Move) -> Claim:
    return claim_spans.draft(
        source.participant_id, move.condition, move.spans, source.received_at, source.filing
    )


def _claim_ahead(source: Claim, move: Move) -> Claim:
    move.inserted[:] = [_new_claim(source, move)]
    return move.inserted[0]


@contextmanager
def writing_for(source: Claim, moves: list[Move]) -> Iterator[None]:
    """The write lock, for a block that may make these moves.

    A large one always makes a claim of its own, so that its spans can go in ahead of the lock.
    """
    large = [move for move in moves if len(move.spans) >= span_changes.INSERTED_AHEAD_FROM]
    with span_changes.writing_with([(move.change, partial(_claim_ahead, source, move)) for move in large]):
        yield
        for unused in (claim for move in moves for claim in move.inserted):
            unused.spans.all().delete()
            unused.delete()


def _extend_if_it_needs_more(
    claim: Claim, needed_before: Set[str] | None, known: completeness.Coverage | None = None
) -> str:
    """With None, it gets the time whatever it needs."""
    if needed_before is not None and completeness.needs(claim, current.rulebook(), known) <= needed_before:
        return ""
    completeness.extend_for_delay(claim)
    return f"You have until {long_date(claim.documents_due)} to send what it needs."


def make_move(source: Claim, move: Move, why: str, needed_before: Set[str] | None = frozenset()) -> Claim:
    """Put the spans in another claim, with the source's time of receipt, documents and share of costs.

    They are already out of the source, which the caller has locked. `needed_before` is what it lacked.
    """
    text = f"{move.described} moved here from {source}: {why}"
    if not move.inserted and (sibling := _open_sibling(source, move)):
        with guard.lock_claim(sibling.pk, None) as target:
            before = completeness.needs(target, current.rulebook())
            totals.hand_over(target, move.shares)
            totals.note_sums(target)
            claim_spans.change_spans(target, move.change)
            _copy_documents(source, target)
            more_time = _extend_if_it_needs_more(target, None if needed_before is None else before)
            guard.tell_claimant(target, None, "move", f"{text} {more_time}".strip())
        return target
    change = replace(move.change, added=[]) if move.inserted else move.change
    target = move.inserted.pop() if move.inserted else _new_claim(source, move)
    target.opened_at = clock.now()
    for name in INHERITED:
        setattr(target, name, getattr(source, name))
    target.documents_due = max(
        target.deadline("documents", current.rulebook()).last_day, source.documents_due
    )
    target.save()
    totals.hand_over(target, move.shares)
    _copy_documents(source, target)
    with guard.acting("file", None, target.pk, now=clock.now()) as act:
        claim_spans.change_spans(act.claim, change)
        totals.note_sums(act.claim)
        act.text = text
        if act.claim.intervals:
            if act.claim.totals.exists():
                act.text += " They bring their share of the totals."
            _extend_if_it_needs_more(act.claim, needed_before, move.coverage)
            act.text += f" Documents are due by {long_date(act.claim.documents_due)}."
    four_eyes.report_if_backdated(act.claim)
    return expiry.catch_up(claim_spans.waive_if_empty(act.claim).pk)


def split_claim(source: Claim, condition: str, spans: list[Span], total: int, why: str) -> Claim:
    """Plan a move and make it. `total` is not used."""
    [move] = plan_moves(source, {condition: spans})
    return make_move(source, move, why)


def return_if_incomplete(claim: Claim, cause: str) -> bool:
    """Send a claim under review back, with time to answer, if it now lacks something."""
    lacking = completeness.lacking(claim, current.rulebook()) if claim.state == State.UNDER_REVIEW else []
    if lacking:
        with guard.acting("send_back", None, claim.pk, now=clock.now()) as act:
            completeness.extend_for_delay(act.claim)
            act.text = completeness.stop_review(
                act.claim, f"{cause} the claim also needs: {'; '.join(lacking)}."
            )
    return bool(lacking)


def _follow_new_condition(claim: Claim, needed_before: set[str]) -> None:
    """A claim whose condition has changed may lack a document, or have another decision period."""
    if return_if_incomplete(claim, f"Under {claim.condition}"):
        return
    with guard.lock_claim(claim.pk, None) as claim:
        if claim.submitted_at is None:
            text = _extend_if_it_needs_more(claim, needed_before)
        else:
            text = completeness.start_review(claim, claim.submitted_at)
            if claim.decision_due and claim.decision_due < clock.today():
                text = completeness.start_review(claim, clock.now())
        if text:
            guard.tell_claimant(claim, None, "deadline", text)


def _signature(spans: list[Span]) -> set[tuple[object, ...]]:
    return {(span.unit, span.run, span.status, span.file_by) for span in spans}


@dataclass(frozen=True)
class _Rearrangement:
    condition: str  # Of the claim itself.
    change: SpanChange
    moves: list[Move]
    needed_before: set[str]


def _plan_rearrangement(found: Claim, old: list[Span], placed: dict[str, list[Span]]) -> _Rearrangement:
    condition = found.condition
    if condition not in placed and found.spans.count() == len(old):
        condition = min(
            placed, key=lambda name: (not any(s.held for s in placed[name]), CONDITIONS.index(name))
        )
    leaving = {name: spans for name, spans in placed.items() if name != condition}
    return _Rearrangement(
        condition,
        span_changes.between(old, placed.get(condition, [])),
        plan_moves(found, leaving),
        completeness.needs(found, current.rulebook()),
    )


def _rearrange(found: Claim, plan: _Rearrangement) -> None:
    with guard.lock_claim(found.pk, None) as claim:
        if plan.condition != claim.condition:
            claim.condition = plan.condition
            text = f"New data: {claim.condition} governs this claim, no longer {found.condition}."
            guard.tell_claimant(claim, None, "resolve", text)
        claim_spans.change_spans(claim, plan.change)
        news = [f"This claim now has {claim_spans.describe_sizes(claim.spans.sizes_by_status())}."]
        for move in plan.moves:
            why = f"new data shows that {move.condition} governs them."
            target = make_move(claim, move, why, plan.needed_before)
            news.append(f"{move.described} moved to {target}, because {move.condition} governs them.")
        if plan.moves and claim.totals.exists():
            totals.note_sums(claim)
            news.append("They took their share of the totals with them.")
        guard.tell_claimant(claim, None, "resolve", " ".join(["New data.", *news]))
    four_eyes.report_if_backdated(claim)
    claim = claim_spans.waive_if_empty(claim)
    if claim.undecided and claim.condition != found.condition:
        _follow_new_condition(claim, plan.needed_before)


def apply_new_data(claim_id: int) -> None:
    """BSM 10.1.2, run again on an undecided claim. Its quantity is then calculated again."""
    found = expiry.catch_up(claim_id)
    while found.undecided:
        old = list(found.spans.filter(status__in=OPEN_TO_CHANGE))
        wanted = hierarchy.runs_claimed_in(found, old)
        placed = dict(hierarchy.resolve_hierarchy(found.participant_id, wanted, found.timely_at))
        moving = set(placed) - {found.condition}
        if not moving and _signature(placed.get(found.condition, [])) == _signature(old):
            with guard.lock_claim(claim_id, None, quiet=True) as claim:
                claim.inputs_version += 1
            return
        plan = _plan_rearrangement(found, old, placed)
        with writing_for(found, plan.moves):
            if figures.still_current(found):
                _rearrange(found, plan)
                expiry.catch_up(claim_id)
                return
        found = expiry.catch_up(claim_id)
