import re

import pytest
import requests
from django.core.exceptions import ImproperlyConfigured
from django.test import Client

from addcom.accounts import users
from addcom.accounts.models import User
from addcom.config.settings import sign_in as sign_in_settings
from tests.accounts.helpers import acts_on, code_now, give_second_factor, is_in
from tests.support.identity_provider import provider  # noqa: F401
from tests.support.people import web

# ruff: noqa: F811
START = "/accounts/oidc/sso/login/"
ANA = {"sub": "1001", "email": "Ana@Example.com", "email_verified": True}


@pytest.fixture
def ana(db):
    """Invited, and with no password."""
    return users.add_user("ana", "staff", email="ana@example.com")


def way_back(client, start=START):
    return requests.get(client.get(start).url, allow_redirects=False).headers["Location"]


def sign_on(provider, person, start=START):
    provider.person, client = person, Client()
    return client, client.get(way_back(client, start), follow=True)


def test_an_invited_user_signs_in_and_lands_where_they_were_going(provider, ana, client):
    link = re.search(r'href="([^"]+)">Sign in with Made-up ID', client.get("/notices/", follow=True).text)[1]
    _, page = sign_on(provider, ANA, link)
    assert page.request["PATH_INFO"] == "/notices/"
    assert User.objects.get().status == "Active"
    assert acts_on(ana) == ["add_user", "link_sign_on"]


def test_it_leads_to_no_other_site_afterwards(provider, ana, client):
    provider.person = ANA
    assert client.get(way_back(client, f"{START}?next=//example.com/")).url == "/"


@pytest.mark.parametrize(
    ("claims", "cause"),
    [
        pytest.param(
            {"email": "bo@example.com", "preferred_username": "ana"}, "invite you", id="not invited"
        ),
        pytest.param({"email_verified": False}, "has not verified", id="unverified"),
        pytest.param({"email_verified": "false"}, "has not verified", id="unverified, as text"),
        pytest.param({"email_verified": None}, "has not verified", id="not said"),
        pytest.param({"email": ""}, "no mail address", id="no address"),
    ],
)
def test_nobody_else_gets_in_or_is_added(provider, ana, claims, cause):
    client, page = sign_on(provider, ANA | claims)
    assert cause in page.text
    assert not is_in(client)
    assert User.objects.count() == 1


def test_a_provider_that_never_says_verified_can_be_trusted(provider, ana, settings):
    settings.SINGLE_SIGN_ON_TRUSTS_EMAIL = True
    assert not is_in(sign_on(provider, ANA | {"email_verified": False})[0])
    assert is_in(sign_on(provider, ANA | {"email_verified": None})[0])


def test_an_address_that_two_users_have_signs_in_neither(provider, ana):
    users.add_user("ana-admin", "admin", email=ana.email)
    assert "Several users" in sign_on(provider, ANA)[1].text


def test_an_address_that_passes_to_someone_else_does_not_pass_the_account_on(provider, ana, admin):
    first, _ = sign_on(provider, ANA)
    assert is_in(sign_on(provider, ANA | {"email": "married-name@example.com"})[0])
    assert "tied to another account" in sign_on(provider, ANA | {"sub": "2002"})[1].text

    web(admin).post(f"/users/{ana.pk}/reset-single-sign-on/")
    assert not is_in(first)
    assert is_in(sign_on(provider, ANA | {"sub": "2002"})[0])


def test_a_deactivated_user_stays_out(provider, ana, admin):
    sign_on(provider, ANA)
    users.deactivate(admin, ana.pk)
    client, page = sign_on(provider, ANA)
    assert "deactivated" in page.text
    assert not is_in(client)


def test_a_second_factor_is_still_asked_for(provider, ana):
    give_second_factor(ana)
    client, page = sign_on(provider, ANA)
    assert page.request["PATH_INFO"] == "/accounts/login/code/"
    assert not is_in(client)
    client.post("/accounts/login/code/", {"code": code_now()})
    assert is_in(client)


def test_a_required_second_factor_is_set_up_first_without_a_password(provider, ana, settings, travel):
    travel("2026-06-01 09:00")
    settings.SECOND_FACTOR_REQUIRED = True
    client, page = sign_on(provider, ANA)
    assert not is_in(client)
    page = client.get("/notices/", follow=True)
    key = page.context["form"].secret
    codes = client.post("/accounts/second-factor/", {"code": code_now(key)}, follow=True)
    assert codes.request["PATH_INFO"] == "/accounts/recovery-codes/"
    assert is_in(client)
    travel("2026-06-01 09:10")
    assert client.get("/accounts/recovery-codes/").url.startswith("/accounts/confirm/code/")


def test_one_who_signs_in_only_through_the_provider_cannot_mail_themselves_a_password(
    provider, ana, mailoutbox
):
    sign_on(provider, ANA)
    Client().post("/accounts/password/reset/", {"email": ana.email})
    assert mailoutbox == []


def test_one_without_a_password_is_told_that_there_is_none_to_change(provider, ana):
    client, _ = sign_on(provider, ANA)
    assert "Change your password" not in client.get("/accounts/").text
    assert "no password to change" in client.get("/accounts/password/change/").text


@pytest.mark.parametrize(
    "fault",
    [
        pytest.param({"signs_with": "another"}, id="another key"),
        pytest.param({"signs_with": None}, id="no ID token"),
        pytest.param({"wrong_claims": {"aud": "another client"}}, id="another audience"),
        pytest.param({"wrong_claims": {"iss": "another issuer"}}, id="another issuer"),
        pytest.param({"wrong_claims": {"exp": 1}}, id="expired"),
        pytest.param({"wrong_claims": {"sub": "2002"}}, id="another person"),
    ],
)
def test_a_wrong_token_signs_nobody_in(provider, ana, fault):
    vars(provider).update(fault)
    client, page = sign_on(provider, ANA)
    assert "did not work" in page.text
    assert not is_in(client)


def test_an_answer_serves_only_the_browser_that_asked(provider, ana):
    provider.person, other = ANA, Client()
    assert "did not work" in other.get(way_back(Client()), follow=True).text
    assert not is_in(other)


def test_cancelling_leads_back_to_the_form(provider, ana):
    assert "was cancelled" in sign_on(provider, None)[1].text


def test_a_provider_that_is_down_leaves_the_password_form(provider, ana, client):
    provider.person = ANA
    back = way_back(client)
    provider.shutdown()
    provider.server_close()
    assert "did not work" in client.get(back, follow=True).text
    assert "did not work" in client.get(START, follow=True).text


def test_without_a_provider_it_is_not_offered(client, db):
    assert "Sign in with" not in client.get("/accounts/login/").text
    assert client.get(START).status_code == 404


def test_half_of_the_settings_is_refused(monkeypatch):
    monkeypatch.setenv("ADDCOM_OIDC_CLIENT_ID", "addcom")
    with pytest.raises(ImproperlyConfigured, match="Set the three, or none"):
        sign_in_settings.providers()
