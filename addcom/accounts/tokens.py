"""API tokens."""

import hashlib
import secrets

from django.http import HttpRequest
from ninja.security import HttpBearer

from addcom.accounts import audit
from addcom.accounts.models import Token, User
from addcom.core.db import writing


def digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


@writing()
def issue(user: User) -> str:
    secret = "addcom_" + secrets.token_urlsafe(32)
    Token.objects.create(user=user, digest=digest(secret))
    audit.record(user, user, "token", "Made an API token")
    return secret


class BearerToken(HttpBearer):
    def authenticate(self, request: HttpRequest, token: str) -> User | None:
        user = User.objects.filter(is_active=True, tokens__digest=digest(token)).first()
        if user:
            request.user = user
        return user
