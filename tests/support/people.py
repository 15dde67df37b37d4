"""Users for the tests, and clients that act as them."""

import re

import pytest
from django.test import Client

from addcom.accounts import tokens
from addcom.accounts.models import Notice, User
from addcom.accounts.users import add_user

PASSWORD = "a made-up password"


def person(name, role="participant", participant=""):
    if found := User.objects.filter(username=name).first():
        return found
    user = add_user(name, role, participant, password=PASSWORD, email=f"{name}@example.com")
    Notice.objects.filter(key__startswith="staff-account:").delete()  # As if they had always been there.
    return user


def clerk_of(participant):
    return person(f"{participant.lower()}-clerk", "participant", participant)


def web(user):
    client = Client()
    client.force_login(user)
    return client


def seen(page):
    """The fingerprint that a page's form carries, to send along as a browser does."""
    return dict(re.findall(r'name="([\w-]*seen)" value="(\w+)"', page.text))


def send_form(client, url, data=None, **options):
    """Open a page, and send its form."""
    return client.post(url, {**seen(client.get(url)), **(data or {})}, **options)


def api(user):
    return Client(headers={"Authorization": f"Bearer {tokens.issue(user)}"})


@pytest.fixture
def staff(db):
    return person("staff", "staff")


@pytest.fixture
def admin(db):
    return person("admin", "admin")
