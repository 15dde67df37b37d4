"""Signing in through an OpenID Connect provider. It lets in invited users only, and adds none.

A user's first sign-in is matched by mail address. From then on it is the provider's own identifier for
the person that counts, so an address that passes to someone else does not pass the account on.
"""

import hashlib
import logging
from datetime import timedelta
from typing import Any, NoReturn

import jwt
from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.internal import jwtkit
from allauth.socialaccount.models import SocialAccount, SocialLogin
from allauth.socialaccount.providers import registry
from allauth.socialaccount.providers.base import AuthError
from allauth.socialaccount.providers.oauth2.client import OAuth2Error
from allauth.socialaccount.providers.openid_connect.provider import OpenIDConnectProvider
from allauth.socialaccount.providers.openid_connect.views import OpenIDConnectOAuth2Adapter
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.core.db import writing
from addcom.core.errors import Refusal

logger = logging.getLogger(__name__)
CLOCK_LEEWAY = timedelta(minutes=2)  # How far the provider's clock may be from ours.
FAILED = "Single sign-on did not work. Try again, or sign in with your password."

registry.register(OpenIDConnectProvider)  # As an installed app, every command would have to import it.


def back_to_sign_in(request: HttpRequest, reason: str) -> HttpResponse:
    messages.error(request, reason)
    return redirect("account_login")


def _refuse(request: HttpRequest, reason: str) -> NoReturn:
    raise ImmediateHttpResponse(back_to_sign_in(request, reason))


class CheckedExchange(OpenIDConnectOAuth2Adapter):
    """Insists on a signed ID token. Left alone, django-allauth trusts the connection that brought it."""

    def _decode_id_token(self, app: Any, id_token: str) -> dict[str, Any]:
        config = self.openid_config
        try:
            algorithm, key = jwtkit.fetch_key(id_token, config["jwks_uri"], jwtkit.lookup_kid_jwk)
            expected = {
                "issuer": config["issuer"],
                "audience": app.client_id,
                "options": {"require": ["exp"]},
            }
            return jwt.decode(id_token, key, [algorithm], leeway=CLOCK_LEEWAY, **expected)
        except jwt.PyJWTError as error:
            raise OAuth2Error("The ID token is not valid.") from error

    def complete_login(self, request: HttpRequest, app: Any, token: Any, **options: Any) -> SocialLogin:
        issuer = self.openid_config["issuer"]
        if issuer.rstrip("/") != app.settings["server_url"]:
            raise OAuth2Error("The provider names another issuer than ADDCOM_OIDC_ISSUER.")
        if not options["response"].get("id_token"):
            raise OAuth2Error("The provider sent no ID token.")
        login = super().complete_login(request, app, token, **options)
        signed, details = login.account.extra_data["id_token"], login.account.extra_data["userinfo"]
        if signed["sub"] != details["sub"]:
            raise OAuth2Error("The ID token and the user's details are of different people.")
        stated = details if details.get("email") else signed
        login.account.extra_data = {name: stated.get(name) for name in ("email", "email_verified")}
        login.account.uid = hashlib.sha256(f"{issuer} {signed['sub']}".encode()).hexdigest()
        return login


def _invited_user(account: SocialAccount) -> User:
    email, verified = account.extra_data["email"], account.extra_data["email_verified"]
    if not isinstance(email, str) or not email or not email.isprintable():
        raise Refusal("The provider gave no mail address, so Addcom cannot tell who you are.")
    trusted = verified is None and settings.SINGLE_SIGN_ON_TRUSTS_EMAIL
    if not trusted and str(verified).lower() != "true":
        raise Refusal(f"The provider has not verified the address {email}, so it cannot sign you in.")
    # Outside ASCII, two different letters can have the same capital.
    same_address = {"email__iexact": email} if email.isascii() else {"email": email}
    found = list(User.objects.filter(is_active=True, **same_address)[:2])
    if not found:
        raise Refusal(f"No active user has the address {email}. Ask an administrator to invite you.")
    if len(found) > 1:
        raise Refusal(f"Several users have the address {email}. Sign in with your user name and password.")
    if is_linked(found[0]):
        raise Refusal(
            f"The user of {email} is tied to another account at the provider. Ask an administrator."
        )
    return found[0]


@writing()
def _link(user: User, account: SocialAccount) -> None:
    if not is_linked(user):
        account.user = user
        account.save()
        audit.record(user, user, "link_sign_on", f"First signed in through {settings.SINGLE_SIGN_ON_NAME}")


class Adapter(DefaultSocialAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest, sociallogin: SocialLogin) -> bool:
        return False

    def pre_social_login(self, request: HttpRequest, sociallogin: SocialLogin) -> None:
        if sociallogin.is_existing:
            return
        try:
            user = _invited_user(sociallogin.account)
        except Refusal as refusal:
            _refuse(request, str(refusal))
        sociallogin.user = user
        _link(user, sociallogin.account)

    def on_authentication_error(
        self, request: HttpRequest, provider: Any, error: Any = None, exception: Any = None, **_: Any
    ) -> None:
        if error == AuthError.CANCELLED:
            _refuse(request, "Single sign-on was cancelled, or the provider refused it.")
        log_failure(exception)
        _refuse(request, FAILED)


def log_failure(error: BaseException | None) -> None:
    if error is None:
        logger.warning("Single sign-on failed: the answer was an error, was stale or was not asked for.")
    else:
        logger.warning("Single sign-on failed: %r", error.__cause__ or error)


def is_linked(user: User) -> bool:
    return SocialAccount.objects.filter(user=user).exists()


def forget(user: User) -> None:
    SocialAccount.objects.filter(user=user).delete()


@writing()
def unlink(by: User, user_id: int) -> None:
    """Also signs the user out. The next single sign-on is matched by mail address again."""
    require(by, Role.ADMIN)
    user = User.objects.get(pk=user_id)
    if not is_linked(user):
        raise Refusal(f"{user} has not used single sign-on.")
    forget(user)
    user.epoch += 1
    user.save()
    entry = audit.record(by, user, "unlink_sign_on", f"Untied {user} from an account at the provider")
    notices.announce_to_staff(user, entry)
