"""The secrets of scripts and calendar feeds."""

import hashlib
import secrets
from contextlib import suppress
from datetime import timedelta

from celery import shared_task
from django.db import DatabaseError
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from ninja.security import HttpBearer

from addcom.accounts import audit, notices
from addcom.accounts.access import admit, require
from addcom.accounts.models import Role, Token, User
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.errors import Busy, Refusal
from addcom.core.manila import long_time

USE_NOTED_EVERY = timedelta(minutes=1)
LIFETIME = timedelta(days=365)
REMINDER_DAYS = (7, 30)


def digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def of(user: User) -> QuerySet[Token]:
    """Select the user's API tokens for the company that they act for."""
    return user.tokens.filter(kind=Token.Kind.API, organisation=user.organisation_id)


@writing()
def issue(user: User, name: str = "", kind: Token.Kind = Token.Kind.API) -> str:
    """Make a token for one company and one year, or a feed, which replaces the user's old one."""
    if name and of(user).filter(name=name).exists():
        raise Refusal(f"There is already a token named {name}. Revoke it, or choose another name.")
    secret = "addcom_" + secrets.token_urlsafe(32)
    token = Token(user=user, digest=digest(secret), name=name, kind=kind)
    if kind == Token.Kind.FEED:
        user.tokens.filter(kind=kind).delete()
    else:
        token.organisation, token.expires_at = user.organisation, clock.now() + LIFETIME
    token.save()
    audit.record(user, user, "token", f"Made the {token}", data={"token": token.pk})
    return secret


@writing()
def revoke(by: User, token: Token) -> None:
    if token.user != by:
        require(by, Role.ADMIN)
    audit.record(by, token.user, "revoke_token", f"Revoked the {token}", data={"token": token.pk})
    token.delete()


def _holder_of(token: Token) -> User:
    return token.user.acting_for(token.organisation_id) if token.organisation_id else token.user


def holder(secret: str, kind: Token.Kind) -> User | None:
    """Find the active user whose secret this is, and note its use."""
    now = clock.now()
    found = Token.objects.filter(digest=digest(secret), kind=kind, user__is_active=True)
    token = found.filter(Q(expires_at=None) | Q(expires_at__gt=now)).select_related("user").first()
    if token is None:
        return None
    if token.used_at is None or now - token.used_at >= USE_NOTED_EVERY:
        # A database that cannot be written must not stop reading.
        with suppress(Busy, DatabaseError), writing():
            Token.objects.filter(pk=token.pk).update(used_at=now)
    return _holder_of(token)


@shared_task(name="token_reminders", title="Warn of tokens that end soon", every=timedelta(hours=6))
@writing()
def remind() -> None:
    """Warn the holder of each token that ends within a month, and again within a week."""
    now = clock.now()
    soon = (now, now + timedelta(days=max(REMINDER_DAYS)))
    for token in Token.objects.filter(expires_at__range=soon).select_related("user"):
        assert token.expires_at is not None
        stage = min(days for days in REMINDER_DAYS if token.expires_at <= now + timedelta(days=days))
        title = f"The {token} of {token.user} ends on {long_time(token.expires_at)}"
        body = "A script that uses it stops working then. Make a new token, and put that in its place."
        key = f"token:{token.pk}:{stage}"
        notices.notify([_holder_of(token)], key, title, body, reverse("tokens"))
        if not token.user.has_joined:  # A script's own user, whose notices nobody reads.
            managers = notices.users_of(token.organisation_id or 0, manages_users=True)
            notices.notify(managers or notices.administrators(), key, title, body)


def bearer(request: HttpRequest) -> User | None:
    """Find the user whose API token the request carries, once for each request."""
    if "addcom.bearer" not in request.META:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        known = holder(secret.strip(), Token.Kind.API) if scheme.lower() == "bearer" else None
        request.META["addcom.bearer"] = known
    return request.META["addcom.bearer"]


class BearerToken(HttpBearer):
    def authenticate(self, request: HttpRequest, token: str) -> User | None:
        if user := bearer(request):
            admit(request, user)
            request.user = user
        return user
