"""Refusals made before or outside a view: JSON in the API, and a calm page elsewhere."""

from typing import Any

from django.conf import settings
from django.core.cache import caches
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils.deprecation import MiddlewareMixin

from addcom.accounts import tokens
from addcom.accounts.models import User
from addcom.core import clock
from addcom.core.uploads import MAX_DOCUMENT_MB
from addcom.market.sheets.limits import MB, UPLOAD_MB

DOCUMENTS_AT_ONCE = 10
LARGEST_ID = 2**63 - 1
SENDER = "addcom.sender"  # A key of a request's META.
DETAILS = {
    404: "There is no such call or record. /api/v1/openapi.json describes the API.",
    405: "This call does not take that method. The Allow header lists those that it takes.",
    500: "Addcom failed unexpectedly. Tell an administrator.",
}


def is_api(request: HttpRequest) -> bool:
    return request.path.startswith("/api/")


def refusal(request: HttpRequest, reason: str, status: int) -> HttpResponse:
    if is_api(request):
        return JsonResponse({"detail": reason}, status=status)
    return render(request, "refused.html", {"reason": reason}, status=status)


class PlainRefusals(MiddlewareMixin):
    """Rewrites the answers that Django and Ninja make by themselves."""

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        status = response.status_code
        if is_api(request) and status >= 400 and "json" not in response.get("Content-Type", ""):
            reason = DETAILS.get(status, "The request is malformed, or has too many fields or files.")
        elif status == 405 and not is_api(request):
            reason = "This address cannot be opened that way. Use the button on the page that leads to it."
        else:
            return response
        plain = refusal(request, reason, status)
        response.content = plain.content
        response["Content-Type"], response["Content-Length"] = plain["Content-Type"], len(plain.content)
        return response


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
    """How often and how much a client may send. Each refusal comes before the body is read."""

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
