import re

import pytest
from django.test import Client

from addcom.accounts import users
from addcom.accounts.sign_in import passwords
from addcom.core.models import Job
from tests.accounts.helpers import (
    NEW_PASSWORD,
    acts_on,
    code_now,
    give_second_factor,
    is_in,
    link_in,
    set_password,
    signed_in,
    try_sign_in,
)
from tests.support.people import PASSWORD, clerk_of, web

POLL = {"HX-Request": "true"}


def test_five_wrong_passwords_hold_a_name_for_five_minutes_at_that_address_only(staff, admin, travel):
    travel("2026-06-01 09:00")
    for port in range(5):
        assert "do not match" in try_sign_in("STAFF", "wrong", headers={"Host": f"localhost:{port}"})[1].text
    assert "too many wrong tries" in try_sign_in("staff")[1].text
    assert signed_in("admin")
    assert is_in(try_sign_in("staff", client=Client(REMOTE_ADDR="192.0.2.7"))[0])
    travel("2026-06-01 09:05:01")
    assert signed_in("staff")


def test_an_office_signs_in_from_one_address(staff):
    assert all(try_sign_in("staff")[1].status_code == 302 for _ in range(50))


def test_work_keeps_a_session_alive_and_polling_does_not(staff, travel):
    travel("2026-06-01 09:00")
    working, polling = signed_in("staff"), signed_in("staff")
    travel("2026-06-01 09:29")
    assert is_in(working) and polling.get("/notices/", headers=POLL).status_code == 200
    travel("2026-06-01 09:31")
    assert is_in(working)
    stopped = polling.get("/notices/", headers=POLL)
    assert stopped.status_code == 286 and "<html" not in stopped.text
    assert "30 idle minutes" in polling.get("/notices/", follow=True).text


def test_a_form_sent_after_sign_out_leads_back_to_its_page(staff):
    client = Client()
    page = client.post("/notices/read/", headers={"Referer": "http://testserver/notices/?q=a"}, follow=True)
    assert "Nothing was saved" in page.text
    back = {"login": "staff", "password": PASSWORD, "next": page.context["redirect_field_value"]}
    assert client.post("/accounts/login/", back).url == "http://testserver/notices/?q=a"


def test_a_reset_answers_alike_for_any_address_and_ends_other_sessions(staff, mailoutbox):
    elsewhere = signed_in("staff")
    for address in ("STAFF@example.com", "nobody@example.com"):
        assert Client().post("/accounts/password/reset/", {"email": address}).url.endswith("/reset/done/")
    (message,) = mailoutbox
    assert list(Job.objects.values_list("arguments", flat=True)) == [{"user_id": staff.pk}]
    set_password(link_in(message.body))
    assert not is_in(elsewhere) and signed_in("staff", NEW_PASSWORD)


def test_a_former_address_resets_nothing(staff, admin, mailoutbox):
    Client().post("/accounts/password/reset/", {"email": staff.email})
    users.change(admin, staff.pk, "staff", "", "new@example.com")
    Client().post("/accounts/password/reset/", {"email": staff.email})
    (old,) = mailoutbox
    assert "has been used" in Client().get(link_in(old.body), follow=True).text


@pytest.mark.parametrize(
    ("password", "fault"),
    [("short one", "too short"), ("password1234", "too common"), ("835019274615", "entirely numeric")],
)
def test_a_weak_password_is_refused(staff, password, fault):
    assert fault in set_password(link_in(passwords.link(staff)), password)[1].text


def test_changing_a_password_needs_the_present_one(staff):
    client, new = signed_in("staff"), {"password1": NEW_PASSWORD, "password2": NEW_PASSWORD}
    assert client.post("/accounts/password/change/", new | {"oldpassword": "wrong"}).status_code == 200
    assert client.post("/accounts/password/change/", new | {"oldpassword": PASSWORD}).url == "/accounts/"
    assert is_in(client) and acts_on(staff) == ["add_user", "change_password"]


@pytest.mark.django_db(transaction=True)
def test_a_required_second_factor_is_set_up_first_and_cannot_be_removed(staff, settings):
    client = signed_in("staff")
    settings.SECOND_FACTOR_REQUIRED = True
    assert client.post("/accounts/tokens/", {"name": "way round"}).url == "/accounts/second-factor/"
    assert is_in(web(clerk_of("GENCO")))

    client.post(client.get("/accounts/second-factor/").url, {"password": PASSWORD})
    key = re.search(r'"totp-key">(\w+)', client.get("/accounts/second-factor/").text)[1]
    codes = client.post("/accounts/second-factor/", {"code": code_now(key)}, follow=True)
    assert "10 of 10 are left" in codes.text and is_in(client)
    assert "Your role needs" in client.post("/accounts/second-factor/remove/").text

    settings.DEMO = True
    client.post("/accounts/second-factor/remove/")
    assert acts_on(staff) == ["add_user", *["add_second_factor"] * 2, *["remove_second_factor"] * 2]


def test_a_code_or_a_recovery_code_is_needed_and_works_once(staff, travel):
    travel("2026-06-01 09:00")
    recovery = give_second_factor(staff)
    for code, lets_in in [("", 0), (code_now(), 1), (code_now(), 0), (recovery[0], 1), (recovery[0], 0)]:
        client, answer = try_sign_in("staff")
        client.post(answer.url, {"code": code})
        assert is_in(client) == lets_in


def test_a_password_link_does_not_go_round_the_second_factor(staff):
    give_second_factor(staff)
    client, answer = set_password(link_in(passwords.link(staff)))
    assert answer.url == "/accounts/login/code/" and not is_in(client)


def test_an_administrator_resets_a_lost_second_factor(staff, admin):
    give_second_factor(staff)
    lost_phone = web(staff)
    web(admin).post(f"/users/{staff.pk}/reset-second-factor/")
    assert not is_in(lost_phone) and signed_in("staff")


def test_the_demo_says_that_it_is_made_up(client, db, settings):
    settings.DEMO = True
    assert "Every company, person and figure in it is made up" in client.get("/accounts/login/").text
