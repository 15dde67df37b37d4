"""The record that someone had a file loaded although its values looked impossible."""

from collections.abc import Iterable

from addcom.accounts import audit
from addcom.accounts.models import User
from addcom.market.ingest.readers.staging import Sheet
from addcom.market.models import Insistence


def record(sheets: Iterable[Sheet], by: User | None) -> None:
    """Call it in the transaction that stores the sheets' imports."""
    insisted = [
        Insistence(record=sheet.record, by=by, doubts=[doubt.text for doubt in sheet.doubts])
        for sheet in sheets
        if sheet.doubts and sheet.record.pk
    ]
    if not insisted:
        return
    history = []
    for one in Insistence.objects.bulk_create(insisted):
        text = f"Insisted on loading {one.record.name} as it is"
        history.append(
            audit.draft(by, one.record, "insist", text, data={"doubts": one.doubts}, internal=True)
        )
    audit.append(history)
