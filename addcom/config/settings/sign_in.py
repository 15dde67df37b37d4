"""Who gets in, how much they may send, and what the browser may do. docs/access.md explains it."""

import os
from datetime import timedelta
from typing import Any
from urllib.parse import urlsplit

from django.core.exceptions import ImproperlyConfigured

from .home import address, env

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "home"
_former_key = os.environ.get("ADDCOM_OLD_SECRET_KEY")
SECRET_KEY_FALLBACKS = [_former_key] if _former_key else []
IDLE_SIGN_OUT = timedelta(minutes=30)
SECOND_FACTOR_REQUIRED = True  # Of all who see the whole market, except in the demo.

_RULES = "django.contrib.auth.password_validation"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"{_RULES}.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": f"{_RULES}.UserAttributeSimilarityValidator"},
    {"NAME": f"{_RULES}.CommonPasswordValidator"},
    {"NAME": f"{_RULES}.NumericPasswordValidator"},
]
PASSWORD_RESET_TIMEOUT = 3 * 24 * 3600

ACCOUNT_ADAPTER = "addcom.accounts.sign_in.adapter.AccountAdapter"
ACCOUNT_FORMS = {
    "login": "addcom.accounts.forms.SignInForm",
    "reauthenticate": "addcom.accounts.forms.ConfirmForm",
    "reset_password": "addcom.accounts.forms.ForgottenForm",
    "change_password": "addcom.accounts.forms.ChangePasswordForm",
    "reset_password_from_key": "addcom.accounts.forms.NewPasswordForm",
}
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_LOGIN_ON_PASSWORD_RESET = True  # A second factor is still asked for.
ACCOUNT_LOGOUT_REDIRECT_URL = "account_login"
ACCOUNT_PASSWORD_RESET_TOKEN_GENERATOR = "addcom.accounts.sign_in.passwords.LinkKeys"
ACCOUNT_SESSION_REMEMBER = False
ACCOUNT_RATE_LIMITS = {  # A whole office may share one address.
    "login": "300/m/ip",
    "login_failed": "60/m/ip,5/5m/key",
    "reset_password": "20/m/ip,3/15m/key",
}
MFA_ADAPTER = "addcom.accounts.sign_in.adapter.SecondFactorAdapter"
MFA_ALLOW_UNVERIFIED_EMAIL = True  # Only an administrator sets an address.
MFA_TOTP_ISSUER = "Addcom"
MFA_TOTP_TOLERANCE = 1

REQUESTS_PER_MINUTE = 6000
DATA_UPLOAD_MAX_MEMORY_SIZE = 5 << 20
DATA_UPLOAD_MAX_NUMBER_FIELDS = 4000  # A cost statement's form has up to 500 rows of 6 fields.

CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'none'"],
        "script-src": ["'self'"],
        "style-src": ["'self'"],
        "img-src": ["'self'", "data:"],
        "connect-src": ["'self'"],
        "form-action": ["'self'"],
        "base-uri": ["'none'"],
        "frame-ancestors": ["'none'"],
    }
}


THIS_HOST = ("127.0.0.1", "localhost", "::1")


def providers() -> dict[str, Any]:
    """Describe the OpenID Connect provider, if there is one."""
    issuer = address("ADDCOM_OIDC_ISSUER", "https", "http")
    client_id = os.environ.get("ADDCOM_OIDC_CLIENT_ID", "").strip()
    secret = os.environ.get("ADDCOM_OIDC_CLIENT_SECRET", "").strip()
    if not (issuer or client_id or secret):
        return {}
    if not (issuer and client_id and secret):
        raise ImproperlyConfigured(
            "Single sign-on needs all of ADDCOM_OIDC_ISSUER, ADDCOM_OIDC_CLIENT_ID and "
            "ADDCOM_OIDC_CLIENT_SECRET. Set the three, or none."
        )
    if issuer.startswith("http:") and urlsplit(issuer).hostname not in THIS_HOST:
        raise ImproperlyConfigured("ADDCOM_OIDC_ISSUER must start with https://, unless it is on this host.")
    server_url = issuer.removesuffix("/.well-known/openid-configuration").rstrip("/")
    app = {
        "provider_id": "sso",
        "name": "Single sign-on",
        "client_id": client_id,
        "secret": secret,
        "settings": {"server_url": server_url, "oauth_pkce_enabled": True},
    }
    return {"openid_connect": {"APPS": [app]}}


SOCIALACCOUNT_PROVIDERS = providers()
SOCIALACCOUNT_ADAPTER = "addcom.accounts.sign_in.single_sign_on.Adapter"
SINGLE_SIGN_ON_NAME = ""
if SOCIALACCOUNT_PROVIDERS:
    SINGLE_SIGN_ON_NAME = os.environ.get("ADDCOM_OIDC_NAME", "").strip() or "single sign-on"
SINGLE_SIGN_ON_TRUSTS_EMAIL = env.bool("ADDCOM_OIDC_TRUST_EMAIL", False)
