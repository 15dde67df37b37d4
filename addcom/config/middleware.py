"""What wraps every request: when it came and from whom, its line in the log, and an outage's answer."""

import errno
import logging
import re
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from ipaddress import ip_address
from typing import Any

from django.conf import settings
from django.core.signals import got_request_exception
from django.db import InterfaceError, OperationalError
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string

from addcom.config.refusals import SENDER, is_api
from addcom.core import clock, db, outages, receipts
from addcom.core.errors import Busy
from addcom.core.logs import route_of
from addcom.core.manila import MANILA, day_of, end_of
from addcom.core.models import Outage

logger = logging.getLogger("addcom.request")
Handler = Callable[[HttpRequest], HttpResponse]
READ_ONLY = "25006"  # PostgreSQL's code for a write in a read-only transaction.
RETRY_SECONDS = 15
READ_TIMEOUT, ACT_TIMEOUT, LAST_MINUTES_TIMEOUT = 2, 25, 45  # Seconds.
LAST_MINUTES = timedelta(minutes=10)
STAMP = re.compile(r"t=([0-9]{10}(?:\.[0-9]{1,6})?)")
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def time_of_receipt(get_response: Handler) -> Handler:
    """Note when a request came in, first of all, so that nothing that it waits for can make its act late."""

    def middleware(request: HttpRequest) -> HttpResponse:
        now = clock.now()
        came = _proxys_stamp(request, now) or now - timedelta(seconds=receipts.queued_for.get())
        with receipts.receiving(came, waited=(now - came).total_seconds()):
            return get_response(request)

    return middleware


def _proxys_stamp(request: HttpRequest, now: datetime) -> datetime | None:
    """Read a trusted proxy's stamp. One from the future, or from too long ago, comes from a wrong clock."""
    stamp = STAMP.fullmatch(request.headers.get("X-Request-Start", ""))
    with suppress(ValueError):
        peer = ip_address(request.META.get("REMOTE_ADDR", "").removeprefix("::ffff:"))
        if stamp and any(peer in network for network in settings.STAMPING_PROXIES):
            moment = datetime.fromtimestamp(float(stamp[1]), MANILA)
            return moment if now - receipts.LONGEST_FLIGHT <= moment <= now else None
    return None


def client_address(get_response: Handler) -> Handler:
    """Behind proxies, REMOTE_ADDR becomes the address that the outermost of them saw."""

    def middleware(request: HttpRequest) -> HttpResponse:
        hops = request.headers.get("X-Forwarded-For", "").replace(",", " ").split()
        if 0 < settings.PROXIES <= len(hops):
            request.META["REMOTE_ADDR"] = hops[-settings.PROXIES]
        return get_response(request)

    return middleware


def log_request(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        started = time.monotonic()
        response = get_response(request)
        if response.status_code >= 400 or not request.path.startswith(("/healthz", settings.STATIC_URL)):
            fields = {
                "method": request.method,
                "route": route_of(request),
                "status": response.status_code,
                "ms": round(1000 * (time.monotonic() - started)),
                "client": request.META.get("REMOTE_ADDR"),
                "user": request.META.get(SENDER),
            }
            logger.info("Request", extra=fields)
        return response

    return middleware


@receiver(got_request_exception)
def note_outage(request: HttpRequest | None, **_: Any) -> None:
    """A signal, since `process_exception` does not see a failure in middleware, where uploads are read."""
    error = sys.exception()
    if request and isinstance(error, OSError) and error.errno in NO_ROOM:
        request.META["addcom.outage"] = "The server's disk is full"
    elif request and isinstance(error, OperationalError | InterfaceError):
        request.META["addcom.outage"] = "The database is unreachable, too busy or out of disk space"
    elif request and getattr(error and error.__cause__, "sqlstate", None) == READ_ONLY:
        request.META["addcom.outage"] = "The database is read-only"
    elif request and isinstance(error, Busy):
        request.META["addcom.outage"] = "The database is too busy"


def lock_timeout(is_act: bool, came: datetime) -> float:
    """Return the seconds that a request may wait to write: more when a second try could be late."""
    if not is_act:
        return READ_TIMEOUT
    whole = LAST_MINUTES_TIMEOUT if end_of(day_of(came)) - came <= LAST_MINUTES else ACT_TIMEOUT
    return max(READ_TIMEOUT, whole - receipts.queued_for.get())


def explain_outage(get_response: Handler) -> Handler:
    """Bound a request's wait for the write lock, and answer and record an outage that turns it away."""

    def middleware(request: HttpRequest) -> HttpResponse:
        is_act, came = request.method not in ("GET", "HEAD", "OPTIONS"), receipts.received_at()
        with db.session(lock_timeout(is_act, came)) as session:
            response = get_response(request)
        cause = request.META.get("addcom.outage")
        is_refused = is_act and session.refused and not session.saved
        if is_act and (cause or is_refused):
            outages.notice(Outage.Cause.BUSY if session.refused else Outage.Cause.DATABASE, came)
        if cause:
            response = _outage_answer(request, cause, session.saved, response)
        elif is_refused and response.status_code == 200:  # A form that shows the refusal.
            response.status_code = 503
        if response.status_code == 503:
            response["Retry-After"] = RETRY_SECONDS
        return response

    return middleware


def _outage_answer(request: HttpRequest, cause: str, saved: bool, failed: HttpResponse) -> HttpResponse:
    """Made without the database, and so without the menu."""
    if saved:
        reason = f"{cause}, so this could not be finished. {db.PERHAPS_SAVED}"
    else:
        reason = f"{cause}, so this could not be done. Try again shortly, and tell an administrator."
    if request.path == "/healthz":
        return JsonResponse({"status": cause.lower()}, status=503)
    if is_api(request):
        return JsonResponse({"detail": reason}, status=503)
    page = render_to_string("ops/outage.html", {"title": "Addcom cannot do this now", "reason": reason})
    kept = {name: value for name, value in failed.items() if name != "Content-Length"}
    return HttpResponse(page, status=503, headers=kept)
