"""Moving intervals out of a claim, with its time of receipt and its documents. Callers hold the lock."""

from collections import defaultdict
from collections.abc import Collection, Set
from uuid import UUID

from celery import shared_task

from addcom.claims.models import Claim, Document, Span, State
from addcom.claims.services import guard
from addcom.claims.services.calculation import calculate
from addcom.claims.services.costs.support import Support
from addcom.claims.services.entitlements import finding
from addcom.claims.services.entitlements.finding import UnitDay
from addcom.claims.services.filing import claim_spans, completeness, expiry, hierarchy, paper_claims
from addcom.claims.services.filing.hierarchy import ClaimedRun
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.manila import long_date
from addcom.core.words import listed

# What a claim that is split off keeps of the one that it came from.
INHERITED = ("holder_id", "recorded_by_id", "recorded_at", "excused_at", "extended_from")


def _copy_documents(source: Claim, target: Claim) -> None:
    there = set(target.documents.values_list("kind", "file_id"))
    copies = [own for own in source.documents.order_by("pk") if (own.kind, own.file_id) not in there]
    for document in copies:
        document.pk, document.claim = None, target
    Document.objects.bulk_create(copies)


def _split_off(source: Claim, condition: str, spans: list[Span]) -> Claim:
    """Make a draft that carries on from `source`."""
    kept = {name: getattr(source, name) for name in INHERITED}
    target = claim_spans.draft(
        source.participant_id,
        condition,
        spans,
        source.received_at,
        source.filing,
        opened_at=clock.now(),
        **kept,
    )
    target.documents_due = max(target.documents_due, source.documents_due)
    target.save(update_fields=["documents_due"])
    _copy_documents(source, target)
    return target


def after_change(claim: Claim, needed_before: Set[object]) -> Claim:
    """Follow up a change of a claim's intervals: open or close it, or give time for what it now needs."""
    if claim.state == State.NOT_CONFIRMED and claim.spans.filter(status__in=claim_spans.LIVE).exists():
        with guard.acting("reopen", None, claim.pk, now=clock.now()) as act:
            act.text = f"The operator's files have changed. {completeness.reopen(act.claim)}"
        claim = act.claim
    elif not claim.undecided:
        guard.mark_stale(Claim.objects.filter(pk=claim.pk))  # Staff are shown the difference.
    elif (claim := claim_spans.close_if_empty(claim)).undecided:
        claim = completeness.allow_time_for_new_needs(claim, needed_before)
    paper_claims.report_if_backdated(claim)
    return claim


def _place_in(claim: Claim, wanted: list[ClaimedRun]) -> list[Span]:
    """Place intervals, with the rest of their days, by the claim's own time of receipt."""
    days = {(unit, day, claim.condition) for unit, day in hierarchy.by_unit_day(wanted)}
    known = hierarchy.intervals_of([*wanted, *claim.spans.all()])
    rest = hierarchy.rest_of_days(claim.participant_id, days, besides=known)
    return hierarchy.resolve_hierarchy(claim.participant_id, [*wanted, *rest], claim.timely_at)[
        claim.condition
    ]


def _join(source: Claim, target_id: int, wanted: list[ClaimedRun], why: str) -> Claim:
    with guard.lock_claim(target_id, None) as target:
        needed, spans = Support(target).needs, _place_in(target, wanted)
        claim_spans.replace_spans(target, [], spans)
        if target.state in (State.FILED, State.NOT_CONFIRMED):
            _copy_documents(source, target)
        text = f"It gained {claim_spans.describe_spans(spans)}, on days that moved from {source}: {why}"
        guard.tell_claimant(target, None, "move", text)
    return after_change(target, needed)


