"""Following new data: intervals of an undecided claim are confirmed, waived, or moved to another claim."""

from decimal import Decimal

from addcom.claims.models import Claim, Document, Span, State
from addcom.claims.services.deadlines import expiry
from addcom.claims.services.filing import claim_spans, completeness, hierarchy
from addcom.claims.services.workflow import guard
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.manila import long_date
from addcom.core.numbers import from_centavos, split, to_centavos
from addcom.market import current
from addcom.market.rules.conditions import CONDITIONS

OPEN_TO_CHANGE = (Span.Status.CONFIRMED, Span.Status.UNCONFIRMED)


def _copy_documents(source: Claim, target: Claim) -> None:
    there = set(target.documents.values_list("kind", "file_id"))
    for document in Document.objects.filter(claim=source):
        if (document.kind, document.file_id) not in there:
            document.pk, document.claim = None, target
            document.save()


def _share_of_costs(source: Claim, moved: int, total: int) -> dict[str, str] | None:
    weights = {"moved": moved, "stayed": max(total - moved, 0)}
    return source.costs and {
        name: str(from_centavos(split(to_centavos(Decimal(cost)), weights)["moved"]))
        for name, cost in source.costs.items()
    }


def split_claim(source: Claim, condition: str, spans: list[Span], total: int, why: str) -> Claim:
    """Put spans in a claim of `condition`, with the source's time of receipt and its documents.

    `total` is how many intervals the source's costs were entered for.
    """
    text = f"{claim_spans.describe_spans(spans)} moved here from {source}: {why}"
    siblings = Claim.objects.filter(
        filing=source.filing,
        condition=condition,
        period=source.period,
        state=State.FILED,
        due__gte=clock.today(),
    )
    if sibling := siblings.exclude(pk=source.pk).first():
        with guard.lock_claim(sibling.pk, None) as target:
            claim_spans.replace_spans(target, [], spans)
            _copy_documents(source, target)
            guard.tell_claimant(target, None, "move", f"{text} Check that the costs cover them.")
        return target
    target = claim_spans.draft(source.participant_id, condition, spans, source.received_at, source.filing)
    target.opened_at, target.holder_id = clock.now(), source.holder_id
    if target.documents_due < clock.today() and source.costs:
        # The claimant can no longer enter costs, and must not lose the claim to the operator's late data.
        target.costs = _share_of_costs(source, sum(span.size for span in spans), total)
        text += (
            f" Its costs are their share, by count, of those claimed in {source}; staff check for overlap."
        )
    target.save()
    _copy_documents(source, target)
    return expiry.catch_up(claim_spans.open_draft(target, spans, None, text, clock.now()).pk)


def _follow_new_condition(claim: Claim) -> None:
    """A submitted claim whose condition has changed may lack a document, or have another period."""
    if lacking := completeness.lacking(claim, current.rulebook()):
        text = f"Under {claim.condition} the claim also needs: {'; '.join(lacking)}."
        guard.transition(claim.pk, "send_back", None, lambda claim: completeness.stop_review(claim, text))
        return
    with guard.lock_claim(claim.pk, None) as claim:
        assert claim.submitted_at is not None
        completeness.start_review(claim, claim.submitted_at)
        if claim.decision_due and claim.decision_due < clock.today():
            completeness.start_review(claim, clock.now())
        assert claim.decision_due is not None
        guard.tell_claimant(claim, None, "deadline", f"A decision is due by {long_date(claim.decision_due)}.")


def _signature(spans: list[Span]) -> set[tuple[object, ...]]:
    return {(span.unit, span.run, span.status, span.file_by) for span in spans}


@writing()
def apply_new_data(claim_id: int) -> None:
    """BSM 10.1.2, run again on an undecided claim. Its quantity is then calculated again."""
    found = expiry.catch_up(claim_id)
    if not found.undecided:
        return
    old = list(found.spans.filter(status__in=OPEN_TO_CHANGE))
    placed = hierarchy.resolve_hierarchy(
        found.participant_id, hierarchy.runs_claimed_in(found, old), found.received_at
    )
    if set(placed) <= {found.condition} and _signature(placed[found.condition]) == _signature(old):
        with guard.lock_claim(claim_id, None, quiet=True) as claim:
            claim.inputs_version += 1
        return
    placed = {condition: spans for condition, spans in placed.items() if spans}
    with guard.lock_claim(claim_id, None) as claim:
        total = claim.intervals
        if claim.condition not in placed and claim.spans.count() == len(old):
            claim.condition = min(
                placed, key=lambda name: (not any(s.held for s in placed[name]), CONDITIONS.index(name))
            )
            text = f"New data: {claim.condition} governs this claim, no longer {found.condition}."
            guard.tell_claimant(claim, None, "resolve", text)
        staying = placed.pop(claim.condition, [])
        claim_spans.replace_spans(claim, old, staying)
        news = [f"This claim now has {claim_spans.describe_spans(list(claim.spans.all()))}."]
        for condition, spans in placed.items():
            target = split_claim(
                claim, condition, spans, total, f"new data shows that {condition} governs them."
            )
            news.append(
                f"{claim_spans.describe_spans(spans)} moved to {target}, because {condition} governs them."
            )
        if placed and claim.costs:
            news.append("The costs of this claim must cover only the intervals that stay.")
        guard.tell_claimant(claim, None, "resolve", " ".join(["New data.", *news]))
    claim = claim_spans.waive_if_empty(claim)
    if claim.state == State.UNDER_REVIEW and claim.condition != found.condition:
        _follow_new_condition(claim)
    expiry.catch_up(claim_id)
