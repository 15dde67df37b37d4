"""The secrets of scripts and calendar feeds."""

import hashlib
import secrets
from datetime import timedelta

from django.http import HttpRequest
from ninja.security import HttpBearer

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, Token, User
from addcom.core import clock
from addcom.core.db import write_aside, writing
from addcom.core.errors import Refusal

USE_NOTED_EVERY = timedelta(minutes=1)


def digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


@writing()
def issue(user: User, name: str = "", kind: Token.Kind = Token.Kind.API) -> str:
    """A user has one feed at most, so a new one replaces the old."""
    if name and user.tokens.filter(name=name).exists():
        raise Refusal(f"There is already a token named {name}. Revoke it, or choose another name.")
    if kind == Token.Kind.FEED:
        user.tokens.filter(kind=kind).delete()
    secret = "addcom_" + secrets.token_urlsafe(32)
    token = Token.objects.create(user=user, digest=digest(secret), name=name, kind=kind)
    audit.record(user, user, "token", f"Made the {token}", data={"token": token.pk})
    return secret


@writing()
def revoke(by: User, token: Token) -> None:
    if token.user != by:
        require(by, Role.ADMIN)
    audit.record(by, token.user, "revoke_token", f"Revoked the {token}", data={"token": token.pk})
    token.delete()


def holder(secret: str, kind: Token.Kind) -> User | None:
    """The active user whose secret this is. Notes the use."""
    found = Token.objects.filter(digest=digest(secret), kind=kind, user__is_active=True)
    if (token := found.select_related("user").first()) is None:
        return None
    if token.used_at is None or clock.now() - token.used_at >= USE_NOTED_EVERY:
        write_aside(lambda: Token.objects.filter(pk=token.pk).update(used_at=clock.now()))
    return token.user


def bearer(request: HttpRequest) -> User | None:
    """The user whose API token the request carries, looked up once."""
    if "addcom.bearer" not in request.META:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        known = holder(secret.strip(), Token.Kind.API) if scheme.lower() == "bearer" else None
        request.META["addcom.bearer"] = known
    return request.META["addcom.bearer"]


class BearerToken(HttpBearer):
    def authenticate(self, request: HttpRequest, token: str) -> User | None:
        if user := bearer(request):
            request.user = user
        return user