def open_split(source: Claim, condition: str, spans: list[Span], why: str, needed: Set[object]) -> Claim:
    """Make a new claim of spans that have left `source`. `needed` is what the source lacked."""
    with guard.acting("file", None, _split_off(source, condition, spans).pk, now=clock.now()) as act:
        claim_spans.replace_spans(act.claim, [], spans)
        act.text = f"{claim_spans.describe_spans(spans)} moved here from {source}: {why}"
        if act.claim.intervals:
            if not (source.undecided and Support(act.claim).needs <= needed):
                completeness.extend_for_delay(act.claim)
            act.text += f" Documents are due by {long_date(act.claim.documents_due)}."
    paper_claims.report_if_backdated(act.claim)
    return expiry.catch_up(claim_spans.close_if_empty(act.claim).pk)


def open_sibling(filing: UUID, condition: str, period: str) -> Claim | None:
    """Find a claim of the same filing that has not been submitted, and so can still take other days."""
    siblings = Claim.objects.filter(filing=filing, condition=condition, period=period, state=State.FILED)
    return siblings.filter(due__gte=clock.today(), awaits_data=False).order_by("pk").first()


def move_to_condition(source: Claim, condition: str, spans: list[Span], needed: Set[object]) -> str:
    """Move spans that have left `source` to claims of their new condition, and say where they went.

    A day goes to the claim that holds it, else to an open one of the same filing, else to a new one.
    """
    holders = finding.holders(source.participant_id, hierarchy.days_in({condition: spans}))
    sibling = open_sibling(source.filing, condition, source.period)
    by_target: dict[int | None, list[Span]] = defaultdict(list)
    for span in spans:
        by_target[holders.get((span.unit, span.day, condition), sibling.pk if sibling else None)].append(span)
    why, targets = f"new data shows that {condition} governs them.", []
    for target_id, own in by_target.items():
        wanted = hierarchy.runs_of(condition, own)
        if target_id:
            targets.append(_join(source, target_id, wanted, why))
        else:
            whole = hierarchy.place_whole_days(source.participant_id, wanted, source.timely_at)[condition]
            targets.append(open_split(source, condition, whole, why, needed))
    moved = claim_spans.describe_spans(spans)
    return f"{moved} moved to {listed(map(str, targets))}, because {condition} governs them."


def move_days(claim: Claim, unit_days: Collection[UnitDay]) -> Claim:
    """Move unit-days of a locked claim to a new one, which waits for the operator's data (house)."""
    spans = [span for span in claim.spans.all() if (span.unit, span.day) in unit_days]
    target = _split_off(claim, claim.condition, spans)
    claim_spans.replace_spans(claim, spans, [])
    with guard.acting("file", None, target.pk, now=clock.now()) as act:
        claim_spans.replace_spans(act.claim, [], spans)
        units = {span.unit for span in spans}
        versions = claim.statement_versions.all()
        act.claim.statement_versions.set(own for own in versions if units.intersection(own.units))
        act.claim.awaits_data = True
        act.text = (
            f"{claim_spans.describe_spans(spans)} moved here from {claim}, with its time of receipt, costs "
            "and documents, to wait for the Market Operator's data. It is then submitted by itself."
        )
    return claim_spans.close_if_empty(act.claim)


def _has_its_data(claim: Claim) -> bool:
    found = None if claim.stale else claim.calculation
    waiting = claim.spans.filter(status=Span.Status.UNCONFIRMED)
    return bool(found and found.counted and not found.missing and not waiting.exists())


@shared_task(name="submit_waiting", title="Submit a claim whose data has come", bulk=True)
def submit_if_data_is_there(claim_id: int) -> None:
    """Submit a claim that waited for data. If it lacks something else, give the claimant time for that."""
    if not _has_its_data(calculate.calculate(claim_id)):
        return
    with writing():
        claim = Claim.objects.get(pk=claim_id)
        if not (claim.awaits_data and claim.state == State.FILED and _has_its_data(claim)):
            return
        if lacking := Support(claim).lacking:
            with guard.lock_claim(claim_id, None) as claim:
                text = f"Its data has come, but it lacks: {'; '.join(lacking)}. {completeness.reopen(claim)}"
                guard.tell_claimant(claim, None, "deadline", text)
        else:
            with guard.acting("submit", None, claim_id, now=clock.now()) as act:
                started = completeness.start_review(act.claim, act.now)
                act.text = f"The data that it waited for has come, so it is submitted. {started}"
