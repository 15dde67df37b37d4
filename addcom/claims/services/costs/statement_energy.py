"""Keeping cost statements, and the claims that they serve, up to date with the loaded metering."""

from datetime import date

from django.db.models import Exists, F, OuterRef

from addcom.claims.models import Claim, CostStatement
from addcom.claims.models.claim import AWARDED, UNDECIDED
from addcom.claims.services import guard
from addcom.claims.services.calculation import figures, revisions
from addcom.claims.services.costs import metering, statement_lookup
from addcom.core import jobs
from addcom.core.db import writing
from addcom.core.numbers import round_half_up
from addcom.market.rules.intervals import period_of


def add_up_metering(statement_id: int) -> None:
    found = CostStatement.objects.get(pk=statement_id)
    loaded = round_half_up(min(metering.loaded_energy(found.units, found.period), figures.LARGEST), 6)
    if loaded != found.loaded_mwh:
        with writing():
            CostStatement.objects.filter(pk=statement_id).update(loaded_mwh=loaded)


def note_new_metering(first: date, last: date) -> None:
    """A statement's energy is that of its whole period, so new metering touches claims of other days too."""
    touched = CostStatement.objects.filter(period__gte=period_of(first), period__lte=period_of(last))
    served = touched.filter(participant=OuterRef("participant"), period=OuterRef("period"))
    if touched.exists():
        undecided = Claim.objects.filter(Exists(served), state__in=UNDECIDED)
        undecided.update(costs_version=F("costs_version") + 1, amount=None)
        jobs.queue(follow_new_metering, first=period_of(first), last=period_of(last))


def follow_new_metering(first: str, last: str) -> None:
    """For the statements of these billing periods, and the claims that they serve."""
    for found in CostStatement.objects.filter(period__gte=first, period__lte=last):
        add_up_metering(found.pk)
        energy_before = max(found.latest.figures.energy_mwh, found.loaded_mwh)
        found.refresh_from_db()
        changed = energy_before != max(found.latest.figures.energy_mwh, found.loaded_mwh)
        if changed:
            revisions.queue_comparisons(statement_lookup.claims_of(found).filter(state__in=AWARDED))
        for claim in Claim.objects.filter(
            participant_id=found.participant_id, period=found.period, state__in=UNDECIDED
        ):
            if claim.stale:
                guard.queue_calculation(claim.pk)
