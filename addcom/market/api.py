"""Loads files through the API."""

from datetime import date, datetime
from typing import Literal

from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from ninja import File, Form, Router, Schema, Status
from ninja.files import UploadedFile

from addcom.accounts.access import Request
from addcom.core import jobs
from addcom.core.errors import Forbidden, Invalid, Unavailable
from addcom.market import uploads
from addcom.market.ingest import loading, outcomes
from addcom.market.ingest.answers import Answers
from addcom.market.ingest.headings import quantity_named
from addcom.market.ingest.outcomes import Outcome, outcomes_in_words
from addcom.market.models import Import, Upload
from addcom.market.sheets import limits
from addcom.market.views.imports import download

SENT_MB = 200
WAIT_SECONDS = 90
router = Router(tags=["imports"])


class ImportOut(Schema):
    id: int
    name: str
    kind: str
    state: Literal["loaded", "withdrawn"]
    rows: int
    first_day: date | None
    last_day: date | None
    loaded_at: datetime
    sha256: str
    warnings: list[str]
    estimates_only: bool


class DeliveryOut(ImportOut):
    """The file's first table. A zip or a workbook may hold more: `imports` has them all."""

    repeated: bool  # The same file was loaded before, and nothing changed.
    imports: list[ImportOut]


def _described(record: Import, registered: set[str]) -> ImportOut:
    return ImportOut(
        id=record.pk,
        name=record.name,
        kind=record.kind,
        state="withdrawn" if record.withdrawn_at else "loaded",
        rows=record.rows,
        first_day=record.first_day,
        last_day=record.last_day,
        loaded_at=record.loaded_at,
        sha256=record.sha256,
        warnings=outcomes.warnings(record, registered),
        estimates_only=record.owner_id is not None,
    )


def _visible(request: Request, import_id: int) -> Import:
    return get_object_or_404(Import.objects.visible_to(request.user), pk=import_id)


def _load_own(request: Request, file: UploadedFile, said: Answers) -> list[Outcome]:
    """Have a worker load a participant's file, and wait for it."""
    upload = uploads.receive([file], said, request.user)
    if job := jobs.latest(uploads.check_upload, upload_id=upload.pk):
        jobs.wait_for(job, WAIT_SECONDS)
    upload.refresh_from_db()
    if upload.busy:
        raise Unavailable(
            f"{upload.error or 'The file is still being read.'} Send it again later for its report."
        )
    if upload.state == Upload.State.READY:
        uploads.discard(upload, request.user)
    for result in (result for result in upload.results if result.get("is_forbidden")):
        raise Forbidden(result["message"])
    records = Import.objects.in_bulk(filter(None, (result["import"] for result in upload.results)))
    return [
        Outcome(one["name"], one["status"], one["message"], records.get(one["import"]))
        for one in upload.results
    ]


@router.post("imports", response={200: DeliveryOut, 201: DeliveryOut})
def load_file(
    request: Request,
    file: File[UploadedFile],
    interval: Form[int | None] = None,
    dates: Form[str] = "",
    stamp: Form[str] = "",
    zone: Form[str] = "",
    quantity: Form[str] = "",
    as_is: Form[bool] = False,
) -> Status[DeliveryOut]:
    """Load a file before answering. The other fields are the flags of the command `ingest`.

    A participant's own metering and contracts count for estimates only.
    """
    if len(request.FILES.getlist("file")) > 1:
        raise Invalid("Send one file at a time, or zip them.")
    said = Answers.given(
        minutes=interval, dates=dates, stamp=stamp, zone=zone, quantity=quantity_named(quantity), as_is=as_is
    )
    if not request.user.is_operator and not as_is:
        results = _load_own(request, file, said)
    elif (file.size or 0) > SENT_MB * limits.MB:
        raise Invalid(f"One upload is limited to {SENT_MB} MB. Zip it, or put it in the inbox.")
    else:
        results = loading.load_sent(file, file.name or "file", request.user, said)
    records = [result.record for result in results if result.record]
    if not records or any(result.refused for result in results):
        raise Invalid(outcomes_in_words(results))
    registered = outcomes.registered_units()
    tables = [_described(record, registered) for record in records]
    is_new = any(result.status == "loaded" for result in results)
    return Status(
        201 if is_new else 200, DeliveryOut(**tables[0].dict(), repeated=not is_new, imports=tables)
    )


@router.get("imports/{int:import_id}", response=ImportOut)
def get_import(request: Request, import_id: int) -> ImportOut:
    return _described(_visible(request, import_id), outcomes.registered_units())


@router.get("imports/{int:import_id}/original")
def get_original(request: Request, import_id: int) -> HttpResponseBase:
    """Download the file as it came."""
    return download(_visible(request, import_id))
