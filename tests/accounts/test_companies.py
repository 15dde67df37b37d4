"""Companies' codes, and a company that manages its own users."""

import pytest
from django.core.management import call_command
from django.test import Client

from addcom.accounts import tokens, users
from addcom.accounts.models import Organisation, User
from addcom.core.errors import Forbidden
from tests.accounts.helpers import is_in, link_in, set_password
from tests.support.data import load_csv
from tests.support.people import PASSWORD, clerk_of, send_form, web

ANA = {"name": "ana", "email": "ana@example.com", "role": "participant"}


@pytest.fixture
def genco(db):
    load_csv("unit,participant\nOIL_1,GENCO\n")


@pytest.fixture
def manager(db):
    return users.add_user("boss", "participant", "GENCO", password=PASSWORD, manages_users=True)


def test_a_mistyped_code_is_refused_with_the_likely_one(admin, genco):
    page = web(admin).post("/users/invite/", ANA | {"participant": "GENKO"})
    assert "No company has the code GENKO. Did you mean GENCO?" in page.text
    assert not User.objects.filter(username="ana").exists()
    assert Organisation.objects.count() == 1


def test_a_user_is_not_moved_to_a_mistyped_code(admin, genco):
    page = send_form(web(admin), f"/users/{clerk_of('GENCO').pk}/", ANA | {"participant": "GENKO"})
    assert "Did you mean GENCO?" in page.text


def test_a_known_code_raises_no_doubt(admin, genco):
    assert (
        "No unit or statement" not in web(admin).post("/users/invite/", ANA | {"participant": "genco"}).text
    )
    assert "No unit or statement" not in web(admin).get("/users/").text


def test_an_invitation_names_the_units_that_it_opens(admin, genco):
    assert "which owns OIL_1." in web(admin).post("/users/invite/", ANA | {"participant": "GENCO"}).text


def test_a_new_company_is_added_on_request_and_marked_until_data_names_it(admin, genco):
    page = web(admin).post("/users/invite/", ANA | {"participant": "NEWCO", "new_company": "on"})
    assert "No unit or statement has the code NEWCO yet" in page.text
    assert "No unit or statement" in web(admin).get("/users/").text


def test_before_any_file_is_loaded_a_code_is_taken_with_a_warning(admin):
    page = web(admin).post("/users/invite/", ANA | {"participant": "GENKO"})
    assert "No unit or statement has the code GENKO yet" in page.text


def test_the_command_warns_of_a_mistyped_code(genco, capsys):
    call_command("adduser", "ana", role="participant", participant="GENKO")
    assert "Did you mean GENCO?" in capsys.readouterr().err


def test_a_manager_invites_into_their_own_company_whatever_is_sent(manager):
    clerk_of("RIVAL")
    page = web(manager).post("/users/invite/", ANA | {"role": "admin", "participant": "RIVAL"})
    ana = User.objects.get(username="ana")
    assert (ana.role, ana.organisation.code) == ("participant", "GENCO")
    assert is_in(set_password(link_in(page.text))[0])


@pytest.mark.parametrize(("role", "code"), [("admin", ""), ("staff", "GENCO"), ("participant", "RIVAL")])
def test_the_services_hold_a_manager_to_their_company(manager, role, code):
    with pytest.raises(Forbidden):
        users.invite(manager, "ana", role, code, "")
    with pytest.raises(Forbidden):
        users.change(manager, manager.pk, role, code, "")


def test_a_manager_sees_no_other_company(manager, staff):
    clerk_of("RIVAL")
    for path in ["/users/", "/users/?export=csv", "/users/invite/", f"/users/{clerk_of('GENCO').pk}/"]:
        page = web(manager).get(path).getvalue().decode().lower()
        assert "rival" not in page
        assert "staff@" not in page


@pytest.mark.parametrize("path", ["", "deactivate/", "reactivate/", "password-link/"])
def test_a_manager_reaches_no_other_user(manager, admin, path):
    for other in (clerk_of("RIVAL"), admin):
        assert web(manager).post(f"/users/{other.pk}/{path}").status_code == 404


def test_a_colleague_who_is_no_manager_manages_nobody(manager):
    assert web(clerk_of("GENCO")).post(f"/users/{manager.pk}/deactivate/").status_code == 403


def test_a_manager_cannot_take_over_a_colleague(manager):
    clerk, client = clerk_of("GENCO"), web(manager)
    assert "only an administrator" in client.post(f"/users/{clerk.pk}/password-link/").text
    assert (
        "only an administrator"
        in send_form(client, f"/users/{clerk.pk}/", {"email": "boss@example.com"}).text
    )
    assert client.post(f"/users/{clerk.pk}/reset-second-factor/").status_code == 403
    script = users.add_user("script", "participant", "GENCO")
    tokens.issue(script)
    assert "only an administrator" in client.post(f"/users/{script.pk}/password-link/").text


def test_a_manager_cannot_give_out_an_address_that_is_in_use(manager, staff):
    assert "cannot be given" in web(manager).post("/users/invite/", ANA | {"email": staff.email}).text


def test_a_link_that_a_manager_holds_does_not_open_a_higher_role(manager, admin):
    ana, link = users.invite(manager, "ana", "participant", "GENCO", "")
    users.change(admin, ana.pk, "staff", "", "")
    assert "has been used" in Client().get(link_in(link), follow=True).text


def test_a_manager_undoes_the_companys_deactivation_but_not_an_administrators(manager, admin):
    clerk, client = clerk_of("GENCO"), web(manager)
    client.post(f"/users/{clerk.pk}/deactivate/")
    assert not User.objects.get(pk=clerk.pk).is_active
    client.post(f"/users/{clerk.pk}/reactivate/")
    users.deactivate(admin, clerk.pk)
    assert "only an administrator can undo" in client.post(f"/users/{clerk.pk}/reactivate/").text


def test_a_manager_appoints_another_and_cannot_leave_the_company_without_one(manager):
    clerk, client = clerk_of("GENCO"), web(manager)
    assert "Another manager" in client.post(f"/users/{manager.pk}/deactivate/").text
    assert "Another manager" in send_form(client, f"/users/{manager.pk}/", {"email": ""}).text
    send_form(client, f"/users/{clerk.pk}/", {"email": clerk.email, "manages_users": "on"})
    assert web(clerk).get("/users/").status_code == 200


def test_a_manager_who_moves_to_another_company_manages_nobody_there(manager, admin):
    clerk_of("RIVAL")
    users.change(admin, manager.pk, "participant", "RIVAL", "")
    assert web(manager).get("/users/").status_code == 403
