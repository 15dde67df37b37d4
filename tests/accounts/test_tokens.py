import re
from datetime import date

from django.test import Client
from icalendar import Calendar

from addcom.accounts import tokens, users
from addcom.accounts.models import AuditEntry, Token
from addcom.accounts.sign_in import passwords
from tests.accounts.helpers import link_in, set_password
from tests.support.claims import load_market, submitted_case
from tests.support.people import clerk_of, web


def secret_in(page):
    return re.search(r"addcom_[\w-]+", page.text)[0]


def call(secret):
    return Client().get("/api/v1/claims", headers={"Authorization": f"Bearer {secret}"}).status_code


def test_a_token_is_shown_once_listed_with_its_last_use_and_revoked(staff, travel):
    travel("2026-06-01 09:00")
    client = web(staff)
    secret = secret_in(client.post("/accounts/tokens/", {"name": "nightly"}))
    assert "already a token" in client.post("/accounts/tokens/", {"name": "nightly"}).text
    assert secret not in str([*Token.objects.values(), *AuditEntry.objects.values()])

    travel("2026-06-01 09:10")
    assert call(secret) == 200
    listed = client.get("/accounts/tokens/").text
    assert "nightly" in listed and "1 Jun 2026, 09:10" in listed and secret not in listed

    client.post(f"/accounts/tokens/{Token.objects.get().pk}/revoke/")
    assert call(secret) == 401


def test_a_feed_and_an_api_token_do_not_stand_for_each_other(staff):
    assert call(tokens.issue(staff, kind=Token.Kind.FEED)) == 401
    assert Client().get(f"/feed/{tokens.issue(staff)}.ics").status_code == 404


def test_the_feed_holds_only_its_users_deadlines_until_it_is_replaced(staff, travel, caplog):
    load_market()
    claim = submitted_case(travel)

    def feed_of(user):
        return f"/feed/{secret_in(web(user).post('/accounts/calendar/'))}.ics"

    address = feed_of(staff)
    with caplog.at_level("INFO", "addcom.request"):
        answer = Client().get(address)
    (event,) = Calendar.from_ical(answer.content).events
    assert claim.reference in event["summary"] and type(event.start) is date and event.start == claim.due
    assert [record.route for record in caplog.records] == ["/feed/<slug:secret>.ics"]

    assert Calendar.from_ical(Client().get(feed_of(clerk_of("STRANGER"))).content).events == []
    assert Client().get(feed_of(staff)).status_code == 200 and Client().get(address).status_code == 404


def test_a_token_lasts_a_year_and_its_holder_is_warned_twice(staff, travel):
    travel("2026-06-01 09:00")
    secret = tokens.issue(staff, "nightly")
    for day in ("2027-04-30", "2027-05-03", "2027-05-04", "2027-05-26", "2027-05-27"):
        travel(f"{day} 09:00")
        tokens.remind()
    assert [notice.created_at.day for notice in staff.notices.order_by("pk")] == [3, 26]
    assert call(secret) == 200
    travel("2027-06-01 09:01")
    assert call(secret) == 401


def test_a_reset_ends_a_token_and_a_first_password_does_not(db):
    secret = tokens.issue(users.add_user("ana", "staff"))
    for password, status in [("her first few words", 200), ("some other words", 401)]:
        set_password(link_in(passwords.link(users.active_named("ana"))), password)
        assert call(secret) == status
