"""The record that someone had a file loaded although its values looked impossible."""

from collections.abc import Iterable

from addcom.accounts import audit
from addcom.accounts.models import User
from addcom.market.ingest.readers.staging import Sheet
from addcom.market.models import Insistence


def record(sheets: Iterable[Sheet], by: User | None) -> None:
    """Call it in the transaction that stores the sheets' imports."""
    for sheet in sheets:
        if sheet.doubts and sheet.record.pk:
            doubts = [doubt.text for doubt in sheet.doubts]
            Insistence.objects.create(record=sheet.record, by=by, doubts=doubts)
            text = f"Insisted on loading {sheet.record.name} as it is"
            audit.record(by, sheet.record, "insist", text, data={"doubts": doubts}, internal=True)
