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
from django.utils.functional import empty

from addcom.config.refusals import is_api
from addcom.core import clock, receipts
from addcom.core.logs import route_of

logger = logging.getLogger("addcom.request")
Handler = Callable[[HttpRequest], HttpResponse]
READING = ("GET", "HEAD", "OPTIONS")
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def time_of_receipt(get_response: Handler) -> Handler:
    """Comes first of all, so that nothing that a request waits for can make its act late."""

    def middleware(request: HttpRequest) -> HttpResponse:
        receive = receipts.receiving if request.method in READING else receipts.acting
        with receive(clock.now()):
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
            user = getattr(request, "user", None)
            fields = {
                "method": request.method,
                "route": route_of(request),
                "status": response.status_code,
                "ms": round(1000 * (time.monotonic() - started)),
                "client": request.META.get("REMOTE_ADDR"),
                # Asking for a user that no one has loaded would cost a query.
                "user": None if getattr(user, "_wrapped", None) is empty else getattr(user, "pk", None),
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


def explain_outage(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        if not (cause := request.META.get("addcom.outage")):
            return response
        reason = f"{cause}, so this could not be done. Try again shortly, and tell an administrator."
        if is_api(request):
            return JsonResponse({"detail": reason}, status=503)
        page = render_to_string("ops/outage.html", {"title": "Addcom cannot do this now", "reason": reason})
        kept = {name: value for name, value in response.items() if name != "Content-Length"}
        return HttpResponse(page, status=503, headers=kept)

    return middleware
