"""One user who acts for several companies."""

import re

import pytest
from django.core.management import CommandError, call_command
from django.test import Client

from addcom.accounts import invitations, mail, notices, tokens, users
from addcom.accounts.models import User
from tests.accounts.helpers import is_in
from tests.support.claims import BRAVOS_DAM, TWO_UNITS_RAISED, file_case, load_market
from tests.support.people import PASSWORD, api, clerk_of, send_form, web


@pytest.fixture
def boss(db):
    return users.add_user("boss", "participant", "BRAVO", password=PASSWORD, manages_users=True)


@pytest.fixture
def team(boss):
    """ALPHA's clerk, whom BRAVO's manager has added by address."""
    web(boss).post("/users/invite/", {"email": clerk_of("ALPHA").email})
    return clerk_of("ALPHA")


def choose(client, company):
    return client.get(f"/companies/{company.pk}/")


@pytest.mark.thorough
def test_all_deadlines_are_on_one_page_and_each_claim_under_its_own_company(travel, team, boss):
    load_market()
    travel("2026-06-01 09:00")
    alphas, bravos = file_case(TWO_UNITS_RAISED), file_case(BRAVOS_DAM)
    client = web(team)
    page = client.get("/", follow=True).text
    assert f"Complete {alphas}" in page and "Acting for <strong>ALPHA" in page
    assert client.get(bravos.get_absolute_url()).status_code == 404

    opened = client.get(re.search(f'href="([^"]+)">Complete {bravos}', page)[1], follow=True)
    assert bravos.reference in opened.text and "Acting for <strong>BRAVO" in opened.text
    assert alphas.reference not in client.get("/claims/").text
    for company, claim in [(team.organisation_id, alphas), (boss.organisation_id, bravos)]:
        items = api(team.acting_for(company)).get("/api/v1/claims").json()["items"]
        assert [item["id"] for item in items] == [claim.pk]


def test_a_form_opened_for_one_company_is_not_sent_for_another(team, boss):
    client = Client(enforce_csrf_checks=True)
    client.force_login(team)
    form = {
        "name": "script",
        "csrfmiddlewaretoken": str(client.get("/accounts/tokens/").context["csrf_token"]),
    }
    choose(client, boss.organisation)
    assert client.post("/accounts/tokens/", form).status_code == 403


def test_nobody_chooses_a_company_that_is_not_theirs(team, boss):
    assert choose(web(boss), team.organisation).status_code == 404
    page = web(boss).get("/users/", headers={"X-Company": str(team.organisation_id)})
    assert "ALPHA" not in page.text + web(boss).get(f"/users/{team.pk}/").text


def test_the_same_news_reaches_them_under_each_name(team, boss, mailoutbox):
    team.notices.all().delete()
    for company in (team.organisation, boss.organisation):
        notices.notify(notices.users_of(company.pk), "same", "You can claim", f"Of {company}", "/claims/")
    page = web(team).get("/notices/").text
    assert "Of ALPHA" in page and "Of BRAVO" not in page
    mail.send_digests()
    [digest] = [message.body for message in mailoutbox if message.to == [team.email]]
    assert "ALPHA: You can claim" in digest and "BRAVO: You can claim" in digest
    assert f"/companies/{boss.organisation_id}/?next=%2Fclaims%2F" in digest


def test_the_command_asks_which_company_a_token_is_for(team):
    with pytest.raises(CommandError, match="ALPHA and BRAVO"):
        call_command("token", team.username)
    call_command("token", team.username, participant="bravo")
    assert team.tokens.get().organisation.code == "BRAVO"


def test_a_manager_ends_only_what_is_their_companys(team, boss):
    own, given, client = api(team), api(team.acting_for(boss.organisation_id)), web(team)
    choose(client, boss.organisation)
    manager, page = web(boss), f"/users/{team.pk}/"
    assert "other companies too" in manager.post(f"{page}deactivate/").text
    assert "only an administrator" in manager.post(f"{page}password-link/").text
    assert manager.get(f"{page}companies/{team.organisation_id}/").status_code == 404

    send_form(manager, f"{page}companies/{boss.organisation_id}/", {"remove": ""})
    assert [one.get("/api/v1/claims").status_code for one in (own, given)] == [200, 401]
    assert not is_in(client) and is_in(web(clerk_of("ALPHA")))
    assert list(notices.users_of(boss.organisation_id)) == [boss]


def test_one_manages_only_the_company_that_said_so(team, boss):
    users.set_manager(boss, team.pk, boss.organisation_id, True)
    client = web(team)
    assert client.get("/users/").status_code == 403
    choose(client, boss.organisation)
    assert client.get("/users/").status_code == 200


def test_a_list_gives_one_address_one_user(admin, staff):
    pat = "pat.o'brien@example.com"
    rows = [invitations.Invitation(f"Line {code}", pat, pat, "participant", code) for code in "AB"]
    invitations.invite_all(admin, rows, new_companies=True)
    assert [str(one.organisation) for one in User.objects.get(email=pat).in_each_company()] == ["A", "B"]
    assert len(invitations.invite_all(admin, rows).already_there) == 2
    for role, code, address in [("staff", "", staff.email), ("participant", "A", pat), ("admin", "", pat)]:
        with pytest.raises(invitations.WrongList, match="cannot be given to a second user"):
            invitations.invite_all(admin, [invitations.Invitation("Line 2", "twin", address, role, code)])


def test_one_feed_has_every_companys_deadlines(travel, team):
    load_market()
    travel("2026-06-01 09:00")
    alphas, bravos = file_case(TWO_UNITS_RAISED), file_case(BRAVOS_DAM)
    feed = Client().get(f"/feed/{tokens.issue(team, kind='feed')}.ics").text
    assert f"ALPHA: Complete {alphas}" in feed and f"BRAVO: Complete {bravos}" in feed
