from datetime import timedelta

from celery import shared_task

from addcom.market.arrivals import inbox, silence
from addcom.market.ingest import codes
from addcom.market.store import segments
from addcom.market.uploads import check_upload, discard_stale, load_upload

__all__ = ["check_upload", "load_upload"]


@shared_task(name="market.tidy", title="Discard old uploads, and check the codes", every=timedelta(days=1))
def tidy() -> None:
    discard_stale()
    segments.trim_cache()
    codes.tell_of_collisions()


@shared_task(name="market.watch_inbox", title="Load the files in the inbox", every=timedelta(seconds=10))
def watch_inbox() -> None:
    inbox.look()


@shared_task(name="market.notice_silence", title="Check that files still come", every=timedelta(hours=1))
def notice_silence() -> None:
    silence.tell_staff()
