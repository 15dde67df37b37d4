"""The documents that wait to be read."""

from collections.abc import Iterator

from celery.canvas import Signature

from addcom.claims.services import readings
from addcom.core import hooks


@hooks.PENDING.register
def unread_documents() -> Iterator[Signature]:
    if readings.any_waiting():
        yield readings.read_documents.s()
