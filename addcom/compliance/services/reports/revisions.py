"""Which issued reports would now read differently. They never change; staff decide whether to revise."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from celery import shared_task
from django.urls import reverse

from addcom.accounts import notices
from addcom.compliance.models import Comparison, Report
from addcom.compliance.rules.accuracy import printed
from addcom.compliance.services.reports import issuing
from addcom.compliance.services.reports.report_files import Part
from addcom.compliance.services.scoring import results
from addcom.core import shapes
from addcom.core.db import lock, writing
from addcom.core.words import counted, listed
from addcom.market.rules.intervals import first_slot, last_slot

NAMED = 6
TURNING = ("verdict", "sanction", "participant")


@dataclass(frozen=True)
class Reading:
    """What a report says of one unit in one year."""

    verdict: str
    sanction: str
    mape: Decimal | None
    perc95: Decimal | None
    scored: int
    excluded: int
    missing: int
    participant: str = ""


@dataclass(frozen=True)
class Change:
    year: int
    unit: str
    issued: Reading | None  # None if the unit was not in the report.
    now: Reading | None

    @property
    def turns(self) -> bool:
        """Tell whether the result, the sanction or the owner changes, and not only a figure."""
        if self.issued is None or self.now is None:
            return True
        return any(getattr(self.issued, name) != getattr(self.now, name) for name in TURNING)


def _readings(parts: list[Part]) -> dict[tuple[int, str], Reading]:
    return {
        (part.year, score.unit): Reading(
            score.verdict,
            part.sanction(score),
            printed(score.mape),
            printed(score.perc95),
            score.scored,
            score.excluded,
            score.missing,
            score.participant,
        )
        for part in parts
        for score in part.scores
    }


def _changes(report: Report) -> list[Change]:
    issued = _readings(shapes.from_json(list[Part], report.parts))
    now = _readings(issuing.parts_as_of_now(report))
    found = [Change(*key, issued.get(key), now.get(key)) for key in sorted(issued.keys() | now.keys())]
    return sorted((c for c in found if c.issued != c.now), key=lambda change: not change.turns)


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()


def _stale() -> Iterator[tuple[Report, str]]:
    """Each report in force that has not been compared since its data or rules changed, and its basis."""
    compared = dict(Comparison.objects.values_list("report_id", "basis"))
    for report in Report.objects.in_force().defer("parts").order_by("pk"):
        basis = _digest(issuing.frames(report))
        if compared.get(report.pk) != basis:
            yield report, basis


def describe(changes: list[Change]) -> str:
    turned = sorted({change.unit for change in changes if change.turns})
    units = counted(len({change.unit for change in changes}), "unit")
    if not turned:
        return f"The figures of {units} would change, but no result."
    named = listed(turned, at_most=NAMED)
    return f"The result, sanction or owner would change for {named}. In all, {units} would differ."


def _tell_staff(changed: dict[Report, list[Change]]) -> None:
    """One notice for all that one cause has changed."""
    names = [f"{report.reference} ({report})" for report in changed]
    if len(changed) == 1:
        ((report, changes),) = changed.items()
        title = f"{names[0]} would now read differently"
        body, url = describe(changes), report.get_absolute_url()
    else:
        title = f"{len(changed)} issued accuracy reports would now read differently"
        body, url = f"They are {listed(names, at_most=NAMED)}.", reverse("accuracy_reports")
    key = _digest([(report.pk, changes) for report, changes in changed.items()])[:32]
    body += " An issued report stays as it is until you revise it."
    notices.notify(notices.staff(), f"accuracy-changes:{key}", title, body, url)


@shared_task(name="accuracy_changes", title="Compare issued accuracy reports with the data", bulk=True)
def compare_issued() -> None:
    """Score each stale report again, and tell staff of any new difference."""
    with lock("comparing accuracy reports"):
        known, rows, news = dict(would_change()), [], {}
        for report, basis in _stale():
            changes = _changes(report) if issuing.outdated(report) else []
            rows.append(Comparison(report=report, basis=basis, changes=shapes.to_json(list[Change], changes)))
            if changes and changes != known.get(report):
                news[report] = changes
        if not rows:
            return
        with writing():
            Comparison.objects.filter(report__in=[row.report for row in rows]).delete()
            Comparison.objects.bulk_create(rows)
            if news:
                _tell_staff(news)


def watch() -> None:
    if any(_stale()):
        compare_issued.delay_on_commit()


def would_change() -> list[tuple[Report, list[Change]]]:
    """As last compared, newest first."""
    found = Comparison.objects.filter(report__in=Report.objects.in_force()).order_by("-report_id")
    return [
        (row.report, shapes.from_json(list[Change], row.changes))
        for row in found.select_related("report").defer("report__parts")
        if row.changes
    ]


def changes_in(report: Report) -> list[Change] | None:
    """How an issued report would differ today. None if a job has yet to work that out."""
    if not issuing.outdated(report):
        return []
    kept = Comparison.objects.filter(report=report, basis=_digest(issuing.frames(report))).first()
    if kept:
        return shapes.from_json(list[Change], kept.changes)
    if results.is_quick((first_slot(report.first_day), last_slot(report.last_day))):
        return _changes(report)
    return None
