"""How often and how much a client may send. Each refusal comes before the body is read."""

from typing import Any

from django.conf import settings
from django.core.cache import caches
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.deprecation import MiddlewareMixin

from addcom.accounts import tokens
from addcom.accounts.models import User
from addcom.config.refusals import is_api, refusal
from addcom.core import clock
from addcom.core.uploads import MAX_DOCUMENT_MB
from addcom.market.sheets.limits import MB, UPLOAD_MB

DOCUMENTS_AT_ONCE = 10
LARGEST_ID = 2**63 - 1
SENDER = "addcom.sender"  # A key of a request's META.


def sender(request: HttpRequest) -> User | None:
    if is_api(request):
        return tokens.bearer(request)
    return request.user if request.user.is_authenticated else None


def count(key: str) -> int:
    counts = caches["requests"]
    counts.add(key, 0, timeout=120)
    return counts.incr(key)


def allowance(request: HttpRequest) -> tuple[int, str]:
    """The most bytes that this body may have, and that limit in words."""
    form, user = settings.DATA_UPLOAD_MAX_MEMORY_SIZE, sender(request)
    if user is None or request.content_type != "multipart/form-data":
        return form, f"{form // MB} MB"
    if user.is_operator and request.resolver_match and request.resolver_match.view_name == "upload":
        return form + UPLOAD_MB * MB, f"{UPLOAD_MB:,} MB for one upload"
    files = MAX_DOCUMENT_MB * DOCUMENTS_AT_ONCE
    return form + files * MB, f"{MAX_DOCUMENT_MB} MB for a document and {files} MB at once"


class Limits(MiddlewareMixin):
    def process_request(self, request: HttpRequest) -> HttpResponse | None:
        if request.path == "/healthz":
            return None
        user = sender(request)
        request.META[SENDER] = user and user.pk
        minute, second = divmod(int(clock.now().timestamp()), 60)
        who = f"user:{user.pk}" if user else f"address:{request.META.get('REMOTE_ADDR')}"
        if count(f"requests:{minute}:{who}") <= settings.REQUESTS_PER_MINUTE:
            return None
        if is_api(request):
            reason = f"The limit is {settings.REQUESTS_PER_MINUTE:,} requests a minute. Wait, and try again."
            response = refusal(request, reason, 429)
        else:
            response = render(request, "429.html", status=429)
        response["Retry-After"] = 60 - second
        return response

    def process_view(
        self, request: HttpRequest, view: Any, args: Any, kwargs: dict[str, Any]
    ) -> HttpResponse | None:
        if "\0" in request.path or any(isinstance(n, int) and n > LARGEST_ID for n in kwargs.values()):
            raise Http404
        if "Transfer-Encoding" in request.headers:  # Django would take such a body to be empty.
            return refusal(request, "Send the body with a Content-Length, not in chunks.", 411)
        length = request.headers.get("Content-Length", "")
        most, words = allowance(request)
        if length.isdecimal() and int(length) > most:
            return refusal(request, f"What was sent is too large: the limit is {words}.", 413)
        return None
