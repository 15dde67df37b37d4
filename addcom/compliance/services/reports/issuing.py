"""Preparing and issuing the monthly status, the annual report and the transition report."""

import hashlib
import json
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from celery import shared_task
from django.http import FileResponse
from django.utils.text import slugify

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.compliance.models import Report, Transition
from addcom.compliance.rules import years
from addcom.compliance.rules.accuracy import Standard
from addcom.compliance.services import transitions
from addcom.compliance.services.reports import duties, report_files
from addcom.compliance.services.reports.report_files import Part
from addcom.compliance.services.scoring import results, totals
from addcom.core import clock, files, jobs, pdf, receipts, shapes
from addcom.core.db import lock, writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.manila import long_date
from addcom.core.models import Option, StoredFile
from addcom.market import current
from addcom.market.rules.intervals import first_slot, last_slot, period_days

FINAL_STATEMENT = "final_statement"
Kind, State = Report.Kind, Report.State


def final_period() -> str | None:
    """The latest billing period that has its final statement."""
    return Option.get(FINAL_STATEMENT)


def _require_ended(what: str, last_day: date) -> None:
    if last_day >= clock.today():
        raise Refusal(f"{what} has not ended: its last day is {long_date(last_day)}.")


@writing()
def mark_final(user: User, period: str) -> None:
    require(user, Role.STAFF)
    _require_ended(f"The billing period {period}", period_days(period)[1])
    if period != final_period():
        Option.put(FINAL_STATEMENT, period)
        audit.record(user, "forecasts:reports", "final", f"Marked {period} as having its final statement")


def _request(user: User, kind: str, subject: str, remarks: str, **fields: Any) -> Report:
    """A draft gives way to the new one. An issued version stays, and this becomes the next."""
    require(user, Role.STAFF)
    versions = Report.objects.filter(kind=kind, subject=subject)
    issued = versions.issued().count()
    if issued and not remarks.strip():
        raise Invalid(f"This revises version {issued}, which is issued. Say in the remarks what has changed.")
    versions.exclude(state=State.ISSUED).delete()
    report = versions.create(
        kind=kind, subject=subject, version=issued + 1, remarks=remarks.strip(), **fields
    )
    audit.record(user, report, "prepare", "Asked for a draft", reason=report.remarks)
    fill.delay_on_commit(report_id=report.pk)
    return report


@writing()
def prepare_monthly(user: User, period: str, remarks: str = "") -> Report:
    """FASMD 4.4.2. Naming a later period than the one marked also marks it."""
    last_day = period_days(period)[1]
    if period > (final_period() or ""):
        mark_final(user, period)
    first_day = years.year_days(years.year_of(last_day))[0]
    return _request(user, Kind.MONTHLY, period, remarks, first_day=first_day, last_day=last_day)


@writing()
def prepare_annual(user: User, year: int, remarks: str = "") -> Report:
    """FASMD 4.4.1."""
    require(user, Role.STAFF)
    first_day, last_day = years.year_days(year)
    _require_ended(f"The year {year}", last_day)
    return _request(user, Kind.ANNUAL, str(year), remarks, first_day=first_day, last_day=last_day)


@writing()
def prepare_transition(
    user: User, period: Transition, proposed: dict[str, Standard], remarks: str = ""
) -> Report:
    """FASMD 4.5.3. It covers each year that the period touches, up to yesterday."""
    require(user, Role.STAFF)
    last_day = min(period.last_day, clock.today() - timedelta(days=1))
    if last_day < period.first_day:
        raise Refusal(f"There is nothing to report until the day after {long_date(period.first_day)}.")
    return _request(
        user,
        Kind.TRANSITION,
        duties.subject_of(period),
        remarks,
        first_day=years.year_days(years.year_of(period.first_day))[0],
        last_day=last_day,
        proposed=shapes.to_json(dict[str, Standard], proposed),
    )


def _frame(year: int, until: date) -> Part:
    """Make a part without its scores. While this stays the same, so do they."""
    first_day, end = years.year_days(year)
    last_day = min(end, until)
    return Part(
        year=year,
        first_day=first_day,
        last_day=last_day,
        year_over=last_day == end,
        in_transition=transitions.covers(end),
        transitions=[f"{t} ({t.authority})" for t in Transition.objects.touching(first_day, last_day)],
        basis=results.basis(year, (first_slot(first_day), last_slot(last_day)), current.rulebook()),
        scores=[],
        spares_thin=True,
    )


