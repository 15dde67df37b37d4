"""Acting as a person at a browser does."""

import base64
import hmac
import re
import time
from urllib.parse import urlsplit

from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.totp.internal.auth import TOTP
from django.test import Client

from addcom.accounts.models import AuditEntry
from tests.support.people import PASSWORD

NEW_PASSWORD = "three unrelated words"
KEY = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP"


def try_sign_in(name, password=PASSWORD, client=None, **options):
    client = client or Client()
    return client, client.post("/accounts/login/", {"login": name, "password": password}, **options)


def signed_in(name, password=PASSWORD):
    client, _ = try_sign_in(name, password)
    assert is_in(client)
    return client


def is_in(client):
    return client.get("/notices/").status_code == 200


def link_in(text):
    return urlsplit(re.search(r"http[^\s\"]+/password/set/[^\s\"]+", text)[0]).path


def set_password(link, password=NEW_PASSWORD):
    client = Client()
    form = client.get(link, follow=True)
    return client, client.post(form.request["PATH_INFO"], {"password1": password, "password2": password})


def code_now(key=KEY, at=None):
    """RFC 6238, as a phone computes it."""
    mac = hmac.digest(base64.b32decode(key), int((at or time.time()) // 30).to_bytes(8), "sha1")
    offset = mac[-1] & 15
    return f"{(int.from_bytes(mac[offset : offset + 4]) & 0x7FFFFFFF) % 10**6:06}"


def give_second_factor(user):
    """Returns the recovery codes."""
    TOTP.activate(user, KEY)
    return RecoveryCodes.activate(user).get_unused_codes()


def acts_on(user):
    entries = AuditEntry.objects.filter(subject=f"user:{user.pk}").order_by("pk")
    return list(entries.values_list("action", flat=True))
