"""Keeping cost statements, and the claims that they serve, up to date with the loaded metering."""

from datetime import date

from celery import shared_task
from django.db.models import Exists, OuterRef

from addcom.claims.models import Claim, CostStatement
from addcom.claims.rules.statement import LARGEST
from addcom.claims.services import guard
from addcom.claims.services.costs import metering
from addcom.core.db import writing
from addcom.core.numbers import round_half_up
from addcom.market.rules.intervals import period_of


@shared_task(name="statement_energy", title="Add up a cost statement's metering", bulk=True)
def add_up_metering(statement_id: int) -> None:
    found = CostStatement.objects.get(pk=statement_id)
    loaded = round_half_up(min(metering.loaded_energy(found.units, found.period), LARGEST), 6)
    if loaded != found.loaded_mwh:
        with writing():
            CostStatement.objects.filter(pk=statement_id).update(loaded_mwh=loaded)


def note_new_metering(first: date, last: date) -> None:
    """Follow new metering. A statement's energy is that of its whole period, so it reaches other days too."""
    touched = CostStatement.objects.filter(period__gte=period_of(first), period__lte=period_of(last))
    for statement_id in touched.values_list("pk", flat=True):
        add_up_metering.delay_on_commit(statement_id=statement_id)
    served = touched.filter(participant=OuterRef("participant"), period=OuterRef("period"))
    guard.mark_stale(Claim.objects.filter(Exists(served)))
