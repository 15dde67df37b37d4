"""What wraps every request: who sent it, its line in the log, and a plain answer during an outage."""

import errno
import logging
import sys
import time
from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.core.signals import got_request_exception
from django.db import InterfaceError, OperationalError
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string

from addcom.config import limits
from addcom.config.refusals import is_api
from addcom.core import db, outages, receipts
from addcom.core.errors import Busy
from addcom.core.logs import route_of
from addcom.core.models import Outage
from addcom.core.reasons import PERHAPS_SAVED
from addcom.ops.serving import arrival, lanes

logger = logging.getLogger("addcom.request")
Handler = Callable[[HttpRequest], HttpResponse]
READ_ONLY = "25006"  # PostgreSQL's code for a write in a read-only transaction.
RETRY_SECONDS = 15
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def time_of_receipt(get_response: Handler) -> Handler:
    """Comes first of all, so that nothing that a request waits for can make its act late."""

    def middleware(request: HttpRequest) -> HttpResponse:
        came = arrival.of(request.META)
        receive = receipts.acting if came.is_act and not came.turned_away else receipts.receiving
        with receive(came.at):
            return get_response(request)

    return middleware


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
                "user": request.META.get(limits.SENDER),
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


def explain_outage(get_response: Handler) -> Handler:
    """Also bounds the request's wait for the write lock, and notes an act that an outage turned away."""

    def middleware(request: HttpRequest) -> HttpResponse:
        came = arrival.of(request.META)
        with db.session(came.patience()) as session:
            response = HttpResponse() if came.turned_away else get_response(request)
        cause = came.turned_away or request.META.get("addcom.outage")
        if not cause and not session.refused:
            return response
        if came.is_act:
            is_busy = session.refused or came.turned_away == lanes.CROWDED
            outages.notice(Outage.Cause.BUSY if is_busy else Outage.Cause.DATABASE, came.at)
        if cause:
            response = _outage_answer(request, cause, session.saved, response)
        elif response.status_code == 200 and not session.saved:  # A form that shows the refusal.
            response.status_code = 503
        if response.status_code == 503:
            response["Retry-After"] = RETRY_SECONDS
        return response

    return middleware


def _outage_answer(request: HttpRequest, cause: str, saved: bool, failed: HttpResponse) -> HttpResponse:
    """Made without the database, and so without the menu."""
    if saved:
        reason = f"{cause}, so this could not be finished. {PERHAPS_SAVED}"
    else:
        reason = f"{cause}, so this could not be done. Try again shortly, and tell an administrator."
    if request.path == "/healthz":
        return JsonResponse({"status": cause.lower()}, status=503)
    if is_api(request):
        return JsonResponse({"detail": reason}, status=503)
    page = render_to_string("ops/outage.html", {"title": "Addcom cannot do this now", "reason": reason})
    kept = {name: value for name, value in failed.items() if name != "Content-Length"}
    return HttpResponse(page, status=503, headers=kept)
