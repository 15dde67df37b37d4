"""The job that reads documents, and the rows that show it as pending."""

from collections.abc import Iterator

from celery import Signature

from addcom.claims.services import readings
from addcom.core import hooks


@hooks.PENDING.register
def unread_documents() -> Iterator[Signature]:
    if readings.any_waiting():
        yield readings.read_documents.s()
