"""The OpenID Connect provider, if there is one. docs/access.md explains it."""

import os
from typing import Any
from urllib.parse import urlsplit

from django.core.exceptions import ImproperlyConfigured

from .home import address, env

THIS_HOST = ("127.0.0.1", "localhost", "::1")


def providers() -> dict[str, Any]:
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
