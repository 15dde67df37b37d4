"""Keeping each entitlement's unclaimed intervals right as claims take and free them."""

from collections.abc import Collection, Iterable
from datetime import date

from addcom.claims.models import Entitlement, Span
from addcom.claims.services.entitlements import finding, quantities
from addcom.claims.services.entitlements.finding import UnitDay
from addcom.core import jobs
from addcom.core.db import after_commit, writing
from addcom.market.rules import runs

UNIT_DAYS_A_WRITE = 120


def _recounted(rows: list[Entitlement]) -> list[Entitlement]:
    """Those whose unclaimed intervals are no longer the stored ones."""
    before = {row.pk: runs.merge(row.unclaimed) for row in rows}
    finding.count_unclaimed(rows)
    return [row for row in rows if row.unclaimed != before[row.pk]]


def _store(rows: list[Entitlement]) -> None:
    changed = _recounted(rows)
    for row in changed:
        quantities.forget(row)
    Entitlement.with_possible.save_fields(
        changed, ["unclaimed", "unclaimed_count", "dismissed", *quantities.FIELDS]
    )
    if any(row.unclaimed for row in changed):
        jobs.queue(quantities.estimate_pending)


def recount_in_steps(units: list[str], first_day: str, last_day: str) -> None:
    """A job. It takes the lock only for what is wrong."""
    near = Entitlement.with_possible.filter(unit__in=units, day__range=(first_day, last_day))
    wrong = [row.pk for row in _recounted(list(near.order_by("day", "unit")))]
    for start in range(0, len(wrong), UNIT_DAYS_A_WRITE):
        with writing():
            _store(list(near.filter(pk__in=wrong[start : start + UNIT_DAYS_A_WRITE])))


def recount_unit_days(unit_days: Collection[UnitDay]) -> None:
    """Call under the write lock, after intervals of these days were taken or freed.

    Many are recounted as soon as the lock is let go, or after a crash by a job. Until then a row may be
    behind, but no interval can be claimed twice: that is checked against the spans.
    """
    units: set[str] = {unit for unit, _ in unit_days}
    days: set[date] = {day for _, day in unit_days}
    if len(units) * len(days) <= UNIT_DAYS_A_WRITE:
        _store(finding.among(Entitlement.with_possible.all(), unit_days))
        return
    codes, first, last = sorted(units), min(days).isoformat(), max(days).isoformat()
    after_commit(recount_in_steps, codes, first, last)
    jobs.queue(recount_in_steps, units=codes, first_day=first, last_day=last)


def recount(spans: Iterable[Span]) -> None:
    recount_unit_days({(span.unit, span.day) for span in spans})
