"""A cost statement's documents are also documents of each claim that the statement serves."""

from collections import defaultdict
from collections.abc import Sequence

from django.db.models import QuerySet

from addcom.claims.models import Claim, Document, Span, State, StatementDocument
from addcom.claims.models.claim import UNDECIDED
from addcom.core import bulk, clock, jobs
from addcom.core.db import after_commit, writing

TAKING_DOCUMENTS = [*UNDECIDED, State.LAPSED, State.DISPUTED]
LINKS_A_WRITE = 500


def _of_their_periods(claims: Sequence[Claim]) -> QuerySet[StatementDocument]:
    return StatementDocument.objects.filter(
        statement__participant_id=claims[0].participant_id,
        statement__period__in={claim.period for claim in claims},
    )


def _offered(claims: Sequence[Claim]) -> dict[tuple[int, int], StatementDocument]:
    """By the ids of the claim and the document."""
    documents = list(_of_their_periods(claims).filter(removed_at=None).select_related("statement"))
    if not documents:
        return {}
    units: dict[int, set[str]] = defaultdict(set)
    for claim_id, unit in (
        Span.objects.filter(claim__in=claims).order_by().values_list("claim", "unit").distinct()
    ):
        units[claim_id].add(unit)
    return {
        (claim.pk, own.pk): own
        for claim in claims
        for own in documents
        if own.statement.period == claim.period and not units[claim.pk].isdisjoint(own.statement.units)
    }


def update(claims: Sequence[Claim]) -> None:
    """Give one participant's claims the documents of their units' statements. The caller holds the lock.

    Until it is submitted, a claim also loses those that were removed or no longer serve it.
    """
    if not claims:
        return
    offered = _offered(claims)
    links = Document.objects.filter(claim__in=claims, source__isnull=False, replaced_at=None)
    linked = {(claim, source): pk for claim, source, pk in links.values_list("claim", "source", "pk")}
    filed = {claim.pk for claim in claims if claim.state == State.FILED}
    if lost := [pk for pair, pk in linked.items() if pair[0] in filed and pair not in offered]:
        Document.objects.filter(bulk.among(lost)).update(replaced_at=clock.now())
    Document.objects.bulk_create(
        Document(
            claim_id=claim_id,
            source_id=source_id,
            kind=own.kind,
            name=own.name,
            file_id=own.file_id,
            received_at=own.received_at,
        )
        for (claim_id, source_id), own in offered.items()
        if (claim_id, source_id) not in linked
    )


def link_documents(claim: Claim) -> None:
    update([claim])


def update_in_steps(claim_ids: list[int], step: int) -> None:
    """A job."""
    for start in range(0, len(claim_ids), step):
        with writing():
            some = Claim.objects.filter(pk__in=claim_ids[start : start + step], state__in=TAKING_DOCUMENTS)
            update(list(some.order_by("pk")))


def update_soon(claims: Sequence[Claim]) -> None:
    """`update`, but many links are made as soon as the lock is let go, or after a crash by a job.

    A claim that is submitted meanwhile, or reaches its deadline, first makes its own.
    """
    documents = _of_their_periods(claims).count() if claims else 0
    if len(claims) * documents <= LINKS_A_WRITE:
        update(claims)
        return
    claim_ids, step = [claim.pk for claim in claims], max(1, LINKS_A_WRITE // documents)
    after_commit(update_in_steps, claim_ids, step)
    jobs.queue(update_in_steps, claim_ids=claim_ids, step=step)
