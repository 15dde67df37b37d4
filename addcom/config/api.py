"""The API's root: authentication, the shape of refusals, and each app's router."""

import json
import re
from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse
from ninja import NinjaAPI
from ninja.errors import AuthenticationError, HttpError, ValidationError
from ninja.parser import Parser

from addcom.accounts.tokens import BearerToken
from addcom.billing.api import router as billing
from addcom.claims.api.claims import router as claims
from addcom.claims.api.entitlements import router as entitlements
from addcom.claims.api.statements import router as statements
from addcom.compliance.api import router as compliance
from addcom.core.db import reason_for
from addcom.core.errors import Invalid, Refusal
from addcom.market.api import router as imports

NOT_TEXT = re.compile("[\0\ud800-\udfff]")


def only_text(value: Any) -> Any:
    """Refuse what no database can store as text, wherever in `value` it is."""
    if isinstance(value, str) and NOT_TEXT.search(value):
        raise Invalid("Text may not hold a NUL character or half of a surrogate pair.")
    if isinstance(value, dict | list | tuple):
        for part in value.items() if isinstance(value, dict) else value:
            only_text(part)
    return value


class StrictParser(Parser):
    def parse_body(self, request: HttpRequest) -> dict[str, Any]:
        return only_text(super().parse_body(request))

    def parse_querydict(self, *args: Any, **options: Any) -> dict[str, Any]:
        return only_text(super().parse_querydict(*args, **options))


class Api(NinjaAPI):
    @property
    def urls(self) -> tuple[list[Any], str, str]:
        """The API takes tokens, so the browser's sign-in must not guard it."""
        patterns, application, namespace = super().urls
        for pattern in patterns:
            login_not_required(pattern.callback)  # type: ignore[type-var]
        return patterns, application, namespace


api = Api(
    title="Addcom",
    version="1",
    auth=BearerToken(),
    parser=StrictParser(),
    docs_url=None,
    urls_namespace="api",
)
for router in (claims, statements, entitlements, imports, billing, compliance):
    api.add_router("", router)


def refuse(request: HttpRequest, detail: str, status: int) -> HttpResponse:
    return api.create_response(request, {"detail": detail}, status=status)


@api.exception_handler(Refusal)
def refused(request: HttpRequest, error: Refusal) -> HttpResponse:
    return refuse(request, reason_for(error), error.status)


@api.exception_handler(Http404)
def not_found(request: HttpRequest, error: Http404) -> HttpResponse:
    return refuse(request, "There is no such record, or it is not yours.", 404)


@api.exception_handler(AuthenticationError)
def unknown_token(request: HttpRequest, error: AuthenticationError) -> HttpResponse:
    response = refuse(request, "Send a valid token in the header `Authorization: Bearer TOKEN`.", 401)
    response["WWW-Authenticate"] = "Bearer"
    return response


@api.exception_handler(HttpError)
def unreadable(request: HttpRequest, error: HttpError) -> HttpResponse:
    """Ninja wraps whatever the parser raises, and drops its words."""
    cause = error.__cause__
    if isinstance(cause, Refusal):
        return refused(request, cause)
    if isinstance(cause, json.JSONDecodeError | UnicodeDecodeError):
        return refuse(request, f"The body is not valid JSON: {cause}.", 400)
    return refuse(request, str(error), error.status_code)


@api.exception_handler(ValidationError)
def invalid(request: HttpRequest, error: ValidationError) -> HttpResponse:
    faults = [
        f"{'.'.join(map(str, fault['loc'][2:] or fault['loc'][-1:]))}: {fault['msg']}"
        for fault in error.errors
    ]
    return refuse(request, "; ".join(faults[:10]), 422)
