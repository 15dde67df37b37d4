"""What was typed outlives an expired sign-in, a stale form and an error."""

from unittest import mock

import pytest
from django.contrib.sessions.models import Session

from addcom.accounts.models import User
from tests.support.claims import TWO_UNITS_RAISED, file_case, load_market, pdf_bytes
from tests.support.people import PASSWORD, clerk_of, person


@pytest.fixture
def page(sign_in):
    page = sign_in(person("admin", "admin"))
    page.goto("/users/invite/")
    page.get_by_label("User name").fill("ana")
    page.get_by_label("Role").select_option("staff")
    return page


def send(page):
    with page.expect_navigation():
        page.get_by_role("button", name="Invite").click()


def sign_in_again(page, name):
    page.fill("[name=login]", name)
    page.fill("[name=password]", PASSWORD)
    page.press("[name=password]", "Enter")
    page.wait_for_url("**/users/invite/")


def typed(page):
    return page.get_by_label("User name").input_value(), page.get_by_label("Role").input_value()


def test_after_an_expired_sign_in_and_only_until_it_is_saved(page):
    Session.objects.all().delete()
    send(page)
    sign_in_again(page, "admin")
    page.get_by_text("What you typed is put back").wait_for()
    assert typed(page) == ("ana", "staff")

    send(page)
    assert User.objects.get(username="ana").role == "staff"
    page.goto("/users/invite/")
    assert typed(page) == ("", "participant")


def test_not_for_another_user(page):
    person("other", "admin")
    Session.objects.all().delete()
    send(page)
    sign_in_again(page, "other")
    assert typed(page) == ("", "participant")


def test_after_a_stale_form(page):
    page.context.clear_cookies(name="csrftoken")
    send(page)
    page.get_by_role("button", name="Open the form again").click()
    page.get_by_text("What you typed is put back").wait_for()
    send(page)
    assert User.objects.filter(username="ana").exists()


def test_after_an_error_page(page):
    with mock.patch("addcom.accounts.users.invite", side_effect=RuntimeError):
        send(page)
    assert page.inner_text("h1") == "Something went wrong"
    page.goto("/users/invite/")
    page.get_by_text("What you typed is put back").wait_for()
    assert typed(page) == ("ana", "staff")


def test_never_a_password(page):
    page.goto("/accounts/password/change/")
    for field in page.locator("[type=password]").all():
        field.fill(PASSWORD)
    Session.objects.all().delete()
    with page.expect_navigation():
        field.press("Enter")
    kept = page.evaluate("JSON.stringify([sessionStorage, localStorage])")
    assert "password/change" in kept and PASSWORD not in kept


def test_a_message_outlives_a_dropped_file(sign_in, travel):
    load_market()
    travel("2026-06-01 09:00")
    claim = file_case(TWO_UNITS_RAISED)
    page = sign_in(clerk_of(claim.participant.code))
    page.goto(claim.get_absolute_url())
    page.evaluate("document.querySelectorAll('main details').forEach(fold => fold.open = true)")
    page.fill("[name=text]", "The signed report follows.")
    with page.expect_navigation():
        file = {"name": "proof.pdf", "mimeType": "application/pdf", "buffer": pdf_bytes()}
        page.locator("[data-send]").first.set_input_files(file)
    page.get_by_text("What you typed is put back").wait_for(state="attached")
    assert claim.documents.count() == 1
    assert page.input_value("[name=text]") == "The signed report follows."
