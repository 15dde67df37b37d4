"""Loading files through the API."""

from datetime import date, datetime
from typing import Literal

from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from ninja import File, Form, Router, Schema, Status
from ninja.files import UploadedFile

from addcom.accounts.access import Request
from addcom.core.errors import Invalid
from addcom.market import own_data
from addcom.market.ingest import loading, originals, outcomes
from addcom.market.ingest.reports import outcomes_in_words
from addcom.market.models import Import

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


@router.post("imports", response={200: DeliveryOut, 201: DeliveryOut})
def load_file(
    request: Request, file: File[UploadedFile], interval: Form[int | None] = None, as_is: Form[bool] = False
) -> Status[DeliveryOut]:
    """Load a file before answering. A participant's own metering and contracts count for estimates only."""
    if len(request.FILES.getlist("file")) > 1:
        raise Invalid("Send one file at a time, or zip them.")
    if request.user.is_operator or as_is:
        results = loading.load_sent([file], request.user, minutes=interval, as_is=as_is)
    else:
        results = own_data.load_sent([file], request.user, minutes=interval)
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
    """The file as it came."""
    return originals.download(_visible(request, import_id))
