"""The jobs of claims. Most are defined beside their work, and imported here so that a worker knows them."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from celery import Signature, shared_task
from django.db.models import F, Q

from addcom.accounts.models import User
from addcom.claims.models import Change, Claim, Span
from addcom.claims.models.claim import UNDECIDED
from addcom.claims.services import claim_notices, readings
from addcom.claims.services.calculation.calculate import calculate
from addcom.claims.services.costs import fuel_report, statements
from addcom.claims.services.deadlines import moved_dates, reminders
from addcom.claims.services.estimates import quantities
from addcom.claims.services.filing import hierarchy, late_data, new_claims, new_data, paper_claims, splitting
from addcom.claims.services.filing.expiry import run_apart
from addcom.claims.services.filing.hierarchy import ClaimedRun
from addcom.claims.services.workflow import revisions, upgrade
from addcom.core import hooks
from addcom.core.db import writing
from addcom.core.files import Written
from addcom.core.models import StoredFile
from addcom.market.rules import runs

# ruff: noqa: F401


@shared_task(name="sweep", title="Record missed deadlines", every=timedelta(minutes=1))
def sweep() -> list[str]:
    """Record every app's deadlines that have passed."""
    return run_apart(hooks.SWEEP.receivers())


@hooks.PENDING.register
def pending() -> Iterator[Signature]:
    if upgrade.waiting().exists():
        yield upgrade.ask_for_statements.s()
    stale = Claim.objects.filter(state__in=UNDECIDED).exclude(calculated_version=F("inputs_version"))
    yield from (calculate.s(claim_id=pk) for pk in stale.values_list("pk", flat=True))
    yield from (
        revisions.compare.s(claim_id=pk) for pk in revisions.uncompared().values_list("pk", flat=True)
    )
    if Change.objects.exists():
        yield new_data.refresh.s()
    if readings.any_waiting():
        yield readings.read_documents.s()


@shared_task(name="finish_filing", title="Make the remaining claims of a filing")
@writing()
def finish_filing(receipt: dict[str, Any], rest: list[list[Any]]) -> None:
    """Finish a filing that stored format 2 left half made. Nothing queues this job any more."""
    user, filing, owner = (
        User.objects.get(pk=receipt["user_id"]),
        receipt["filing"],
        receipt["participant_id"],
    )
    received_at = datetime.fromisoformat(receipt["received_at"])
    near = Span.objects.filter(Q(held=True) | Q(claim__filing=filing), unit__in={run[0] for run in rest})
    taken = near.runs_by_unit()
    free = [
        ClaimedRun(unit, *run, condition)
        for unit, first, last, condition in rest
        for run in runs.subtract([(first, last)], taken.get(unit, []))
    ]
    placed = hierarchy.place_whole_days(owner, free, received_at)
    for claim in new_claims.store(user, owner, placed, free, received_at, UUID(filing), "Filed"):
        if letter := receipt["letter"]:
            recorded_at, file = datetime.fromisoformat(letter["recorded_at"]), Written(**letter["file"])
            stored = StoredFile.objects.filter(path=file.path).first() or file.record()
            paper_claims.add_letter(claim, user, recorded_at, letter["name"], stored)
