"""The jobs that follow new data into entitlements and claims."""

from datetime import datetime
from typing import Any
from uuid import UUID

from celery import shared_task
from django.db.models import Q

from addcom.accounts.models import User
from addcom.claims.models import Span
from addcom.claims.services.estimates import quantities
from addcom.claims.services.filing import hierarchy, late_data, new_claims, new_data, paper_claims, splitting
from addcom.claims.services.filing.hierarchy import ClaimedRun
from addcom.core.db import writing
from addcom.core.files import Written
from addcom.core.models import StoredFile
from addcom.market.rules import runs

__all__ = ["finish_filing", "late_data", "new_data", "quantities", "splitting"]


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
