"""Following new data: intervals of an undecided claim are confirmed, waived, or moved to another claim."""

from collections.abc import Set

from addcom.claims.models import Claim, Document, Span, State
from addcom.claims.rules import shares
from addcom.claims.rules.shares import Intervals, Metering
from addcom.claims.services.calculation import figures, valuing
from addcom.claims.services.costs import totals
from addcom.claims.services.deadlines import expiry
from addcom.claims.services.filing import claim_spans, completeness, hierarchy
from addcom.claims.services.workflow import four_eyes, guard
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.manila import long_date
from addcom.market import current
from addcom.market.rules.conditions import CONDITIONS

OPEN_TO_CHANGE = (Span.Status.CONFIRMED, Span.Status.UNCONFIRMED)
# What a claim that is split off keeps of the one that it came from.
INHERITED = ("holder_id", "recorded_by_id", "recorded_at", "excused_at", "extended_from")


def _copy_documents(source: Claim, target: Claim) -> None:
    """Those of a cost statement are linked anew, where it serves the target."""
    there = set(target.documents.values_list("kind", "file_id"))
    for document in Document.objects.filter(claim=source, source=None):
        if (document.kind, document.file_id) not in there:
            document.pk, document.claim = None, target
            document.save()


def _open_sibling(source: Claim, condition: str, moved: Intervals) -> Claim | None:
    """A claim of the same filing that can take the intervals without mixing totals with other costs."""
    brings_totals = any(shares.common(row.intervals, moved) for row in source.totals.all())
    siblings = Claim.objects.filter(
        filing=source.filing,
        condition=condition,
        period=source.period,
        state=State.FILED,
        due__gte=clock.today(),
    )
    return next((own for own in siblings.exclude(pk=source.pk) if own.totals.exists() == brings_totals), None)


def _extend_if_it_needs_more(claim: Claim, needed_before: Set[str] | None) -> str:
    """With None, it gets the time whatever it needs."""
    if needed_before is not None and completeness.needs(claim, current.rulebook()) <= needed_before:
        return ""
    completeness.extend_for_delay(claim)
    return f"You have until {long_date(claim.documents_due)} to send what it needs."


def split_claim(
    source: Claim,
    condition: str,
    spans: list[Span],
    total: int,
    why: str,
    *,
    metering: Metering | None = None,
    needed_before: Set[str] | None = frozenset(),
) -> Claim:
    """Put spans in a claim of `condition`, with the source's time of receipt, documents and share of costs.

    The spans are already out of the source, which the caller has locked. `metering` is read beforehand,
    by `valuing.metering_of_totals`. `needed_before` is what the source lacked. `total` is not used.
    """
    text = f"{claim_spans.describe_spans(spans)} moved here from {source}: {why}"
    moved = valuing.intervals_of(spans)
    metering = valuing.metering_of_totals(source) if metering is None else metering
    if sibling := _open_sibling(source, condition, moved):
        with guard.lock_claim(sibling.pk, None) as target:
            before = completeness.needs(target, current.rulebook())
            totals.hand_over(source, target, moved, metering)
            totals.note_sums(target)
            claim_spans.replace_spans(target, [], spans)
            _copy_documents(source, target)
            more_time = _extend_if_it_needs_more(target, None if needed_before is None else before)
            guard.tell_claimant(target, None, "move", f"{text} {more_time}".strip())
        return target
    target = claim_spans.draft(source.participant_id, condition, spans, source.received_at, source.filing)
    target.opened_at = clock.now()
    for name in INHERITED:
        setattr(target, name, getattr(source, name))
    target.documents_due = max(
        target.deadline("documents", current.rulebook()).last_day, source.documents_due
    )
    target.save()
    totals.hand_over(source, target, moved, metering)
    _copy_documents(source, target)
    with guard.acting("file", None, target.pk, now=clock.now()) as act:
        claim_spans.replace_spans(act.claim, [], spans)
        totals.note_sums(act.claim)
        act.text = text
        if act.claim.intervals:
            if act.claim.totals.exists():
                act.text += " They bring their share of the totals."
            _extend_if_it_needs_more(act.claim, needed_before)
            act.text += f" Documents are due by {long_date(act.claim.documents_due)}."
    four_eyes.report_if_backdated(act.claim)
    return expiry.catch_up(claim_spans.waive_if_empty(act.claim).pk)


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


def _rearrange(found: Claim, old: list[Span], placed: dict[str, list[Span]], metering: Metering) -> None:
    needed_before = completeness.needs(found, current.rulebook())
    with guard.lock_claim(found.pk, None) as claim:
        total = claim.intervals
        if claim.condition not in placed and claim.spans.count() == len(old):
            claim.condition = min(
                placed, key=lambda name: (not any(s.held for s in placed[name]), CONDITIONS.index(name))
            )
            text = f"New data: {claim.condition} governs this claim, no longer {found.condition}."
            guard.tell_claimant(claim, None, "resolve", text)
        claim_spans.replace_spans(claim, old, placed.pop(claim.condition, []))
        news = [f"This claim now has {claim_spans.describe_spans(list(claim.spans.all()))}."]
        for condition, spans in placed.items():
            why = f"new data shows that {condition} governs them."
            target = split_claim(
                claim, condition, spans, total, why, metering=metering, needed_before=needed_before
            )
            news.append(
                f"{claim_spans.describe_spans(spans)} moved to {target}, because {condition} governs them."
            )
        if placed and claim.totals.exists():
            totals.note_sums(claim)
            news.append("They took their share of the totals with them.")
        guard.tell_claimant(claim, None, "resolve", " ".join(["New data.", *news]))
    four_eyes.report_if_backdated(claim)
    claim = claim_spans.waive_if_empty(claim)
    if claim.undecided and claim.condition != found.condition:
        _follow_new_condition(claim, needed_before)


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
        metering = valuing.metering_of_totals(found) if moving else {}
        with writing():
            if figures.still_current(found):
                _rearrange(found, old, placed, metering)
                expiry.catch_up(claim_id)
                return
        found = expiry.catch_up(claim_id)