def frames(report: Report) -> list[Part]:
    """One for each of its years, as things stand."""
    first, last = years.year_of(report.first_day), years.year_of(report.last_day)
    return [_frame(year, report.last_day) for year in range(first, last + 1)]


def parts_as_of_now(report: Report) -> list[Part]:
    return [
        replace(frame, scores=totals.score(frame.year, last_slot(frame.last_day), cut=True).scores)
        for frame in frames(report)
    ]


@shared_task(name="accuracy_report", title="Prepare an accuracy report", bulk=True)
def fill(report_id: int) -> None:
    """Turn a request into a draft."""
    waiting = Report.objects.filter(pk=report_id, state=State.PREPARING)
    report = waiting.first()
    if report is None:
        return
    parts = shapes.to_json(list[Part], parts_as_of_now(report))
    with writing():
        waiting.update(state=State.DRAFT, parts=parts)


def outdated(report: Report) -> bool:
    parts = shapes.from_json(list[Part], report.parts)
    return any(replace(part, scores=[]) != _frame(part.year, report.last_day) for part in parts)


def digest(report: Report) -> str:
    said = [report.kind, report.subject, report.version, report.remarks, report.proposed, report.parts]
    return hashlib.sha256(json.dumps(said, sort_keys=True).encode()).hexdigest()


@writing()
def issue(user: User, report_id: int) -> Report:
    require(user, Role.STAFF)
    report = Report.objects.filter(pk=report_id).first()
    if report is None:
        raise Refusal("A newer draft has replaced this one.")
    if report.state != State.DRAFT:
        raise Refusal(f"Only a draft can be issued, and this report is {report.get_state_display().lower()}.")
    if outdated(report):
        raise Refusal("The data or the rules have changed since this draft was made. Prepare it again.")
    if report.kind == Kind.ANNUAL and not any(s["scored"] for part in report.parts for s in part["scores"]):
        raise Refusal(
            f"No interval of {report.subject} is scored, and a published report cannot be taken back. "
            "Load that year's forecasts, then prepare it again."
        )
    duties.note_if_late(report)
    report.state, report.issued_at, report.issued_by = State.ISSUED, receipts.received_at(), user
    report.save()
    audit.record(user, report, "issue", "Issued", data={"sha256": digest(report)})
    print_files.delay_on_commit(report_id=report.pk)
    if report.kind == Kind.ANNUAL:
        owners = {score["participant"] for part in report.parts for score in part["scores"]}
        users = [user for code in owners for user in notices.users_of_code(code)]
        title = f"The forecast accuracy report for {report.subject} is published"
        notices.notify(users, f"accuracy-report:{report.pk}", title, report.remarks, report.public_url)
    return report


def printed(report_id: int, suffix: str) -> StoredFile:
    """An issued report's file, made once and never again."""
    with lock(f"accuracy report {report_id}"):
        report = Report.objects.issued().get(pk=report_id)
        if getattr(report, suffix) is None:
            written = files.write("reports", report_files.WRITERS[suffix](report), f".{suffix}")
            with writing():
                setattr(report, suffix, written.record())
                report.save(update_fields=[suffix])
    return getattr(report, suffix)


@shared_task(name="accuracy_files", title="Print an accuracy report", bulk=True)
def print_files(report_id: int) -> None:
    printed(report_id, "xlsx")
    if pdf.available():  # Else the sweep has it printed once Pango is there.
        printed(report_id, "pdf")


def print_missing() -> None:
    unprinted = Report.objects.issued().filter(pdf=None).values_list("pk", flat=True)
    for report_id in unprinted:
        if pdf.available() and not jobs.failure(print_files, report_id=report_id):
            print_files.delay_on_commit(report_id=report_id)


def download(report: Report, suffix: str) -> FileResponse:
    """A draft's files say that they are drafts. A file that no job has kept yet is made on the spot."""
    if report.state == State.PREPARING:
        raise Refusal("This report is still being prepared.")
    name = slugify(f"forecast accuracy {report.kind} {report.subject} v{report.version}")
    if report.state == State.DRAFT:
        name += "-draft"
    content = getattr(report, suffix) or report_files.WRITERS[suffix](report)
    return files.attachment(content, f"{name}.{suffix}")
