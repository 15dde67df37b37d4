from datetime import timedelta

from addcom.accounts.models import User
from addcom.core.jobs import job
from addcom.market import uploads
from addcom.market.arrivals import inbox, silence
from addcom.market.models import Upload
from addcom.market.store import segments


@job("market.check_upload", "Check an upload")
def check_upload(upload_id: int) -> None:
    uploads.check(Upload.objects.get(pk=upload_id))


@job("market.load_upload", "Load an upload")
def load_upload(upload_id: int, user_id: int) -> None:
    uploads.load(Upload.objects.get(pk=upload_id), User.objects.get(pk=user_id))


@job("market.tidy", "Discard old uploads", every=timedelta(days=1))
def tidy() -> None:
    uploads.discard_stale()
    segments.trim_cache()


@job("market.watch_inbox", "Load the files in the inbox", every=timedelta(seconds=10))
def watch_inbox() -> None:
    inbox.look()


@job("market.notice_silence", "Check that files still come", every=timedelta(hours=1))
def notice_silence() -> None:
    silence.tell_staff()
