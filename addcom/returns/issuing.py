"""Issuing a return, in order and once, and its PDF and workbook."""

import hashlib
import io
import json
from collections.abc import Iterator

from celery import shared_task

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import AuditEntry, Role, User
from addcom.core import exports, files, market_operator, pdf, receipts, shapes
from addcom.core.db import lock, writing
from addcom.core.errors import Refusal
from addcom.core.forms import require_seen
from addcom.core.manila import day_of, long_date, stamp
from addcom.core.models import StoredFile
from addcom.core.words import checked_text
from addcom.market.rules.intervals import period_days, period_of, shift_period
from addcom.returns import drafting
from addcom.returns.models import Contents, MonthlyReturn


def last_ended() -> str:
    """Name the latest period that has ended, with no act of it still on its way."""
    return shift_period(period_of(day_of(receipts.horizon())), -1)


def next_period() -> str:
    last = MonthlyReturn.objects.values_list("period", flat=True).last()
    return shift_period(last, 1) if last else last_ended()


def why_not(period: str) -> str:
    """Say why a period's return cannot be issued now. Empty if it can."""
    if period > last_ended():
        return f"The period {period} has not closed: its last day is {long_date(period_days(period)[1])}."
    if period != next_period() and MonthlyReturn.objects.exists():
        return f"Each return starts from the one before it, and the next is that of {next_period()}."
    return ""


def _digest(issued: MonthlyReturn) -> str:
    said = json.dumps([issued.period, issued.remarks, issued.stored], sort_keys=True)
    return hashlib.sha256(said.encode()).hexdigest()


def issue(user: User, period: str, remarks: str = "", seen: str | None = None) -> MonthlyReturn:
    """Freeze a return. `seen` is the fingerprint of the draft that the user read."""
    require(user, Role.STAFF)
    contents = drafting.contents_of(period)
    with writing():
        if reason := why_not(period):
            raise Refusal(reason)
        if seen is not None:
            require_seen(seen, contents)
        needed = (
            "The return differs from the books. Say why in the remarks." if contents.disagreements else ""
        )
        issued = MonthlyReturn.objects.create(
            period=period,
            stored=shapes.to_json(Contents, contents),
            remarks=checked_text(remarks, needed=needed),
            issued_at=receipts.received_at(),
            issued_by=user,
        )
        audit.record(user, issued, "issue", "Issued", reason=issued.remarks, data={"sha256": _digest(issued)})
        auditors = User.objects.filter(is_active=True, role=Role.AUDITOR)
        notices.notify(auditors, f"return:{period}", f"{issued} is issued", url=issued.get_absolute_url())
        print_files.delay_on_commit(period=period)
    return issued


def _as_pdf(issued: MonthlyReturn) -> bytes:
    context = {"issued": issued, "contents": issued.contents, "days": period_days(issued.period)}
    return pdf.render("pdf/monthly_return.html", context)


def _as_workbook(issued: MonthlyReturn) -> bytes:
    target, tables = io.BytesIO(), issued.contents.tables
    about = [
        ("Return", str(issued)),
        ("Of", market_operator.details().name),
        ("Issued", f"{stamp(issued.issued_at)} by {issued.issued_by}"),
        ("Remarks", issued.remarks),
        *((table.title, table.note) for table in tables if table.note),
    ]
    with exports.new_workbook(target) as workbook:
        exports.add_sheet(workbook, "About", ["Subject", "Note"], about)
        for table in tables:
            rows = ([cell.value for cell in row] for row in table.rows)
            exports.add_sheet(workbook, table.title, table.header, rows)
    return target.getvalue()


WRITERS = {"xlsx": _as_workbook, "pdf": _as_pdf}


def printed(period: str, suffix: str) -> StoredFile:
    """Return a return's file, which is made once and never again."""
    with lock(f"monthly return {period}"):
        issued = MonthlyReturn.objects.get(period=period)
        if getattr(issued, suffix) is None:
            written = files.write("reports", WRITERS[suffix](issued), f".{suffix}")
            with writing():
                setattr(issued, suffix, written.record())
                issued.save(update_fields=[suffix])
    return getattr(issued, suffix)


@shared_task(name="return_files", title="Print a monthly return", bulk=True)
def print_files(period: str) -> None:
    printed(period, "xlsx")
    if pdf.available():
        printed(period, "pdf")


def faults() -> Iterator[str]:
    for issued in MonthlyReturn.objects.all():
        entry = AuditEntry.objects.filter(subject=audit.subject_of(issued), action="issue").first()
        if entry is None or entry.data["sha256"] != _digest(issued):
            yield f"The monthly return for {issued.period} is not what was issued."
