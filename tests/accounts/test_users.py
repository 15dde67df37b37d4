import pytest
from django.test import Client

from addcom.accounts import notices, tokens, users
from addcom.accounts.models import Organisation, Token, User
from addcom.accounts.sign_in import passwords
from addcom.core.errors import Forbidden, Refusal
from tests.accounts.helpers import NEW_PASSWORD, acts_on, is_in, link_in, set_password, signed_in, try_sign_in
from tests.support.people import api, clerk_of, person, seen, send_form, web

INVITATION = {"name": "ana", "email": "ana@example.com", "role": "participant", "participant": "GENCO"}


def test_an_invitation_is_mailed_and_shown_and_works_once(admin, mailoutbox):
    page = web(admin).post("/users/invite/", INVITATION)
    (message,) = mailoutbox
    assert message.to == ["ana@example.com"] and "invitation" in message.subject
    assert "being mailed" in page.text and "no-store" in page["Cache-Control"]

    client, _ = set_password(link_in(message.body))
    assert is_in(client) and signed_in("ana", NEW_PASSWORD)
    assert "has been used" in Client().get(link_in(page.text), follow=True).text
    assert acts_on(User.objects.get(username="ana")) == ["add_user", "password_link", "set_password"]


def test_a_link_lasts_three_days(staff, travel):
    travel("2026-06-01 09:00")
    link = link_in(passwords.link(staff))
    travel("2026-06-04 08:59")
    assert "New password" in Client().get(link, follow=True).text
    travel("2026-06-04 09:01")
    assert "too old" in Client().get(link, follow=True).text


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"name": "ADMIN"}, "already a user"),
        ({"name": "a b"}, "valid username"),
        ({"participant": ""}, "needs the participant"),
        ({"role": "staff"}, "no other role takes one"),
        ({"email": "ana@example.com\nBcc: x@example.com"}, "valid email"),
    ],
)
def test_a_wrong_invitation_names_its_fault_and_stores_nothing(admin, wrong, cause):
    assert cause in web(admin).post("/users/invite/", INVITATION | wrong).text
    assert User.objects.count() == 1 and not Organisation.objects.exists()


def test_a_code_in_another_case_is_the_same_participant(db):
    assert clerk_of("GENCO").organisation == users.add_user("ana", "participant", " genco ").organisation


def test_deactivation_ends_every_way_in_for_good(admin, staff):
    browser, unused_browser, script = signed_in("staff"), signed_in("staff"), api(staff)
    feed = f"/feed/{tokens.issue(staff, kind=Token.Kind.FEED)}.ics"
    link = link_in(passwords.offer_link(None, staff.pk))

    web(admin).post(f"/users/{staff.pk}/deactivate/")
    assert not is_in(browser)
    assert "deactivated" in try_sign_in("staff", follow=True)[1].text

    web(admin).post(f"/users/{staff.pk}/reactivate/")
    assert not is_in(unused_browser)
    assert script.get("/api/v1/claims").status_code == 401
    assert Client().get(feed).status_code == 404
    assert "has been used" in Client().get(link, follow=True).text
    assert signed_in("staff") and acts_on(staff)[-2:] == ["deactivate", "reactivate"]


def test_the_last_administrator_who_can_sign_in_stays(admin):
    users.add_user("invited", "admin")
    client = web(admin)
    assert "last administrator" in client.post(f"/users/{admin.pk}/deactivate/").text
    assert "last administrator" in send_form(client, f"/users/{admin.pk}/", {"role": "staff"}).text

    second = person("second", "admin")
    assert send_form(client, f"/users/{admin.pk}/", {"role": "staff"}, follow=True).status_code == 200
    assert client.get("/users/").status_code == 403
    with pytest.raises(Refusal, match="last administrator"):
        users.deactivate(admin, second.pk)  # An act that was under way when its author stepped down.


def test_moving_to_another_participant_leaves_the_old_notices_behind(admin):
    clerk = clerk_of("GENCO")
    notices.notify([clerk], "key", "GENCO's claim")
    change = {"role": "participant", "participant": "RIVAL", "email": "new@example.com", "new_company": "on"}
    send_form(web(admin), f"/users/{clerk.pk}/", change)
    clerk.refresh_from_db()
    assert (clerk.organisation.code, clerk.email, clerk.notices.count()) == ("RIVAL", "new@example.com", 0)
    assert "RIVAL &lt;new@example.com&gt;" in web(admin).get("/audit/?actor=admin").text


def test_staff_cannot_be_made_a_participant(admin, staff):
    with pytest.raises(Refusal, match="cannot become a participant"):
        users.change(admin, staff.pk, "participant", "GENCO", "")


def test_the_services_check_the_role_themselves(staff, admin):
    for act in (users.deactivate, users.reactivate, passwords.offer_link):
        with pytest.raises(Forbidden):
            act(staff, admin.pk)
    with pytest.raises(Forbidden):
        users.change(staff, staff.pk, "admin", "", "")


def test_a_first_run_leads_the_administrator(client, db):
    assert "adduser NAME --role admin" in client.get("/accounts/login/").text
    page = web(person("admin", "admin")).get("/", follow=True)
    assert page.request["PATH_INFO"] == "/welcome/" and page.text.count("To do") == 4
    assert "adduser" not in client.get("/accounts/login/").text


def test_all_staff_hear_of_whatever_could_make_a_second_approver(admin, staff):
    client, bo, clerk = web(admin), person("bo", "auditor"), clerk_of("GENCO")
    client.post("/users/invite/", {"name": "ana", "role": "staff"})
    ana = User.objects.get(username="ana")
    client.post(f"/users/{ana.pk}/password-link/")
    users.change(admin, ana.pk, "staff", "", "admins-own@example.com")
    users.change(admin, bo.pk, "staff", "", "")
    client.post(f"/users/{clerk.pk}/password-link/")
    assert [notice.title for notice in staff.notices.order_by("pk")] == [
        "Staff account: Added ana as staff",
        "Staff account: Made a link that sets the password of ana",
        "Staff account: Changed ana from staff to staff <admins-own@example.com>",
        "Staff account: Changed bo from auditor <bo@example.com> to staff",
    ]


def test_a_stale_page_does_not_undo_a_change_of_role(admin, staff):
    client, url = web(admin), f"/users/{staff.pk}/"
    opened = seen(client.get(url))
    users.change(admin, staff.pk, "auditor", "", staff.email)
    assert "changed while the page was open" in client.post(url, {**opened, "role": "staff"}).text
